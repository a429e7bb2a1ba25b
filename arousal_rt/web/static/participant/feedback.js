// The participant's page.

import { bindKeys, byId, setText } from "../shared/dom.js";
import { Link } from "../shared/link.js";
import { cue } from "./cue.js";
import { Gauge } from "./gauge.js";
import { Media } from "./media.js";
import { Sound } from "./sound.js";
import { Task } from "./task.js";

const CALM_AFTER_MS = 3000;
const sounds = ["none", "tone", "heartbeat"];
const audio = new AudioContext();
const sound = new Sound(audio);
const gauge = new Gauge();
const media = new Media(byId("player"));
const task = new Task((answer) => link.send(answer));
const link = new Link("/ws", receive);
let touchedAt = 0;
let reported = null;

function receive({ type }) {
  if (type === "link") {
    reported = null;
    if (link.up) media.retry();
  }
  if (["link", "session", "feedback"].includes(type) || !link.latest.session) update();
}

/** Tells the operator that this page is open, and whether it can be heard. */
function report(audible) {
  const state = { sound: audible, media_failed: media.failed };
  if (!link.up || reported === JSON.stringify(state)) return;
  reported = JSON.stringify(state);
  link.send(state);
}

function update() {
  const now = cue(link, sounds[0], media.failed);
  const page = document.body;
  const allowed = audio.state === "running";
  const audible = allowed && byId("mute").ariaPressed !== "true";
  if (link.latest.session?.media) media.load();
  report(audible);
  gauge.show(now);
  media.show(now, audible);
  task.show(now.prompt);
  if (allowed) sound.play(audible ? now : { ...now, value: null });
  if (!now.notice || now.visual === "none") page.dataset.visual = now.visual; // a pause reveals no hidden disc
  page.classList.toggle("held", Boolean(now.notice));
  page.classList.toggle("unclear", now.held === "unclear");
  page.classList.toggle("rewarding", Boolean(now.rewarding));
  page.style.setProperty("--reward", now.value === null ? 0 : now.reward);
  page.classList.toggle("calm", allowed && performance.now() - touchedAt > CALM_AFTER_MS);
  if (now.notice) {
    setText(byId("headline"), now.notice[0]);
    setText(byId("advice"), now.notice[1]);
  }
  byId("notice").ariaHidden = !now.notice;
  setText(byId("instructions"), now.instructions);
  setText(byId("tally"), now.rewards && ["orb", "bar"].includes(now.visual) ? `★ ${now.rewards}` : "");
  setText(byId("chosen"), `Sound: ${sounds[0]}`);
  byId("progress").style.scale = `${now.progress} 1`;
  byId("choose").hidden = Boolean(link.latest.session);
  byId("locked").hidden = allowed;
}

function draw() {
  if (["orb", "bar"].includes(document.body.dataset.visual)) gauge.draw();
  if (!byId("player").paused) media.step();
  requestAnimationFrame(draw);
}

function keepScreenOn() {
  navigator.wakeLock?.request().catch(() => {}); // refused in a hidden tab and on a low battery
}

byId("choose").onclick = () => sounds.push(sounds.shift());
byId("mute").onclick = () => (byId("mute").ariaPressed = byId("mute").ariaPressed !== "true");
byId("fullscreen").onclick = () =>
  document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
for (const name of ["pointermove", "keydown"]) {
  // An answer must not make the buttons appear, which would draw the eyes.
  addEventListener(name, ({ key }) => key?.startsWith("Arrow") || (touchedAt = performance.now()));
}
for (const name of ["click", "keydown"]) addEventListener(name, () => audio.resume());
document.addEventListener("visibilitychange", keepScreenOn);
keepScreenOn();
bindKeys();
setInterval(update, 200);
draw();
