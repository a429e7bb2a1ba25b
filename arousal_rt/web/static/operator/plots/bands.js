// Band power as bars on a logarithmic scale from 0.1 to 1000 µV².

import { byId, html, setText } from "../../shared/dom.js";
import { fixed } from "../../shared/format.js";

export class Bands {
  #rows = [];

  layOut({ bands }) {
    this.#rows = bands.map((name) => ({ name, bar: html("div"), number: html("output", { "aria-live": "off" }) }));
    const cells = ({ name, bar, number }) => [html("span", {}, name), html("div", { class: "level" }, bar), number];
    byId("bands").replaceChildren(...this.#rows.flatMap(cells));
  }

  show({ power }, session) {
    setText(byId("power-note"), session?.blinded ? "blinded" : "median, µV²");
    this.#rows.forEach(({ bar, number }, i) => {
      const value = power?.[i];
      bar.style.width = `${value ? Math.max(0, Math.min(100, 25 * (Math.log10(value) + 1))) : 0}%`;
      setText(number, fixed(value, value < 100 ? 1 : 0));
    });
  }
}
