// Choosing a recording, uploading it, and saying what its file does not.

import { call, request } from "./api.js";
import {
  box,
  check,
  el,
  errorLine,
  field,
  folded,
  note,
  fill,
  numberInput,
  select,
  small,
  values,
} from "./dom.js";
import { count } from "./words.js";

const FORMATS =
  "EDF, BDF, CSV, text, MAT or NPY. For WFDB, choose the header and its files together.";

/** The upload starts as soon as files are chosen; `id` waits for it. */
export function uploadField(label, reading) {
  const input = el("input", { type: "file", multiple: true, required: true, onchange: start });
  const about = el("div", { role: "status" });
  let upload;

  /** The server refuses if a study still needs the upload, and then it may stay. */
  function discard() {
    upload?.then(({ id }) => request(`uploads/${id}`, { method: "DELETE" })).catch(() => {});
    upload = undefined;
  }

  async function send(files) {
    const most = (await call("health")).limits.upload_mb;
    // A browser that is refused while it still sends shows no reason.
    if (files.reduce((sum, file) => sum + file.size, 0) > most * 1e6) {
      throw new Error(`This server takes up to ${most} MB at once. Split the recording.`);
    }
    const body = new FormData();
    for (const file of files) body.append("files", file);
    return call("uploads", { method: "POST", body });
  }

  async function start() {
    if (upload) reading.reset(); // the last file's gain would silently spoil this one
    discard();
    if (!input.files.length) return fill(about);
    fill(about, small("Uploading…"));
    const own = (upload = send([...input.files]));
    let shown;
    try {
      const { leads, needs } = await own;
      const lead = ({ name, fs, samples }) => `${name}: ${count(samples)} samples at ${fs} Hz`;
      shown = note(needs) || small(leads.map(lead).join("; "));
      if (needs) reading.open();
    } catch (error) {
      shown = errorLine(error.message);
    }
    if (own === upload) fill(about, shown);
  }

  return {
    node: box("field", field(label, input, FORMATS), about),
    id: async () => (await upload).id,
    discard,
  };
}

export function readingFields() {
  const found = ["", "as in the file"];
  const text = (name) => el("input", { name });
  const choice = (name, ...options) => select([found, ...options], "", { name });
  const node = folded(
    "What the file does not say",
    box(
      "fields",
      field("Sampling rate, Hz", numberInput({ name: "fs" }), "read.fs"),
      field("Leads", text("leads"), "read.leads, with commas between"),
      field("Unit", choice("units", "V", "mV", "uV", "nV"), "read.units"),
      field("Counts per mV", numberInput({ name: "gain" }), "read.gain"),
      field("Count at 0 mV", numberInput({ name: "zero" }), "read.zero"),
      field("MAT variable", text("variable"), "read.variable"),
      field("Text encoding", text("encoding"), "read.encoding"),
      field("Decimal mark", choice("decimal", ".", ","), "read.decimal"),
      field("Empty rows", choice("empty_rows", "skip", "missing"), "read.empty_rows"),
    ),
    check(
      el("input", { type: "checkbox", name: "fill_gaps" }),
      "Skipped times are missing samples ",
      small("read.fill_gaps"),
    ),
  );
  return {
    node,
    open: () => (node.open = true),
    reset() {
      for (const input of node.querySelectorAll("[name]")) {
        if (input.type === "checkbox") input.checked = false;
        else input.value = "";
      }
    },
    read() {
      const given = values(node);
      return { ...given, leads: given.leads?.split(",").map((name) => name.trim()) };
    },
  };
}
