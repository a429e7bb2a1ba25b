// The participant's own video or music, which dims and grows quieter without reward.

import { Eased } from "./easing.js";

// Reward that comes and goes three times a second changes the brightness by less than 3%.
const EASING_S = 0.4;
const DIMMEST = 0.15;
const VOLUME_RANGE_DB = 24;
const HOLD_MS = 900; // a blink leaves the picture as it is, but a lasting artifact must earn nothing

export class Media {
  #player;
  #reward = new Eased(0, EASING_S, 2);
  #presence = new Eased(0, EASING_S / 2, 2);
  #validAt = -Infinity;

  constructor(player) {
    this.#player = player;
  }

  get failed() {
    return Boolean(this.#player.error);
  }

  /** Fetches the file before the first block, so that one which cannot be played is known in time. */
  load() {
    if (!this.#player.src) this.#player.src = `media${location.search}`;
  }

  /** A lost connection breaks off the download. This tries again, from the same place. */
  retry() {
    const { error, currentTime } = this.#player;
    if (!error) return;
    this.#player.load();
    this.#player.currentTime = currentTime;
  }

  show({ playing, value, reward }, audible, now = performance.now()) {
    const player = this.#player;
    this.step(now);
    if (value !== null) {
      this.#validAt = now;
      this.#reward.wanted = reward;
    } else {
      this.#reward.wanted = now - this.#validAt < HOLD_MS ? this.#reward.value : 0;
    }
    this.#presence.wanted = Number(Boolean(playing));
    player.muted = !audible;
    if (playing && player.paused) player.play().catch(() => {}); // `failed` tells of a bad file
    if (!playing && this.#presence.value < 0.01) player.pause();
  }

  step(now = performance.now()) {
    const [reward, presence] = [this.#reward.step(now), this.#presence.step(now)];
    this.#player.style.opacity = presence * (DIMMEST + (1 - DIMMEST) * reward);
    this.#player.volume = Math.min(1, presence * 10 ** ((VOLUME_RANGE_DB * (reward - 1)) / 20));
  }
}
