// The participant's page.

import { cue } from "./cue.js";
import { bindKeys, byId, setText } from "../shared/dom.js";
import { Link } from "../shared/link.js";
import { Orb } from "./orb.js";
import { Sound } from "./sound.js";

const CALM_AFTER_MS = 3000;
const sounds = ["none", "tone", "heartbeat"];
const audio = new AudioContext();
const sound = new Sound(audio);
const orb = new Orb();
const link = new Link("/ws", update);
let touchedAt = 0;

function update() {
  const now = cue(link, sounds[0]);
  const page = document.body;
  orb.show(now);
  if (audio.state === "running") sound.play(byId("mute").ariaPressed === "true" ? { value: null } : now);
  if (!now.notice || now.visual === "none") page.dataset.visual = now.visual; // a pause reveals no hidden disc
  page.classList.toggle("held", Boolean(now.notice));
  page.classList.toggle("rewarding", Boolean(now.rewarding));
  page.classList.toggle("calm", audio.state === "running" && performance.now() - touchedAt > CALM_AFTER_MS);
  if (now.notice) {
    setText(byId("headline"), now.notice[0]);
    setText(byId("advice"), now.notice[1]);
  }
  byId("notice").ariaHidden = !now.notice;
  setText(byId("instructions"), now.instructions);
  setText(byId("tally"), now.rewards ? `★ ${now.rewards}` : "");
  setText(byId("chosen"), `Sound: ${sounds[0]}`);
  byId("progress").style.scale = `${now.progress} 1`;
  byId("choose").hidden = Boolean(link.latest.session);
  byId("locked").hidden = audio.state === "running";
}

function keepScreenOn() {
  navigator.wakeLock?.request().catch(() => {}); // refused in a hidden tab and on a low battery
}

byId("choose").onclick = () => sounds.push(sounds.shift());
byId("mute").onclick = () => (byId("mute").ariaPressed = byId("mute").ariaPressed !== "true");
byId("fullscreen").onclick = () =>
  document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
for (const name of ["pointermove", "keydown"]) addEventListener(name, () => (touchedAt = performance.now()));
for (const name of ["click", "keydown"]) addEventListener(name, () => audio.resume());
document.addEventListener("visibilitychange", keepScreenOn);
keepScreenOn();
bindKeys();
setInterval(update, 200);
