// What waits for the operator: alerts, the signal check, and a question with its choices.

import { byId, html, setText } from "../shared/dom.js";
import { fixed, minutes, percent } from "../shared/format.js";

export class Decisions {
  #send;
  #shown = new Map();
  #askedAt = 0;

  constructor(send) {
    this.#send = send;
  }

  show({ up, latest: { session, check } }) {
    const open = up && session && session.phase !== "finished";
    this.#showAlerts(open ? session.alerts : []);
    this.#showQuestion(open ? session : {});
    this.#showCheck(open && session.blocks[session.block]?.kind === "check" ? check : null);
  }

  /** Rebuilds a part only when its content changes, so that a button stays put while it is pressed. */
  #changed(part, content) {
    const before = this.#shown.get(part);
    this.#shown.set(part, JSON.stringify(content));
    return before !== this.#shown.get(part);
  }

  #button(text, control, attributes = {}) {
    const button = html("button", attributes, text);
    button.onclick = () => (control.choice === "stop" ? byId("confirm").showModal() : this.#send(control));
    return button;
  }

  #showAlerts(alerts) {
    byId("alerts").hidden = !alerts.length;
    const remedy = (command) => {
      const control = document.querySelector(`#controls [data-command="${CSS.escape(command)}"]`);
      const attributes = { "data-command": command }; // by which it is disabled while it would be refused
      if (command === "threshold") return [this.#button("Make it easier", { command, by: 0.1 }, attributes)];
      return control ? [this.#button(control.dataset.label ?? control.textContent, { command }, attributes)] : [];
    };
    if (this.#changed("alerts", alerts.map(({ name, command }) => [name, command]))) {
      const item = ({ command }) => html("li", { class: "alert" }, html("span"), ...(command ? remedy(command) : []));
      byId("alerts").replaceChildren(...alerts.map(item));
    }
    alerts.forEach(({ text }, i) => setText(byId("alerts").children[i].firstChild, text));
  }

  #showQuestion({ question, decoders }) {
    byId("decision").hidden = !question;
    if (this.#changed("question", [question, decoders]) && question) {
      const choice = ({ name, label }) =>
        this.#button(label, { command: "choose", choice: name }, name === question.default ? { class: "primary" } : {});
      const verdict = ({ verdict, text }) =>
        html("li", {}, verdict === "usable" ? html("i", { class: "blue" }, "● ") : html("i", { class: "orange" }, "◆ "), text);
      const verdicts = question.name === "decoder" ? decoders : [];
      this.#askedAt = performance.now();
      setText(byId("asked"), question.text);
      byId("verdicts").replaceChildren(...verdicts.map(verdict));
      byId("figures").hidden = !verdicts.length;
      byId("choices").replaceChildren(...question.choices.map(choice));
    }
    const fallback = question?.seconds != null && question.choices.find(({ name }) => name === question.default);
    const left = fallback && question.seconds - (performance.now() - this.#askedAt) / 1000;
    setText(byId("fallback"), fallback ? `Without an answer in ${minutes(left)}: ${fallback.label}` : "");
  }

  #showCheck(check) {
    byId("check").hidden = !check;
    if (!check) return;
    const { waited, good, needed, cause, electrodes } = check;
    setText(byId("waited"), `waited ${minutes(waited)} · ${fixed(good)} of ${fixed(needed)} s of good signal`);
    setText(byId("cause"), cause);
    if (!this.#changed("check", electrodes)) return;
    const state = ({ name, good, fault, used }) => {
      const text = [name, `${percent(good)} good`, fault, !used && "not needed"].filter(Boolean).join(" · ");
      return html("li", { class: `pill ${good < 0.5 && fault !== "blink" ? "orange" : "blue"}` }, text);
    };
    byId("states").replaceChildren(...electrodes.toSorted((a, b) => (b.good < 0.5) - (a.good < 0.5)).map(state));
  }
}
