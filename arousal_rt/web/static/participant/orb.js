// The disc whose size follows the feedback value, and the ring that marks its target.

import { byId } from "../shared/dom.js";

const EASING_MS = 80;
const radius = (value) => 16 + 80 * value;

export class Orb {
  #wanted = { value: 0.5, low: 0, high: 0 };
  #shown = { ...this.#wanted };
  #drawnAt = 0;

  constructor() {
    requestAnimationFrame((now) => this.#frame(now));
  }

  /** With no value the disc holds still. */
  show({ value, target }) {
    this.#wanted.value = value ?? this.#shown.value;
    if (value === null) return;
    [this.#wanted.low, this.#wanted.high] = target ?? [0, 0];
    byId("zone").style.opacity = target ? 1 : 0;
    byId("inner").style.opacity = target?.[0] > 0 ? 1 : 0;
    byId("outer").style.opacity = target?.[1] < 1 ? 1 : 0;
  }

  #frame(now) {
    const share = 1 - Math.exp((this.#drawnAt - now) / EASING_MS);
    this.#drawnAt = now;
    for (const key in this.#shown) this.#shown[key] += share * (this.#wanted[key] - this.#shown[key]);
    const { value, low, high } = this.#shown;
    byId("disc").setAttribute("transform", `scale(${radius(value)})`);
    byId("inner").setAttribute("r", radius(low));
    byId("outer").setAttribute("r", radius(high));
    byId("zone").setAttribute("r", radius((low + high) / 2));
    byId("zone").setAttribute("stroke-width", Math.max(0, radius(high) - radius(low)));
    requestAnimationFrame((next) => this.#frame(next));
  }
}
