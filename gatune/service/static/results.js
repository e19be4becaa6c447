// What a finished run found, and what can be taken away from it.

import { call, download, request, runPath } from "./api.js";
import {
  action,
  box,
  button,
  card,
  el,
  errorLine,
  field,
  fill,
  folded,
  note,
  select,
  small,
  table,
} from "./dom.js";
import { readingFields, uploadField } from "./recording.js";
import { tracesCard } from "./traces.js";
import { fixed } from "./words.js";

const COLUMNS = {
  snr_in_db: ["SNR in, dB", 2],
  snr_out_db: ["SNR out, dB", 2],
  improvement_db: ["gain, dB", 2],
  correlation: ["correlation", 4],
  r_error_uv: ["R error, µV", 0],
  st_error_uv: ["ST error, µV", 0],
};
const EXPORTS = { c: "C", cmsis: "CMSIS-DSP", matlab: "MATLAB", python: "Python" };
const FORMATS = ["csv", "tsv", "edf", "bdf", "wfdb", "mat", "npy"];

export async function results(run, signal) {
  const path = runPath(run.id);
  const get = (name) => call(`${path}/${name}`, { signal });
  const [summary, records, traces] = await Promise.all([
    get("summary"),
    get("validation"),
    get("traces").catch(() => null),
  ]);
  const [overview, ...details] = summary.tables.map(table);
  return [
    card(
      "Result",
      el("p", { class: "lead" }, summary.verdict),
      el("pre", {}, summary.tuned.settings.replaceAll(" + ", "\n")),
      overview,
      el("p", { class: "quiet" }, `${summary.setting} ${summary.properties}`),
      summary.notes.map(note),
    ),
    downloads(path, summary.alternatives),
    traces && tracesCard(traces),
    card(
      "Validation",
      details,
      small(summary.legend),
      records.length > 0 && folded("Every record", recordTable(records)),
    ),
    cleaning(path, run.study.filter?.includes(":channel"), signal),
    box("card", plots(path, summary.plots, signal)),
  ];
}

function recordTable(records) {
  const columns = Object.entries(COLUMNS);
  return table({
    title: "The tuned filter on each unseen record",
    header: ["", ...columns.map(([, [name]]) => name)],
    rows: records.map((row) => [
      row.record + (row.diverged ? " (diverged)" : ""),
      ...columns.map(([key, [, digits]]) => fixed(row[key], digits)),
    ]),
  });
}

function downloads(path, alternatives) {
  const problem = errorLine();
  const saves = (text, route, name, attributes) =>
    button(
      text,
      action(problem, () => download(`${path}/${route}`, name)),
      attributes,
    );
  return card(
    "Download",
    box(
      "row",
      saves("Parameters", "params", "params.json", { class: "primary" }),
      saves("Report", "report"),
      saves("History", "history?format=csv"),
      saves("Validation", "validation?format=csv"),
    ),
    box(
      "row",
      small("As code, with test vectors:"),
      Object.entries(EXPORTS).map(([target, text]) => saves(text, `exports/${target}`)),
    ),
    alternatives.length > 0 &&
      box(
        "row",
        small("The best at each cost:"),
        alternatives.map((name) => saves(name, `alternatives/${name}`, name)),
      ),
    problem,
  );
}

function cleaning(path, needsChannel, signal) {
  const reading = readingFields();
  const upload = uploadField("Recording to clean", reading);
  signal.addEventListener("abort", upload.discard);
  const format = select(FORMATS.map((name) => [name, name.toUpperCase()]));
  const channel = el("input", { required: true });
  const [problem, notes] = [errorLine(), el("div", { class: "stack", role: "status" })];
  const onsubmit = action(problem, async () => {
    fill(notes);
    const json = { upload: await upload.id(), format: format.value, read: reading.read() };
    if (needsChannel) json.reference = channel.value;
    const { headers } = await download(`${path}/clean`, null, { json });
    fill(notes, JSON.parse(headers.get("Gatune-Notes")).map(note));
  });
  return el(
    "form",
    { class: "card", onsubmit },
    el("h2", {}, "Clean a recording"),
    upload.node,
    reading.node,
    box("fields", field("Save as", format), needsChannel && field("Noise channel's name", channel)),
    problem,
    notes,
    box("row", el("button", {}, "Clean and download")),
  );
}

/** They are fetched when first unfolded. */
function plots(path, captions, signal) {
  const list = box("stack");
  const node = folded("Plots to publish", list);

  async function figure([name, caption]) {
    const response = await request(`${path}/plots/${name}`, { signal });
    const src = URL.createObjectURL(await response.blob());
    signal.addEventListener("abort", () => URL.revokeObjectURL(src));
    const link = el("a", { href: src, download: `${name}.png` }, `${name}.png`);
    return el(
      "figure",
      {},
      el("img", { src, alt: name }),
      el("figcaption", {}, small(caption, " ", link)),
    );
  }

  async function load() {
    const figures = Promise.all(Object.entries(captions).map(figure));
    fill(list, await figures.catch((error) => errorLine(error.message)));
  }

  node.addEventListener("toggle", load, { once: true });
  return node;
}
