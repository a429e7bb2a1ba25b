// A calibration's task. Rest and task put a line of the same size in the same place and ask for the same
// keys, and nothing says whether an answer was right, so that the eyes and hands do the same in both.

import { byId, setText } from "../shared/dom.js";

export class Task {
  #prompt = null;
  #answered = null;

  constructor(send) {
    const answer = (yes) => {
      if (!this.#prompt || this.#prompt.number === this.#answered) return;
      this.#answered = this.#prompt.number;
      send({ prompt: this.#answered, yes });
      this.show(this.#prompt);
    };
    byId("no").onclick = () => answer(false);
    byId("yes").onclick = () => answer(true);
  }

  show(prompt) {
    this.#prompt = prompt;
    byId("task").hidden = !prompt;
    if (!prompt) return (this.#answered = null);
    setText(byId("prompt"), prompt.text);
    byId("prompt").classList.toggle("answered", prompt.number === this.#answered);
  }
}
