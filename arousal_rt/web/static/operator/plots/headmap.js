// Channel quality on a head seen from above: a circle is good, a diamond is faulty.
// A blink is no fault of an electrode, so it is named but not marked as one.

import { byId, setText, svg } from "../../shared/dom.js";

export const isFault = (fault) => fault !== "ok" && fault !== "blink";

export class HeadMap {
  #channels = [];
  #marks = [];

  layOut({ channels, positions }) {
    const placed = positions.filter(Boolean);
    const gaps = placed.flatMap(([x, y], i) => placed.slice(0, i).map(([u, v]) => Math.hypot(x - u, y - v)));
    const size = Math.max(5, Math.min(12, 49 * Math.min(...gaps)));
    this.#channels = channels;
    this.#marks = positions.map((position, i) => {
      if (!position) return null;
      const transform = `translate(${100 * position[0]} ${-100 * position[1]}) scale(${size / 10})`;
      const shape = svg("rect", { x: -10, y: -10, width: 20, height: 20 });
      return svg("g", { transform, class: "unknown" }, shape, svg("text", {}, channels[i]));
    });
    byId("headmap").replaceChildren(...this.#marks.filter(Boolean));
    setText(byId("faults"), "");
  }

  /** The text below the map also covers channels that have no place on it. */
  show(faults) {
    const named = new Map();
    faults.forEach((fault, i) => {
      this.#marks[i]?.setAttribute("class", isFault(fault) ? "faulty" : "good");
      if (fault !== "ok") named.set(fault, [...(named.get(fault) ?? []), this.#channels[i]]);
    });
    const lines = [...named].map(([fault, channels]) => `${fault}: ${channels.join(", ")}`);
    setText(byId("faults"), lines.join(" · ") || `All ${faults.length} channels are good`);
    byId("faults").className = faults.some(isFault) ? "orange" : "muted";
  }
}
