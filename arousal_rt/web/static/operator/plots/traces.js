// EEG traces, swept from left to right as on a bedside monitor. They are raw: faulty stretches are shaded
// orange, and those that the correction mends before scoring are shaded blue and named.

import { colours, fresh, label, line, shade } from "./canvas.js";
import { byId, setText } from "../../shared/dom.js";
import { isFault } from "./headmap.js";

const SECONDS = 8;
const HIGH_PASS_HZ = 0.5;
const LANES = 20;
const SCALES = [10, 20, 50, 100, 200, 500, 1000, 5000];
const MARGIN = 44;
const LABELS = 15; // the height of the strip that names the corrections

export class Traces {
  #channels = [];
  #length = 0;
  #rate = 1;
  #cursor = 0;
  #first = 0;
  #scale = SCALES.indexOf(100);
  #hidden = false;
  #time = 0;
  #seconds = 0; // of the sweep that hold samples
  #corrections = new Map();

  constructor() {
    byId("larger").onclick = () => (this.#scale = Math.max(this.#scale - 1, 0));
    byId("smaller").onclick = () => (this.#scale = Math.min(this.#scale + 1, SCALES.length - 1));
    byId("more").onclick = () => (this.#first = this.#first + LANES < this.#channels.length ? this.#first + LANES : 0);
  }

  layOut({ channels, rate }) {
    this.#rate = rate;
    this.#length = Math.round(SECONDS * rate);
    this.#cursor = this.#first = this.#seconds = 0;
    this.#corrections.clear();
    this.#scale = SCALES.indexOf(channels.length > 8 ? 100 : 200);
    this.#channels = channels.map((name) => ({
      name,
      values: new Float32Array(this.#length).fill(NaN),
      marks: new Uint8Array(this.#length),
    }));
    byId("more").hidden = channels.length <= LANES;
  }

  add({ count, traces, time, faults, corrections, hidden }) {
    const follow = (2 * Math.PI * HIGH_PASS_HZ) / this.#rate;
    this.#hidden = hidden;
    this.#time = time;
    this.#seconds = Math.min(SECONDS, this.#seconds + count / this.#rate);
    for (const [start, stop, kind] of corrections) this.#corrections.set(start, { stop, kind });
    for (const [start, { stop }] of this.#corrections) if (stop < time - SECONDS) this.#corrections.delete(start);
    this.#channels.forEach((channel, c) => {
      if (faults) channel.faulty = isFault(faults[c]);
      if (hidden) channel.values.fill(NaN);
      for (let i = 0; i < count; i++) {
        const value = traces[c]?.[i] ?? NaN;
        const at = (this.#cursor + i) % this.#length;
        channel.offset = Number.isFinite(channel.offset) ? channel.offset + follow * (value - channel.offset) : value;
        channel.values[at] = value - channel.offset;
        channel.marks[at] = channel.faulty;
      }
    });
    this.#cursor = (this.#cursor + count) % this.#length;
  }

  draw() {
    const { pen, width, height } = fresh(byId("traces"));
    const shown = this.#channels.slice(this.#first, this.#first + LANES);
    const lane = (height - LABELS) / (shown.length + 1);
    const x = (i) => MARGIN + (i / this.#length) * (width - MARGIN);
    for (let i = 0; i < this.#length; i += this.#rate) line(pen, [[x(i), 0], [x(i), height]], `${colours.line}88`);
    shown.forEach((channel, row) => this.#drawLane(pen, channel, x, LABELS + (row + 0.5) * lane, lane));
    pen.clearRect(0, 0, width, LABELS);
    pen.clearRect(x(this.#cursor), 0, 12, height);
    this.#drawCorrections(pen, x, height);
    line(pen, [[x(this.#cursor), 0], [x(this.#cursor), height]], colours.muted);
    const scale = `${SCALES[this.#scale]} µV between lines · ${SECONDS} s`;
    setText(byId("scale"), this.#hidden ? "hidden while blinded · pause to see them" : scale);
  }

  #drawCorrections(pen, x, height) {
    const index = (time) => this.#cursor - Math.min(this.#seconds, Math.max(0, this.#time - time)) * this.#rate;
    let labelled = -Infinity;
    for (const [start, { stop, kind }] of this.#corrections) {
      // What is left of the previous sweep lies to the right of the cursor.
      for (const shift of [0, this.#length]) {
        const [from, to] = [index(start), index(stop)].map((i) => x(Math.max(0, i + shift)));
        if (to <= from || from > x(this.#length)) continue;
        shade(pen, colours.blue, from, 0, to - from, height);
        if (Math.abs(from - labelled) < pen.measureText(kind).width + 6) continue;
        labelled = from;
        label(pen, kind, from + 2, 7, "left", colours.blue);
      }
    }
  }

  #drawLane(pen, { name, values, marks, faulty }, x, top, lane) {
    const middle = top + lane / 2;
    for (let start = marks.indexOf(1), end; start >= 0; start = marks.indexOf(1, end)) {
      end = marks.indexOf(0, start);
      if (end < 0) end = marks.length;
      shade(pen, colours.orange, x(start), top + 1, x(end) - x(start), lane - 2);
    }
    label(pen, name.slice(0, 6), MARGIN - 8, middle, "right", faulty ? colours.orange : colours.muted);
    if (this.#hidden) return line(pen, [[x(0), middle], [x(this.#length), middle]], colours.line, 1, [2, 4]);
    const y = (value) => middle - lane * Math.max(-1.5, Math.min(1.5, value / SCALES[this.#scale]));
    line(pen, Array.from(values, (value, i) => (Number.isNaN(value) ? null : [x(i), y(value)])), "#a9cdea");
  }
}
