// The buttons that steer a session. The service says which commands it would obey now.

import { byId, setText } from "../shared/dom.js";

export class Controls {
  /** The index of the block that Skip and Repeat act on, or null for the current one. */
  chosen = null;
  #link;

  constructor(link) {
    this.#link = link;
    for (const button of document.querySelectorAll("button[data-command]:not([form])")) {
      button.onclick = () => this.#send(button.dataset.command);
    }
    byId("stop").onclick = () => byId("confirm").showModal();
    byId("confirmed").onclick = () => link.send({ command: "stop" });
    byId("noting").onsubmit = (event) => {
      event.preventDefault();
      const text = byId("note").value.trim();
      if (!text || !link.up) return;
      link.send({ command: "note", text });
      byId("note").value = "";
      byId("note").blur();
    };
  }

  choose(block) {
    this.chosen = block === this.chosen ? null : block;
  }

  show() {
    const { up, ended, latest: { session } } = this.#link;
    const { chosen } = this;
    byId("start").hidden = byId("pause").hidden = !session;
    byId("stop").disabled = !up || ended || session?.phase === "finished";
    setText(byId("start-label"), session?.phase === "paused" ? "Resume" : "Start");
    const current = session?.block ?? -1;
    const applies = { skip: chosen === null || chosen >= current, repeat: chosen === null || chosen <= current };
    for (const button of document.querySelectorAll("button[data-command]")) {
      const { command, label } = button.dataset;
      button.disabled = !up || !session?.controls.includes(command) || applies[command] === false;
      if (command in applies) {
        const block = applies[command] && session?.blocks[chosen];
        setText(button, block ? label.replace("block", block.label) : label);
      }
    }
  }

  #send(command) {
    const onBlock = command === "skip" || command === "repeat";
    this.#link.send(onBlock ? { command, block: this.chosen } : { command });
    if (onBlock) this.chosen = null;
  }
}
