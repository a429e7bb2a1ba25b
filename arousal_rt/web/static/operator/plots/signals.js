// Each of a protocol's signals over the last minute, against its threshold.

import { byId, html, setText } from "../../shared/dom.js";
import { significant } from "../../shared/format.js";
import { colours, fresh, line, shade } from "./canvas.js";
import { SECONDS } from "./history.js";

const STEP = 0.05; // of the display's range, for one press of Easier or Harder

function describeTarget([low, high] = []) {
  if (low != null && high != null) return `${significant(low)} to ${significant(high)}`;
  if (low != null) return `above ${significant(low)}`;
  return high != null ? `below ${significant(high)}` : "";
}

/** The axis holds the thresholds and all but the wildest values, which would flatten the rest. */
function range(values, thresholds) {
  const sorted = Float64Array.from(values).sort();
  const ends = [sorted[Math.floor(0.01 * sorted.length)], sorted[Math.floor(0.99 * sorted.length)], ...thresholds];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const margin = 0.1 * (high - low) || 1;
  return [low - margin, high + margin];
}

function drawLane(canvas, name, updates) {
  const { pen, width, height } = fresh(canvas);
  const values = updates.map(({ signals }) => signals[name]);
  const known = values.filter((value) => value != null);
  if (!known.length) return;
  const targets = updates.map((update) => update.targets[name]);
  const [bottom, top] = range(known, targets.flat().filter((end) => end != null));
  const y = (value) => height * Math.min(1, Math.max(0, (top - value) / (top - bottom)));
  const x = updates.map(({ time }) => Math.round(width * (1 - (updates.at(-1).time - time) / SECONDS)));
  const wanted = targets.map((target) =>
    target?.some((end) => end !== null) ? [y(target[1] ?? top), y(target[0] ?? bottom)].map(Math.round) : [0, 0],
  );
  let since = 0;
  wanted.forEach(([from, to], i) => {
    if (wanted[i + 1]?.[0] === from && wanted[i + 1][1] === to) return; // one rectangle for as long as it holds
    shade(pen, colours.blue, x[since], from, x[i] - x[since], to - from);
    since = i;
  });
  const course = (series) => series.map((value, i) => (value == null ? null : [x[i], y(value)]));
  for (const end of [0, 1]) line(pen, course(targets.map((target) => target?.[end])), colours.blue, 1, [4, 3]);
  line(pen, course(values), colours.text, 1.3);
}

export class Signals {
  #send;
  #names = "";
  #rows = [];
  #updates = [];

  constructor(send) {
    this.#send = send;
  }

  layOut({ signals, trained, inhibits, units }) {
    if (this.#names === JSON.stringify([signals, trained])) return;
    this.#names = JSON.stringify([signals, trained]);
    const role = (name) => (name === trained ? "trained" : inhibits.includes(name) ? "inhibit" : "");
    this.#rows = signals.map((name) => this.#row(name, role(name), units?.[name]));
    byId("lanes").replaceChildren(...this.#rows.map(({ item }) => item));
  }

  add(update) {
    this.#updates.push(update);
    while (update.time - this.#updates[0].time > SECONDS) this.#updates.shift();
  }

  clear() {
    this.#updates = [];
  }

  draw({ fresh: current, latest: { session } }) {
    const newest = current ? this.#updates.at(-1) : null;
    const note = "the last minute · the shaded side is wanted";
    setText(byId("signals-note"), session?.blinded ? "hidden while blinded, as are the scores" : note);
    for (const { name, item, canvas, value, target } of this.#rows) {
      setText(value, significant(newest?.signals[name]));
      setText(target, newest?.inhibits[name] ? "blocks reward" : describeTarget(newest?.targets[name]));
      item.classList.toggle("blocking", Boolean(newest?.inhibits[name]));
      drawLane(canvas, name, this.#updates);
    }
  }

  #row(name, role, unit) {
    const [canvas, value, target] = [html("canvas", { role: "img", "aria-label": name }), html("b"), html("small")];
    const buttons = (role ? [["Easier", STEP], ["Harder", -STEP]] : []).map(([text, by]) => {
      const button = html("button", { "data-command": "threshold", "aria-label": `${text}: ${name}` }, text);
      button.onclick = () => this.#send({ command: "threshold", by, name: role === "inhibit" ? name : null });
      return button;
    });
    const title = html("div", {}, html("b", {}, name), html("small", {}, [role, unit].filter(Boolean).join(" · ")));
    const plot = html("div", { class: "plot" }, canvas);
    const item = html("li", {}, title, plot, html("div", {}, value, target), html("span", {}, ...buttons));
    return { name, item, canvas, value, target };
  }
}
