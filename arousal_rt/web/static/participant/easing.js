// Movement toward a value that does not depend on how often it is stepped.

export class Eased {
  wanted;
  #stages;
  #seconds;
  #steppedAt = performance.now();

  /** Each of the `stages` is a low-pass filter with a time constant of `seconds`. Two leave no corner. */
  constructor(value, seconds, stages = 1) {
    this.wanted = value;
    this.#seconds = seconds;
    this.#stages = Array(stages).fill(value);
  }

  get value() {
    return this.#stages.at(-1);
  }

  /** Moves on to the time `now`, in milliseconds, and returns the value. */
  step(now = performance.now()) {
    const share = 1 - Math.exp((this.#steppedAt - now) / 1000 / this.#seconds);
    this.#steppedAt = now;
    let input = this.wanted;
    this.#stages = this.#stages.map((stage) => (input = stage + share * (input - stage)));
    return input;
  }
}
