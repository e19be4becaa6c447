// Building elements. Text only ever becomes text nodes, so nothing a user names can be markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const el = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const box = (classes, ...children) => el("div", { class: classes }, children);
export const small = (...children) => el("small", {}, children);
export const badge = (kind, text = kind) => el("span", { class: `badge ${kind}` }, text);
export const note = (text) => text && el("p", { class: "note" }, text);
export const errorLine = (text) => el("p", { class: "error", role: "alert" }, text);
export const heading = (text) => el("h1", { tabindex: -1 }, text);
export const button = (text, onclick, attributes) =>
  el("button", { type: "button", onclick, ...attributes }, text);
export const card = (title, ...children) =>
  el("section", { class: "card" }, el("h2", {}, title), children);
export const folded = (title, ...children) =>
  el("details", {}, el("summary", {}, title), box("stack", children));
export const check = (input, ...text) =>
  el("label", { class: "check" }, input, el("span", {}, text));
export const numberInput = (attributes) =>
  el("input", { type: "number", step: "any", ...attributes });

let fields = 0;

export function field(label, control, hint) {
  control.id = `field-${++fields}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return box(
    "field",
    el("label", { for: control.id }, label),
    control,
    hint && el("small", { id: `${control.id}-hint` }, hint),
  );
}

/** Each option is a value, or a value and its text. */
export function select(options, chosen, attributes = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const option = ([value, text]) => el("option", { value, selected: value === chosen }, text);
  return el("select", attributes, pairs.map(option));
}

/** The named controls under a node that are in use and not empty. */
export function values(node) {
  const found = {};
  for (const control of node.querySelectorAll("[name]:enabled")) {
    if (control.type === "checkbox") {
      if (control.checked) found[control.name] = true;
    } else if (control.value.trim()) {
      found[control.name] =
        control.type === "number" ? control.valueAsNumber : control.value.trim();
    }
  }
  return found;
}

/** Hides a fieldset, and takes its controls out of the form. */
export function use(fieldset, wanted) {
  fieldset.hidden = fieldset.disabled = !wanted;
}

export function table({ title, header, rows, left = 1 }) {
  const cell = (tag, text, place, scope) =>
    el(tag, { class: place < left && "words", scope }, text);
  const line = (row) =>
    row.map((text, i) => (i ? cell("td", text, i) : cell("th", text, i, "row")));
  const grid = el(
    "table",
    { "aria-label": title },
    el(
      "thead",
      {},
      el(
        "tr",
        {},
        header.map((text, i) => cell("th", text, i, "col")),
      ),
    ),
    el(
      "tbody",
      {},
      rows.map((row) => el("tr", {}, line(row))),
    ),
  );
  return box("", el("h3", {}, title), el("div", { class: "wide", tabindex: 0 }, grid));
}

/** A handler that runs once at a time and shows its failure. Disabling would lose the focus. */
export function action(problem, work) {
  return async (event) => {
    event.preventDefault();
    const control = event.submitter ?? event.currentTarget;
    if (control.ariaBusy) return;
    control.ariaBusy = "true";
    problem.textContent = "";
    try {
      await work();
    } catch (error) {
      problem.textContent = error.message;
      problem.scrollIntoView({ block: "nearest" });
    }
    control.ariaBusy = null;
  };
}
