// The state of the service in words and numbers: source, problems, timing, losses and events.

import { byId, html, setText } from "../shared/dom.js";
import { fixed, percent, signed, total, whyInvalid } from "../shared/format.js";

const MAX_EVENTS = 100;
const LEVEL = "Level grades beta over alpha power with no logarithm and no baseline, so it can disagree with the other numbers.";
const SCALE_WITH_BASELINE = `Arousal runs from −1 (like rest) to +1 (like a task) for this person; their baseline itself is usually below 0. ${LEVEL}`;
const SCALE_WITHOUT_BASELINE = `With no baseline, arousal (−1 like rest, +1 like a task) is on other people's scale, so trust only its changes. ${LEVEL}`;

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function problems({ up, ended, latest: { status, session } }) {
  if (session?.phase === "finished") return status?.problems ?? [];
  if (!up && !ended) return ["No connection to the service. This page reconnects by itself."];
  return [status?.state !== "streaming" && status?.detail, ...(status?.problems ?? [])].filter(Boolean);
}

function describeSource({ source, device, channels, rate, effective_rate, battery }) {
  return [
    source,
    device,
    rate && `${channels.length} channels at ${rate} Hz`,
    effective_rate && `measured ${fixed(effective_rate, 1, " Hz")}`,
    battery !== null && `battery ${fixed(battery, 0, "%")}`,
  ].filter(Boolean).join(" · ");
}

export function showStatus(link) {
  const { status } = link.latest;
  const state = link.up ? (status?.state ?? "waiting") : "offline";
  const text = problems(link).join("\n");
  setText(byId("state"), state);
  byId("state").dataset.state = state;
  setText(byId("problems"), text);
  byId("problems").hidden = !text;
  if (!status) return;
  document.title = `${status.participant} · arousal-rt`;
  setText(byId("participant"), status.participant);
  setText(byId("source"), describeSource(status));
  setText(byId("lost"), fixed(status.lost_samples));
  setText(byId("dropped"), fixed(total(status.dropped)));
  byId("dropped").title = Object.entries(status.dropped).map(([output, count]) => `${output}: ${count}`).join("\n");
}

/** `score` is the present one, if there is one. Latency and the corrected share are over all `scores`. */
export function showNumbers(score, scores, feedback) {
  const latencies = Float64Array.from(scores, (each) => each.latency_ms).sort();
  const latency = (share) => fixed(latencies[Math.floor(share * latencies.length)], 1);
  const level = score?.level ? ` · level ${score.level}` : "";
  const ratios = `ratios ${fixed(score?.arousal_ratio, 2)} and ${fixed(score?.valence_ratio, 2)}${level}`;
  setText(byId("latency"), `${latency(0.5)} / ${latency(0.99)} ms`);
  setText(byId("delay-name"), feedback?.delay_ms ? "Feedback delay" : "Delay");
  setText(byId("delay"), fixed(feedback?.delay_ms ?? score?.delay_ms, 0, " ms"));
  setText(byId("quality"), percent(score?.quality));
  setText(byId("corrected"), percent(scores.length ? mean(scores.map((each) => each.corrected)) : null));
  if (score) setText(byId("scales"), score.baseline ? SCALE_WITH_BASELINE : SCALE_WITHOUT_BASELINE);
  setText(byId("arousal"), signed(score?.arousal));
  setText(byId("valence"), signed(score?.valence));
  setText(byId("validity"), !score ? "" : score.valid ? ratios : `no score: ${whyInvalid(score)}`);
}

export function logEvent({ unix_time, kind, label, data }) {
  const time = html("time", {}, new Date(unix_time * 1000).toLocaleTimeString("en-GB"));
  const name = data.command === "note" ? "note" : kind.replace("_", " ");
  const text = label ? `${name}: ${label}` : name;
  byId("events").prepend(html("li", {}, time, text));
  byId("events").children[MAX_EVENTS]?.remove();
}
