// What the plots share: a sharp canvas, and the colours of the style sheet.

const style = getComputedStyle(document.documentElement);

export const colours = Object.fromEntries(
  ["panel", "line", "text", "muted", "blue", "orange"].map((name) => [name, style.getPropertyValue(`--${name}`)]),
);

/** Clears a canvas, and returns its context and its size in CSS pixels. */
export function fresh(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: `11.5px ${style.fontFamily}`, textBaseline: "middle", lineJoin: "round" });
  return { pen, width, height };
}

export function label(pen, text, x, y, textAlign = "center", fillStyle = colours.muted) {
  Object.assign(pen, { textAlign, fillStyle }).fillText(text, x, y);
}

/** Joins [x, y] points. A point that is null breaks the line. */
export function line(pen, points, strokeStyle = colours.line, lineWidth = 1, dash = []) {
  Object.assign(pen, { strokeStyle, lineWidth }).setLineDash(dash);
  pen.beginPath();
  points.forEach((point, i) => point && pen[points[i - 1] ? "lineTo" : "moveTo"](...point));
  pen.stroke();
}

/** A translucent rectangle. */
export function shade(pen, colour, ...rectangle) {
  pen.fillStyle = `${colour}26`;
  pen.fillRect(...rectangle);
}
