// The disc and the bar, which follow the feedback value and mark its target, and a lamp for each inhibit.

import { byId, html } from "../shared/dom.js";
import { Eased } from "./easing.js";

const EASING_S = 0.08;
const radius = (value) => 16 + 80 * value;
const height = (value) => 92 - 184 * value;

function place(id, attributes) {
  for (const [name, value] of Object.entries(attributes)) byId(id).setAttribute(name, value);
}

export class Gauge {
  #value = new Eased(0.5, EASING_S);
  #low = new Eased(0, EASING_S);
  #high = new Eased(0, EASING_S);
  #lamps = new Map();

  /** With no value everything holds still. */
  show({ value, target, inhibits }) {
    this.#value.wanted = value ?? this.#value.value;
    if (value === null) return;
    [this.#low.wanted, this.#high.wanted] = target ?? [0, 0];
    const { classList } = byId("gauges");
    classList.toggle("with-target", Boolean(target));
    classList.toggle("with-low", target?.[0] > 0);
    classList.toggle("with-high", target?.[1] < 1);
    for (const [name, blocking] of Object.entries(inhibits ?? {})) {
      if (!this.#lamps.has(name)) this.#lamps.set(name, byId("lamps").appendChild(html("li", {}, name)));
      this.#lamps.get(name).classList.toggle("blocking", blocking);
    }
  }

  draw() {
    const [value, low, high] = [this.#value, this.#low, this.#high].map((each) => each.step());
    place("disc", { transform: `scale(${radius(value)})` });
    place("inner", { r: radius(low) });
    place("outer", { r: radius(high) });
    place("zone", { r: radius((low + high) / 2), "stroke-width": Math.max(0, radius(high) - radius(low)) });
    place("column", { y: height(value), height: height(0) - height(value) });
    place("lower", { transform: `translate(0 ${height(low)})` });
    place("upper", { transform: `translate(0 ${height(high)})` });
    place("band", { y: height(high), height: Math.max(0, height(low) - height(high)) });
  }
}
