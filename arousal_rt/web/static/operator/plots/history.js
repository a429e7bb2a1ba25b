// Arousal and valence over the last minute. Invalid stretches are shaded and left blank.

import { colours, fresh, label, line, shade } from "./canvas.js";
import { fixed } from "../../shared/format.js";

export const SECONDS = 60;
const LEFT = 44;
const BOTTOM = 22;

/** The end of both scores' axes: the least of three sizes that holds them all. */
export const reach = (scores) =>
  [0.3, 0.6].find((size) => scores.every(({ arousal, valence }) => Math.max(Math.abs(arousal), Math.abs(valence)) < size)) ?? 1;

/** The scores are those since `scaleSince`, when a baseline or a decoder changed their scale. */
export function drawHistory(canvas, scores, limit, scaleSince) {
  const { pen, width, height } = fresh(canvas);
  const now = scores.at(-1)?.time;
  const x = (age) => width - 2 - (age / SECONDS) * (width - 2 - LEFT);
  const y = (value) => 6 + ((1 - value / limit) / 2) * (height - BOTTOM - 6);
  for (const value of [-limit, -limit / 2, 0, limit / 2, limit]) {
    line(pen, [[LEFT, y(value)], [width, y(value)]], value ? `${colours.line}88` : "#3a4a61");
    label(pen, fixed(value, 2), LEFT - 8, y(value), "right");
  }
  for (let age = 0; age <= SECONDS; age += 10) {
    label(pen, age ? `−${age} s` : "now", x(age), height - 7, age ? "center" : "right");
  }
  if (now - scaleSince < SECONDS) {
    const edge = x(now - scaleSince);
    line(pen, [[edge, 6], [edge, y(-limit)]], colours.muted, 1, [4, 3]);
    if (edge > LEFT + 200) label(pen, "earlier scores had another scale", edge - 8, y(0.75 * limit), "right");
  }
  const columns = scores.map((score) => Math.round(x(now - score.time)));
  scores.forEach((score, i) => {
    if (i && !score.valid) shade(pen, colours.muted, columns[i - 1], 6, columns[i] - columns[i - 1], y(-limit) - 6);
  });
  const course = (name) => scores.map((score) => (score.valid ? [x(now - score.time), y(score[name])] : null));
  line(pen, course("valence"), colours.blue, 1.6, [2, 2.5]);
  line(pen, course("arousal"), colours.orange, 2);
}
