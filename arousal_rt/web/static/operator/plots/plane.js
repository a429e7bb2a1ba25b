// The arousal–valence plane: the present as a dot, and the last seconds as a fading trail.

import { colours, fresh, label, line } from "./canvas.js";

const TRAIL_SECONDS = 6;
const CORNERS = [["tense", -1, 1], ["excited", 1, 1], ["bored", -1, -1], ["calm", 1, -1]];

export function drawPlane(canvas, scores, limit) {
  const { pen, width, height } = fresh(canvas);
  const at = (valence, arousal) => [width / 2 + valence * (width / 2 - 8), height / 2 - arousal * (height / 2 - 8)];
  line(pen, [at(-1, 0), at(1, 0), null, at(0, -1), at(0, 1)], "#3a4a61");
  line(pen, [at(-1, -1), at(-1, 1), at(1, 1), at(1, -1), at(-1, -1)]);
  for (const [name, x, y] of CORNERS) label(pen, name, ...at(0.94 * x, 0.86 * y), x < 0 ? "left" : "right");
  label(pen, "↑ arousal", ...at(0.04, 0.86), "left", colours.orange);
  label(pen, "valence →", ...at(0.94, -0.13), "right", colours.blue);
  label(pen, `±${limit}`, ...at(-0.94, -0.13), "left");

  const newest = scores.at(-1);
  const trail = scores.filter((score) => newest.time - score.time < TRAIL_SECONDS);
  const points = trail.map((score) => (score.valid ? at(score.valence / limit, score.arousal / limit) : null));
  points.forEach((point, i) => {
    pen.globalAlpha = 0.7 * (i / points.length) ** 2;
    line(pen, [points[i - 1], point], colours.text, 1.5);
  });
  if (!newest?.valid) return;
  Object.assign(pen, { globalAlpha: 1, fillStyle: colours.text, shadowColor: colours.blue, shadowBlur: 14 });
  pen.beginPath();
  pen.arc(...points.at(-1), 6, 0, 2 * Math.PI);
  pen.fill();
}
