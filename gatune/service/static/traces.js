// A record before and after filtering, on one zoomable time axis.

import { chart, extent } from "./chart.js";
import { badge, box, button, el, small } from "./dom.js";

const FIRST_SECONDS = 6;
const LEAST_SAMPLES = 30;

export function tracesCard({ record, fs, caveat, clean, noisy, filtered }) {
  const last = clean.length - 1;
  const zoomed = (from, to) => show(from * fs, (to - from) * fs);
  const panel = (title) => chart({ title, xLabel: "time, s", yLabel: "mV", height: 190, zoomed });
  const panels = [
    [panel("Before filtering"), "before", "second thin", noisy],
    [panel("After filtering"), "after", "first thin", filtered],
  ];
  const oninput = () => show(slider.valueAsNumber * (last - span), span);
  const slider = el("input", {
    type: "range",
    max: 1,
    step: 0.01,
    "aria-label": "Position",
    oninput,
  });
  const place = el("small", { role: "status" });
  let start, span;

  function show(from, length) {
    span = Math.round(Math.min(Math.max(length, LEAST_SAMPLES), last));
    start = Math.round(Math.min(Math.max(from, 0), last - span));
    const part = (signal) => signal.slice(start, start + span + 1);
    const points = (signal) => part(signal).map((value, i) => [(start + i) / fs, value]);
    const seconds = [start / fs, (start + span) / fs];
    const range = extent([clean, noisy, filtered].flatMap(part));
    const truth = { name: "clean", style: "faint thin", points: points(clean) };
    for (const [{ draw }, name, style, signal] of panels) {
      draw([truth, { name, style, points: points(signal) }], seconds, range);
    }
    slider.disabled = span === last;
    slider.value = start / (last - span || 1);
    place.textContent = `${record}, ${seconds.map((time) => time.toFixed(2)).join(" to ")} s.`;
  }

  const zoom = (factor) => () => show(start + (span * (1 - factor)) / 2, span * factor);
  show(0, FIRST_SECONDS * fs);
  return el(
    "section",
    { class: "card" },
    box(
      "row apart",
      box("row", el("h2", {}, "Before and after"), caveat && badge("caveat", caveat)),
      box(
        "row",
        button("Zoom in", zoom(0.5)),
        button("Zoom out", zoom(2)),
        button("Show all", () => show(0, last)),
      ),
    ),
    panels.map(([{ node }]) => node),
    slider,
    el("p", {}, place, small(" This record has the median gain. Drag over a stretch to zoom in.")),
  );
}
