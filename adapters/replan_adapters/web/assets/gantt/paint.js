// The Gantt's colours and small shapes. The legend in gantt.css has the same colours.

export const INK = {
  text: "#17202e",
  muted: "#667085",
  line: "#e3e7ee",
  grid: "#eef1f5",
  stripe: "#fafbfd",
  now: "#17202e",
  bad: "#d92d20",
  accent: "#2563eb",
  moved: "#f5b400",
  frozen: "#0c4a8a",
  freeze: "rgba(37, 99, 235, 0.08)",
  trial: "#c2410c",
  held: "#98a2b3",
  closed: "rgba(120, 132, 152, 0.2)",
};

export const STATE_INK = { executing: "#12925a", setup: "#e39a0b", down: INK.bad, unknown: "#9b6bdf" };

/** Fill and text. Normal orders take turns among the blues, so that neighbours can be told apart. */
const BLUES = ["#b9d3f8", "#a3c4f3", "#c6e0f5", "#aed6ea", "#c3cff5"].map((fill) => [fill, "#12305c"]);
const BARS = {
  done: ["#dfe3ea", "#667085"],
  running: ["#12925a", "#ffffff"],
  urgent: ["#f9822b", "#3b1500"],
  high: ["#6c70dc", "#ffffff"],
};

export function inksOf({ status, owner }) {
  return BARS[status] ?? BARS[owner.priority] ?? BLUES[owner.place % BLUES.length];
}

let family;

export function font(size, weight = 400) {
  family ??= getComputedStyle(document.body).fontFamily;
  return `${weight} ${size}px ${family}`;
}

const hatches = new Map();

export function hatch(pen, ground, ink) {
  if (!hatches.has(ground + ink)) {
    const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
    const brush = Object.assign(tile.getContext("2d"), { fillStyle: ground, strokeStyle: ink });
    brush.fillRect(0, 0, 6, 6);
    brush.stroke(new Path2D("M-1 7L7 -1M-1 1L1 -1M5 7L7 5"));
    hatches.set(ground + ink, pen.createPattern(tile, "repeat"));
  }
  return hatches.get(ground + ink);
}

/** Starts a path. Tablets whose browsers lack roundRect get square corners. */
export function box(pen, x, y, width, height, radius = 3) {
  pen.beginPath();
  if (pen.roundRect) pen.roundRect(x, y, width, height, radius);
  else pen.rect(x, y, width, height);
}

export function dot(pen, x, y, radius, ink) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = ink;
  pen.fill();
}

export function rectangle(pen, ink, x, y, width, height) {
  pen.fillStyle = ink;
  pen.fillRect(x, y, width, height);
}

const widths = new Map();

/** Measured once, and only roughly true for other sizes than 12 px. */
export function widthOf(pen, text) {
  if (widths.size > 50000) widths.clear();
  if (!widths.has(text)) {
    const before = pen.font;
    pen.font = font(12, 600);
    widths.set(text, pen.measureText(text).width);
    pen.font = before;
  }
  return widths.get(text);
}

/** A sentence keeps its beginning. */
export function shortened(pen, text, room) {
  const width = widthOf(pen, text);
  if (width <= room) return text;
  const letters = [...text];
  const kept = Math.floor((letters.length * room) / width) - 2;
  return kept >= 4 ? `${letters.slice(0, kept).join("")}…` : "";
}

/** Ids differ in their ends. */
export function shortenedId(pen, id, room) {
  const width = widthOf(pen, id);
  if (width <= room) return id;
  const letters = [...id];
  for (let kept = Math.floor((letters.length * room) / width); kept >= 2; kept--) {
    const text = `…${letters.slice(-kept).join("")}`;
    if (widthOf(pen, text) <= room) return text;
  }
  return "";
}

export function padlock(pen, x, y, ink) {
  rectangle(pen, ink, x - 4, y - 1, 8, 6);
  Object.assign(pen, { strokeStyle: ink, lineWidth: 1.4 });
  pen.stroke(new Path2D(`M${x - 2.4} ${y}v-2.4a2.4 2.4 0 0 1 4.8 0v2.4`));
}

/** A label on a coloured tag, centred on x. */
export function tag(pen, text, x, y, ink) {
  const width = widthOf(pen, text) + 10;
  box(pen, x - width / 2, y - 9, width, 18, 4);
  pen.fillStyle = ink;
  pen.fill();
  Object.assign(pen, { fillStyle: "#fff", font: font(11, 600), textAlign: "center" });
  pen.fillText(text, x, y + 0.5);
  pen.textAlign = "left";
}
