// Web Audio feedback: a tone whose pitch follows the value, and a heartbeat whose loudness does.

const GLIDE_S = 0.05;
const BEATS_PER_MINUTE = 60;
const HEARTBEAT_RANGE_DB = 30;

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

export class Sound {
  #context;
  #voices;

  constructor(context) {
    this.#context = context;
    const voice = (source) => {
      const volume = new GainNode(context, { gain: 0 });
      source.connect(volume).connect(context.destination);
      source.start();
      return { pitch: source.frequency, gain: volume.gain };
    };
    const tone = () => voice(new OscillatorNode(context));
    this.#voices = { tone: tone(), fifth: tone(), heart: voice(heartbeat(context)) };
  }

  /** Falls silent when there is no value. A fifth joins the tone while the participant is rewarded. */
  play({ sound, value, rewarding }) {
    const { tone, fifth, heart } = this.#voices;
    const glide = (parameter, to) => parameter.setTargetAtTime(to, this.#context.currentTime, GLIDE_S);
    const playing = value === null ? "none" : sound;
    glide(tone.gain, playing === "tone" ? 0.12 : 0);
    glide(fifth.gain, playing === "tone" && rewarding ? 0.07 : 0);
    glide(heart.gain, playing === "heartbeat" ? 10 ** ((HEARTBEAT_RANGE_DB * (value - 1)) / 20) : 0);
    if (playing === "tone") {
      glide(tone.pitch, 220 * 2 ** value);
      glide(fifth.pitch, 330 * 2 ** value);
    }
  }
}
