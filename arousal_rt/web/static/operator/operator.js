// The operator's page. Blinding is the server's job: what must stay hidden never arrives here.

import { Bands } from "./bands.js";
import { bindKeys, byId } from "../shared/dom.js";
import { HeadMap } from "./headmap.js";
import { logEvent, showNumbers, showStatus } from "./health.js";
import { SECONDS, drawHistory, reach } from "./history.js";
import { Link } from "../shared/link.js";
import { drawPlane } from "./plane.js";
import { layOutTimeline, showSession } from "./session.js";
import { Traces } from "./traces.js";

const REDRAW_MS = 125;
const traces = new Traces();
const headMap = new HeadMap();
const bands = new Bands();
const scores = [];

const handlers = {
  link: () => link.up && scores.splice(0),
  layout: (layout) => [traces, headMap, bands].forEach((view) => view.layOut(layout)),
  session: layOutTimeline,
  event: (event) => event.kind !== "reward" && logEvent(event),
  signal(signal) {
    traces.add(signal);
    if (signal.faults) headMap.show(signal.faults);
    if (signal.faults || signal.hidden) bands.show(signal);
  },
  score(score) {
    scores.push(score);
    while (score.time - scores[0].time > SECONDS) scores.shift();
  },
};
const link = new Link("/ws/operator", (message) => handlers[message.type]?.(message));

function draw() {
  showStatus(link);
  showSession(link);
  showNumbers(link.fresh ? scores.at(-1) : null, scores, link.latest.feedback);
  document.querySelector("main").classList.toggle("stale", !link.fresh);
  if (document.hidden) return;
  const limit = reach(scores);
  traces.draw();
  drawHistory(byId("history"), scores, limit);
  drawPlane(byId("plane"), scores, limit);
}

byId("feedback").href = `feedback${location.search}`;
byId("start").onclick = () => link.send({ command: "start" });
byId("pause").onclick = () => link.send({ command: "pause" });
byId("stop").onclick = () => byId("confirm").showModal();
byId("confirmed").onclick = () => link.send({ command: "stop" });
bindKeys();
setInterval(draw, REDRAW_MS);
