// A session's blocks, how far it has come, and whether the participant's page is there.

import { byId, html, setText } from "../shared/dom.js";
import { minutes } from "../shared/format.js";

let laidOut;

export function layOutTimeline({ blocks }, onChoose) {
  if (laidOut === JSON.stringify(blocks)) return;
  laidOut = JSON.stringify(blocks);
  const items = blocks.map(({ label, duration, skipped }, i) => {
    const title = `${label}, ${skipped ? "skipped" : minutes(duration)}. Choose it to skip or repeat it.`;
    const button = html("button", { title }, html("span", {}, label));
    const item = html("li", { class: skipped ? "skipped" : "" }, button);
    button.onclick = () => onChoose(i);
    item.style.flexGrow = duration;
    return item;
  });
  byId("timeline").replaceChildren(...items);
}

function describe(session, feedback) {
  if (session.phase === "ready") return "Ready to start";
  if (session.phase === "finished") return session.report ? `Finished · report: ${session.report}` : "Finished";
  const block = session.blocks[session.block];
  const timed = feedback && block?.kind !== "check" && !session.question; // a check lasts until the signal is good
  const parts = [session.phase === "paused" && "Paused", block?.label, timed && `${minutes(feedback.remaining)} left`];
  return parts.filter(Boolean).join(" · ");
}

function showPresence({ phase, page_connected, page_sound }) {
  const state = !page_connected ? "not open" : page_sound ? "open, with sound" : "open, no sound: click on it";
  setText(byId("presence"), state);
  byId("presence").dataset.state = page_connected && page_sound ? "streaming" : "waiting";
  byId("presence").hidden = phase === "finished";
}

function showReward(feedback) {
  const { target, value, rewarding, rewards } = feedback ?? {};
  byId("given").hidden = !target;
  setText(byId("reward"), target ? `${rewarding ? "★" : "☆"} rewards: ${rewards}` : "");
  if (!target) return;
  Object.assign(byId("target").style, { left: `${100 * target[0]}%`, right: `${100 * (1 - target[1])}%` });
  byId("value").style.left = `${100 * value}%`;
}

export function showSession({ up, latest: { session, feedback } }, chosen) {
  byId("session").hidden = byId("presence").hidden = !session;
  byId("blinded").hidden = !session?.blinded;
  if (!session) return;
  showPresence(session);
  setText(byId("protocol"), session.protocol);
  setText(byId("phase"), describe(session, feedback));
  showReward(up && session.phase === "running" ? feedback : null);
  [...byId("timeline").children].forEach((item, i) => {
    const current = i === session.block;
    const past = session.block === null ? session.phase === "finished" : i < session.block;
    const done = current && feedback ? 1 - feedback.remaining / session.blocks[i].duration : Number(past);
    item.style.setProperty("--done", `${100 * done}%`);
    item.firstChild.ariaPressed = i === chosen;
    item.ariaCurrent = current && session.phase !== "finished" ? "step" : null;
  });
}
