// The form for a new study. What is left empty gets the server's default.

import { call } from "./api.js";
import {
  action,
  box,
  card,
  check,
  el,
  errorLine,
  field,
  folded,
  heading,
  numberInput,
  select,
  small,
  use,
  values,
} from "./dom.js";
import { readingFields, uploadField } from "./recording.js";
import { chainEditor } from "./stages.js";
import { runLink } from "./words.js";

const number = (label, name, placeholder, step = "any") =>
  field(label, numberInput({ name, placeholder, step }));

export async function formView(signal) {
  const catalogue = await call("filters", { signal });
  const data = dataPart();
  const filter = filterPart(catalogue);
  const noise = noisePart(catalogue, filter.suit);
  const search = searchPart();
  const parts = [data, noise, filter, search];
  const problem = errorLine();
  const onsubmit = action(problem, async () => {
    const given = await Promise.all(parts.map((part) => part.read()));
    // A study has one `read`, and the ECG's file has the first claim on it.
    const read = { ...given[1].read, ...given[0].read };
    const json = Object.assign({}, ...given, { read });
    location.hash = runLink((await call("runs", { json })).id);
  });
  return el(
    "form",
    { class: "stack", onsubmit },
    heading("New study"),
    parts.map((part) => part.node),
    problem,
    box("row", el("button", { class: "primary" }, "Start the search")),
  );
}

function dataPart() {
  const radio = (checked) =>
    el("input", { type: "radio", name: "source", checked, onchange: show });
  const [mitdb, synthetic, own] = [radio(true), radio(false), radio(false)];
  const names = (name, placeholder) => el("input", { name, placeholder });
  const records = el(
    "fieldset",
    { class: "fields" },
    field("Train on", names("train", "105"), "Record names, or all"),
    field("Validate on", names("validate", "the others")),
  );
  const reading = readingFields();
  const upload = uploadField("Recording", reading);
  const files = el("fieldset", { class: "stack" }, upload.node, reading.node);

  function show() {
    use(records, mitdb.checked);
    use(files, own.checked);
  }

  show();
  return {
    node: card(
      "Clean signals",
      el(
        "fieldset",
        { class: "choices", "aria-label": "Clean signals" },
        check(mitdb, "MIT-BIH records", small("Synthetic ones if the server has none")),
        check(synthetic, "Synthetic records", small("For a trial; they say little about real ECG")),
        check(own, "My recording", small("Its quietest stretches count as clean")),
      ),
      records,
      files,
    ),
    async read() {
      if (synthetic.checked) return { synthetic: true };
      if (own.checked) return { train: [await upload.id()], read: reading.read() };
      const lists = Object.entries(values(records));
      return Object.fromEntries(lists.map(([side, text]) => [side, text.match(/[^\s,]+/g)]));
    },
  };
}

function noisePart({ noises, noise_file }, changed) {
  const options = [...noises.map((noise) => noise.name), ["", "my noise recording"]];
  const kind = select(options, noises[0].name, { name: "noise", onchange: show });
  const snr = numberInput({ name: "snr" });
  const fields = box(
    "fields",
    field("Kind of noise", kind),
    field("Input SNR, dB", snr),
    number("Mains, Hz", "mains", "detected, or 60"),
  );
  const reading = readingFields();
  const upload = uploadField("Noise recording", reading);
  const file = el("fieldset", { class: "stack" }, upload.node, reading.node);

  function show() {
    const usual = noises[kind.selectedIndex];
    use(file, !usual);
    snr.placeholder = (usual ?? noise_file).snr ?? "1 mV of hum";
    changed(usual ?? noise_file);
  }

  show();
  return {
    node: card("Noise to add", fields, file),
    async read() {
      if (kind.value) return values(fields);
      return { ...values(fields), noise: await upload.id(), read: reading.read() };
    },
  };
}

function filterPart(catalogue) {
  let noise;
  let edited = false;
  const chain = chainEditor(catalogue, () => (edited = true));
  const auto = el("input", { type: "checkbox", onchange: () => use(chain.node, !auto.checked) });
  const causal = el("input", { type: "checkbox", onchange: () => suit(noise) });

  /** Until the user edits it, the chain is the usual one for the noise. */
  function suit(usual) {
    noise = usual;
    chain.suggest(usual.reference);
    if (!edited) chain.reset(causal.checked ? usual.causal_filter : usual.filter);
  }

  return {
    node: card(
      "Filters",
      box(
        "",
        check(auto, "Let the search choose the filters too ", small("auto; takes minutes")),
        check(causal, "Only what can run live ", small("causal")),
      ),
      chain.node,
    ),
    suit,
    read: () => ({ causal: causal.checked, ...(auto.checked ? { filter: "auto" } : chain.read()) }),
  };
}

function searchPart() {
  const node = card(
    "Search",
    box(
      "fields",
      number("Population", "population", "default", 1),
      number("Generations", "generations", "default", 1),
      number("Seed", "seed", "0", 1),
    ),
    folded(
      "Limits and length",
      box(
        "fields",
        number("Samples in a case", "samples", "default", 1),
        number("Seeds to try", "repeats", "1", 1),
        number("Stop after idle generations", "stall", "never", 1),
        number("Most multiplications a sample", "max_cost", "no limit"),
        number("Most delay, s", "max_delay", "1 if live"),
        number("Most R error, µV", "max_r_error", "no limit"),
        number("Most ST error, µV", "max_st_error", "no limit"),
      ),
    ),
  );
  return { node, read: () => values(node) };
}
