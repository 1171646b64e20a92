// The Gantt's time axis and its column of machines.

import { stateText } from "./model.js";
import { INK, STATE_INK, box, dot, font, rectangle, shortened, tag } from "./paint.js";
import { DAY, clock, day, offsetAt } from "./time.js";
import { t } from "./words.js";

const STEPS = [
  1,
  5,
  15,
  30,
  60,
  120,
  300,
  600,
  900,
  1800,
  3600,
  7200,
  10800,
  21600,
  43200,
  DAY,
  2 * DAY,
  7 * DAY,
  28 * DAY,
];

/** Round times on the shop's wall clock, far enough apart for a label each. */
export function marksOf(view) {
  const pixels = (view.width - view.left) / view.length;
  const step = STEPS.find((it) => it * pixels >= (it < DAY ? 64 : 92)) ?? 91 * DAY;
  const marks = [];
  for (let wall = Math.ceil((view.from + offsetAt(view.from)) / step) * step; ; wall += step) {
    const at = wall - offsetAt(wall - offsetAt(wall));
    if (at > view.to) return marks;
    marks.push({ at, step, midnight: step < DAY && wall % DAY === 0 });
  }
}

export function drawAxis(pen, view, marks, { now, selected }) {
  rectangle(pen, "#fff", 0, 0, view.width, view.top);
  rectangle(pen, INK.line, 0, view.top - 1, view.width, 1);
  const inView = (at) => at != null && view.from <= at && at <= view.to;
  const tags = [
    [now, clock(now), INK.now],
    [selected?.due, t("Due"), INK.bad],
  ].filter(([at]) => inView(at));
  Object.assign(pen, { font: font(11.5), fillStyle: INK.muted, textAlign: "center" });
  for (const { at, step } of marks) {
    const covered = tags.some(([moment]) => Math.abs(view.x(moment) - view.x(at)) < (step < DAY ? 42 : 62));
    if (!covered) pen.fillText(step < DAY ? clock(at, step < 60) : day(at), view.x(at), view.top - 12);
  }
  Object.assign(pen, { font: font(12, 600), fillStyle: INK.text, textAlign: "left" });
  const days = marks.filter((mark) => mark.midnight).map((mark) => mark.at);
  if (marks[0]?.step < DAY && !(view.x(days[0]) < view.left + 100)) days.push(view.from);
  for (const at of days) pen.fillText(day(at), view.x(at) + 4, 13);
  for (const [at, text, ink] of tags) tag(pen, text, view.x(at), view.top - 12, ink);
}

export function drawMachines(pen, view, rows) {
  rectangle(pen, "#fff", 0, view.top, view.left, view.height);
  for (const [machine, row] of rows) {
    const tall = view.rowHeight >= 44;
    const y = view.y(row + 0.5) - (tall ? 8 : 0);
    rectangle(pen, INK.grid, 0, view.y(row + 1) - 1, view.left, 1);
    dot(pen, 16, y, 4, STATE_INK[machine.state] ?? "#b6bdca");
    Object.assign(pen, { font: font(12.5, 600), fillStyle: machine.state === "removed" ? INK.muted : INK.text });
    pen.fillText(shortened(pen, machine.id, view.left - 36), 27, y);
    Object.assign(pen, { font: font(11), fillStyle: machine.state === "down" ? INK.bad : INK.muted });
    if (tall) pen.fillText(shortened(pen, stateText(machine), view.left - 16), 27, y + 17, view.left - 30);
  }
  rectangle(pen, INK.line, view.left - 1, view.top, 1, view.height);
  if (view.overflow) {
    const room = view.height - view.top;
    const thumb = Math.max(24, (room * room) / (room + view.overflow));
    box(pen, view.width - 8, view.top + 2 + ((room - thumb - 4) * view.scroll) / view.overflow, 5, thumb);
    pen.fillStyle = "rgba(23, 32, 46, 0.35)";
    pen.fill();
  }
}
