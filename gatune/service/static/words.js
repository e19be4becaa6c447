// How runs and numbers are put into words.

export const fixed = (value, digits = 2) => (value == null ? "–" : value.toFixed(digits));
export const decibels = (value) => (value == null ? "–" : `${fixed(value)} dB`);
export const count = (value) => value.toLocaleString("en");
export const runLink = (id) => `#/runs/${encodeURIComponent(id)}`;
export const isActive = (run) => run.state === "queued" || run.state === "running";

export function runTitle({ id, study }) {
  if (!study.noise) return id;
  const noise = study.noise.startsWith("upload-") ? "uploaded" : study.noise;
  return `${study.filter ?? "default filter"} on ${noise} noise`;
}

export function runFacts({ id, study, created, trains_on }) {
  const time = created && new Date(created);
  const shown = time && time.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const seed = study.seed != null && `seed ${study.seed}`;
  return [shown, trains_on && `on ${trains_on}`, seed, id].filter(Boolean).join(" · ");
}
