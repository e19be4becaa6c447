// One run: live while it searches, then with its results.

import { call, follow, pause, runPath } from "./api.js";
import { convergenceChart } from "./chart.js";
import {
  action,
  badge,
  box,
  button,
  card,
  el,
  errorLine,
  fill,
  folded,
  heading,
  note,
  small,
} from "./dom.js";
import { results } from "./results.js";
import { count, decibels, isActive, runFacts, runTitle } from "./words.js";

export async function runView(signal, id) {
  let run = await call(runPath(id), { signal });
  let watching = false;
  const [title, facts, state] = [heading(), small(), el("span", { role: "status" })];
  const [problem, lost, notices, outcome] = [errorLine(), errorLine(), box("stack"), box("stack")];
  const figures = el("dl", { class: "figures" });
  const study = el("pre");
  const chart = convergenceChart();
  const control = button(
    "",
    action(problem, async () => {
      show(await call(`${runPath(id)}/${isActive(run) ? "cancel" : "resume"}`, { method: "POST" }));
      watch();
    }),
  );

  // A screen reader announces these when they are replaced, so that happens only on a change.
  function showState() {
    fill(state, badge(run.state));
    fill(notices, note(run.caveat && `${run.caveat}.`), run.error && errorLine(run.error));
  }

  function show(next) {
    const news = ["state", "caveat", "error"].some((key) => next[key] !== run[key]);
    run = next;
    if (news) showState();
    const {
      generation = 0,
      generations = run.study.generations ?? 1,
      best_db,
    } = run.progress ?? {};
    const figure = (name, value) => box("card", el("dt", {}, name), el("dd", {}, value));
    title.textContent = runTitle(run);
    facts.textContent = runFacts(run);
    control.textContent = isActive(run) ? "Cancel" : "Resume";
    control.hidden = !isActive(run) && !run.resumable;
    lost.textContent = "";
    const settings = JSON.stringify(run.study, null, 2);
    if (study.textContent !== settings) study.textContent = settings;
    fill(
      figures,
      figure("Gain in training", decibels(best_db)),
      figure("Gain on unseen data", decibels(run.validation_db)),
      figure("Generation", `${count(generation)} of ${count(generations)}`),
      figure("Population", run.study.population ?? "–"),
    );
    if (run.curve) {
      const line = (name, style, i) => ({
        name,
        style,
        points: run.curve.map((p) => [p[0], p[i]]),
      });
      chart.draw([line("population mean", "faint thin", 2), line("best", "first", 1)], generations);
    }
  }

  async function watch() {
    if (watching) return;
    watching = true;
    while (!signal.aborted) {
      const error = await follow(id, signal, show).catch((error) => error);
      if (error) lost.textContent = error.message;
      if (error ? error.status < 500 : !isActive(run)) break;
      await pause(1); // the server may be restarting
    }
    watching = false;
    if (run.state === "done" && !signal.aborted) {
      fill(outcome, await results(run, signal).catch((error) => errorLine(error.message)));
    }
  }

  showState();
  show(run);
  watch();
  return [
    box("row apart", box("", box("row", title, state), facts), control),
    problem,
    lost,
    notices,
    figures,
    card("Convergence", chart.node),
    outcome,
    box("card", folded("The study's settings", study)),
  ];
}
