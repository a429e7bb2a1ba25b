// Web Audio feedback: a tone whose pitch follows the value, a heartbeat whose loudness does, a chime for
// each reward, and for closed eyes a soft sound for each of two signals.

const GLIDE_S = 0.05;
const BEATS_PER_MINUTE = 60;
const HEARTBEAT_RANGE_DB = 30;
const SOFT_GLIDE_S = 0.3;
const SOFT_RANGE_DB = 30;
const CHIME_GAP_S = 0.5;
const CHIME_PARTIALS = [[660, 0.2], [1320, 0.06], [1980, 0.02]];
// Noise in two bands, far enough apart to be told apart: like a brook, and like distant surf.
const SOFT_BANDS = [{ frequency: 1800, Q: 1.2, level: 0.5 }, { frequency: 220, Q: 0.8, level: 1.5 }];

/** One cycle of a heart: two damped thumps, with overtones so that small speakers carry them. */
function heartbeat(context) {
  const { sampleRate } = context;
  const buffer = context.createBuffer(1, Math.round((sampleRate * 60) / BEATS_PER_MINUTE), sampleRate);
  const samples = buffer.getChannelData(0);
  for (const [start, pitch, level] of [[0, 62, 0.6], [0.28, 82, 0.42]]) {
    for (let i = 0; i < 0.25 * sampleRate; i++) {
      const phase = (2 * Math.PI * pitch * i) / sampleRate;
      const age = i / sampleRate / 0.02;
      const wave = Math.sin(phase) + 0.45 * Math.sin(2 * phase) + 0.2 * Math.sin(3 * phase);
      samples[Math.round(start * sampleRate) + i] += level * age * Math.exp(1 - age) * wave;
    }
  }
  return new AudioBufferSourceNode(context, { buffer, loop: true });
}

function noise(context, band) {
  const buffer = context.createBuffer(1, 4 * context.sampleRate, context.sampleRate);
  buffer.copyToChannel(Float32Array.from({ length: buffer.length }, () => 2 * Math.random() - 1), 0);
  const source = new AudioBufferSourceNode(context, { buffer, loop: true });
  return [source, source.connect(new BiquadFilterNode(context, { type: "bandpass", ...band }))];
}

function chime(context) {
  const now = context.currentTime;
  for (const [frequency, level] of CHIME_PARTIALS) {
    const partial = new OscillatorNode(context, { frequency });
    const volume = new GainNode(context, { gain: 0 });
    volume.gain.setTargetAtTime(level, now, 0.004).setTargetAtTime(0, now + 0.02, 0.25);
    partial.connect(volume).connect(context.destination);
    partial.start();
    partial.stop(now + 2);
  }
}

export class Sound {
  #context;
  #voices;
  #soft;
  #rewards = null;
  #chimedAt = -Infinity;

  constructor(context) {
    this.#context = context;
    const voice = (source, output = source) => {
      const volume = new GainNode(context, { gain: 0 });
      output.connect(volume).connect(context.destination);
      source.start();
      return { pitch: source.frequency, gain: volume.gain };
    };
    const tone = () => voice(new OscillatorNode(context));
    this.#voices = { tone: tone(), fifth: tone(), heart: voice(heartbeat(context)) };
    this.#soft = SOFT_BANDS.map((band) => voice(...noise(context, band)));
  }

  /** Falls silent when there is no value. A fifth joins the tone while the participant is rewarded. */
  play({ sound, value, rewarding, rewards, sounds }) {
    const { tone, fifth, heart } = this.#voices;
    const now = this.#context.currentTime;
    const glide = (parameter, to, seconds = GLIDE_S) => parameter.setTargetAtTime(to, now, seconds);
    const playing = value === null ? "none" : sound;
    glide(tone.gain, playing === "tone" ? 0.12 : 0);
    glide(fifth.gain, playing === "tone" && rewarding ? 0.07 : 0);
    glide(heart.gain, playing === "heartbeat" ? 10 ** ((HEARTBEAT_RANGE_DB * (value - 1)) / 20) : 0);
    if (playing === "tone") {
      glide(tone.pitch, 220 * 2 ** value);
      glide(fifth.pitch, 330 * 2 ** value);
    }
    const levels = value === null ? [] : Object.values(sounds ?? {});
    this.#soft.forEach(({ gain }, i) => {
      const loudness = i < levels.length ? SOFT_BANDS[i].level * 10 ** ((SOFT_RANGE_DB * (levels[i] - 1)) / 20) : 0;
      glide(gain, loudness, SOFT_GLIDE_S);
    });
    const earned = this.#rewards !== null && rewards > this.#rewards;
    this.#rewards = rewards;
    if (earned && playing === "chime" && now - this.#chimedAt >= CHIME_GAP_S) {
      this.#chimedAt = now;
      chime(this.#context);
    }
  }
}
