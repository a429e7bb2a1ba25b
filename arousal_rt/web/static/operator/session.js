// A session's blocks, how far it has come, and the buttons that steer it.

import { byId, html, setText } from "../shared/dom.js";
import { minutes } from "../shared/format.js";

export function layOutTimeline({ blocks }) {
  const items = blocks.map(({ label, duration }) => {
    const item = html("li", { title: `${label}, ${minutes(duration)}` }, html("span", {}, label));
    item.style.flexGrow = duration;
    return item;
  });
  byId("timeline").replaceChildren(...items);
}

function describe(session, feedback) {
  if (session.phase === "ready") return "Ready to start";
  if (session.phase === "finished") return session.report ? `Finished · report: ${session.report}` : "Finished";
  const parts = [session.phase === "paused" && "Paused", session.blocks[session.block]?.label];
  return [...parts, feedback && `${minutes(feedback.remaining)} left`].filter(Boolean).join(" · ");
}

function showReward(feedback) {
  const { target, value, rewarding, rewards } = feedback ?? {};
  byId("given").hidden = !target;
  setText(byId("reward"), target ? `${rewarding ? "★" : "☆"} rewards: ${rewards}` : "");
  if (!target) return;
  Object.assign(byId("target").style, { left: `${100 * target[0]}%`, right: `${100 * (1 - target[1])}%` });
  byId("value").style.left = `${100 * value}%`;
}

export function showSession({ up, ended, latest: { session, feedback } }) {
  byId("session").hidden = byId("start").hidden = byId("pause").hidden = !session;
  byId("blinded").hidden = !session?.blinded;
  byId("start").disabled = !up || !["ready", "paused"].includes(session?.phase);
  byId("pause").disabled = !up || session?.phase !== "running";
  byId("stop").disabled = !up || ended || session?.phase === "finished";
  if (!session) return;
  setText(byId("start-label"), session.phase === "paused" ? "Resume" : "Start");
  setText(byId("protocol"), session.protocol);
  setText(byId("phase"), describe(session, feedback));
  showReward(up && session.phase === "running" ? feedback : null);
  [...byId("timeline").children].forEach((item, i) => {
    const current = i === session.block;
    const past = session.block === null ? session.phase === "finished" : i < session.block;
    const done = current && feedback ? 1 - feedback.remaining / session.blocks[i].duration : Number(past);
    item.style.setProperty("--done", `${100 * done}%`);
    item.ariaCurrent = current && session.phase !== "finished" ? "step" : null;
  });
}
