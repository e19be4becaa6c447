// Shows the view that the address names.

import { hasToken, setToken } from "./api.js";
import { compareView } from "./compare.js";
import { box, el, errorLine, field, fill, heading } from "./dom.js";
import { formView } from "./form.js";
import { listView } from "./list.js";
import { runView } from "./run.js";

const VIEWS = { new: formView, runs: runView, compare: compareView };
const main = document.querySelector("main");
let leaving = new AbortController();

async function show() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const [name, ...rest] = location.hash.slice(2).split("/");
  let content;
  try {
    const view = Object.hasOwn(VIEWS, name) ? VIEWS[name] : listView;
    content = await view(signal, ...rest.map(decodeURIComponent));
  } catch (error) {
    content =
      error.status === 401 ? tokenView() : [heading("Cannot show this"), errorLine(error.message)];
  }
  if (signal.aborted) return;
  fill(main, content);
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === (location.hash || "#/") ? "page" : null;
  }
  const title = main.querySelector("h1");
  document.title = `${title.textContent} · gatune`;
  (main.querySelector("[autofocus]") ?? title).focus();
  scrollTo(0, 0);
}

function tokenView() {
  const token = el("input", {
    type: "password",
    required: true,
    autofocus: true,
    pattern: "[!-~]+",
  });
  const onsubmit = (event) => {
    event.preventDefault();
    setToken(token.value);
    show();
  };
  return el(
    "form",
    { class: "card", onsubmit },
    heading("This server needs its token"),
    box("fields", field("Token", token, "Ask whoever started the server.")),
    hasToken() && errorLine("That token is wrong."),
    box("row", el("button", { class: "primary" }, "Continue")),
  );
}

addEventListener("hashchange", show);
show();
