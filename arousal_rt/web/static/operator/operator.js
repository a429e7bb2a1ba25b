// The operator's page. Blinding is the server's job: what must stay hidden never arrives here.

import { bindKeys, byId } from "../shared/dom.js";
import { Link } from "../shared/link.js";
import { Controls } from "./controls.js";
import { Decisions } from "./decisions.js";
import { logEvent, showNumbers, showStatus } from "./health.js";
import { Bands } from "./plots/bands.js";
import { HeadMap } from "./plots/headmap.js";
import { SECONDS, drawHistory, reach } from "./plots/history.js";
import { drawPlane } from "./plots/plane.js";
import { Signals } from "./plots/signals.js";
import { Traces } from "./plots/traces.js";
import { layOutTimeline, showSession } from "./session.js";

const REDRAW_MS = 125;
const link = new Link("/ws/operator", (message) => handlers[message.type]?.(message));
const send = (control) => link.send(control);
const controls = new Controls(link);
const decisions = new Decisions(send);
const signals = new Signals(send);
const traces = new Traces();
const headMap = new HeadMap();
const bands = new Bands();
const scores = [];
let scaleSince = -Infinity;

/** A new baseline or decoder changes what the scores mean, so earlier ones leave the plots. */
function rescale(time) {
  scaleSince = time;
  signals.clear();
}

const handlers = {
  link() {
    if (!link.up) return;
    scores.splice(0);
    byId("events").replaceChildren();
    rescale(-Infinity);
  },
  layout: (layout) => [traces, headMap, bands].forEach((view) => view.layOut(layout)),
  session(session) {
    layOutTimeline(session, (block) => controls.choose(block));
    signals.layOut(session);
  },
  signals: (update) => signals.add(update),
  event(event) {
    if (event.kind !== "reward") logEvent(event);
    if (["baseline_end", "decoder"].includes(event.kind)) rescale(event.time);
  },
  signal(signal) {
    traces.add(signal);
    if (!signal.faults) return;
    headMap.show(signal.faults);
    bands.show(signal, link.latest.session);
  },
  score(score) {
    if (scores.length && score.baseline !== scores.at(-1).baseline) rescale(score.time);
    scores.push(score);
    while (score.time - scores[0].time > SECONDS) scores.shift();
  },
};

function draw() {
  const { session, feedback } = link.latest;
  const { classList } = document.querySelector("main");
  showStatus(link);
  showSession(link, controls.chosen);
  decisions.show(link);
  controls.show();
  showNumbers(link.fresh ? scores.at(-1) : null, scores, feedback);
  classList.toggle("stale", !link.fresh);
  classList.toggle("with-signals", Boolean(session?.signals.length));
  classList.toggle("with-scores", !session?.blinded);
  if (document.hidden) return;
  const comparable = scores.filter((score) => score.time >= scaleSince);
  const limit = reach(comparable);
  traces.draw();
  signals.draw(link);
  drawHistory(byId("history"), comparable, limit, scaleSince);
  drawPlane(byId("plane"), comparable, limit);
}

byId("feedback").href = `feedback${location.search}`;
bindKeys();
setInterval(draw, REDRAW_MS);
