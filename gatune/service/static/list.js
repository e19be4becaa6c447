// The list of runs, kept up to date.

import { call, pause } from "./api.js";
import { badge, box, button, el, errorLine, fill, heading, small } from "./dom.js";
import { decibels, runFacts, runLink, runTitle } from "./words.js";

const PAGE = 25;

export async function listView(signal) {
  const rows = new Map();
  const chosen = new Set();
  const list = el("ul", { class: "card runs" });
  const place = small();
  const problem = errorLine();
  const compare = button("Compare two", openComparison, { disabled: true });
  const newer = button("Newer", () => turn(-PAGE));
  const older = button("Older", () => turn(PAGE));
  const pages = box("row apart", place, box("row", newer, older));
  const empty = box(
    "card empty",
    el("h2", {}, "No runs yet"),
    el("p", { class: "quiet" }, "Start a study, and watch it converge. The first takes seconds."),
  );
  let offset = 0;

  function openComparison() {
    location.hash = `#/compare/${[...chosen].map(encodeURIComponent).join("/")}`;
  }

  function choose(id, wanted) {
    chosen[wanted ? "add" : "delete"](id);
    compare.disabled = chosen.size !== 2;
  }

  function turn(step) {
    offset = Math.max(0, offset + step);
    refresh().catch(complain);
  }

  function complain(error) {
    problem.textContent = error.message;
  }

  async function refresh() {
    const page = await call(`runs?offset=${offset}&limit=${PAGE}`, { signal });
    if (page.offset !== offset) return;
    const nodes = page.runs.map((run) => {
      if (!rows.has(run.id)) rows.set(run.id, row(run, choose));
      return rows.get(run.id)(run);
    });
    // Rows that stay are not moved, so the keyboard's focus stays too.
    for (const node of [...list.children]) if (!nodes.includes(node)) node.remove();
    nodes.forEach(
      (node, i) => list.children[i] === node || list.insertBefore(node, list.children[i]),
    );
    list.hidden = compare.hidden = !page.total;
    empty.hidden = page.total > 0;
    pages.hidden = page.total <= PAGE && !offset;
    newer.disabled = !offset;
    older.disabled = offset + PAGE >= page.total;
    place.textContent = `${offset + 1} to ${offset + nodes.length} of ${page.total}`;
    problem.textContent = "";
  }

  async function keepFresh() {
    for (await pause(1.5); !signal.aborted; await pause(1.5)) {
      if (!document.hidden) await refresh().catch(complain);
    }
  }

  await refresh();
  keepFresh();
  const add = el("a", { class: "button primary", href: "#/new" }, "Start a study");
  return [box("row apart", heading("Runs"), box("row", compare, add)), problem, empty, list, pages];
}

/** Returns a function that brings the row up to date, and gives its element. */
function row({ id }, choose) {
  const onchange = () => choose(id, tick.checked);
  const tick = el("input", { type: "checkbox", "aria-label": `Compare ${id}`, onchange });
  const link = el("a", { href: runLink(id) });
  const [facts, state, score] = [box("facts"), box("state"), box("score")];
  const node = el("li", {}, tick, box("about", link, facts), state, score);
  return (run) => {
    const { generation, generations, best_db } = run.progress ?? {};
    const [value, side] =
      run.validation_db == null ? [best_db, "in training"] : [run.validation_db, "on unseen data"];
    const bar = { value: generation, max: generations, "aria-label": "Generations" };
    tick.disabled = run.state !== "done";
    link.textContent = runTitle(run);
    fill(facts, small(runFacts(run)), run.caveat && badge("caveat", run.caveat));
    fill(state, badge(run.state), run.state === "running" && el("progress", bar));
    fill(score, value != null && [el("strong", {}, decibels(value)), small(side)]);
    return node;
  };
}
