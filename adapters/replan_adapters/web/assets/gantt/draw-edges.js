// The Gantt's time axis and its column of names.

import { absenceAt, presenceText, stateText } from "../model.js";
import { DAY, clock, day, offsetAt } from "../time.js";
import { t } from "../words.js";
import { windowAt } from "./hours.js";
import { INK, STATE_INK, box, dot, font, rectangle, shortened, shortenedId, tag } from "./paint.js";

const MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720];
const STEPS = [1, 5, 15, 30, ...MINUTES.map((it) => it * 60), DAY, 2 * DAY, 7 * DAY, 28 * DAY];

/** The shortest round length of time that is so many pixels wide. */
export const stepOf = (view, pixels) => STEPS.find((it) => it * view.pixels >= pixels) ?? 91 * DAY;

/** Round times on the shop's wall clock, far enough apart for a label each. One in a fold moves to its end. */
export function marksOf(view) {
  const step = stepOf(view, stepOf(view, 64) < DAY ? 64 : 92);
  const [marks, to] = [[], view.to];
  for (let wall = Math.ceil((view.from + offsetAt(view.from)) / step) * step; ; wall += step) {
    let at = wall - offsetAt(wall - offsetAt(wall));
    const fold = windowAt(view.folds.windows, at);
    if (fold) [at, wall] = [fold[1], Math.max(wall, Math.floor((fold[1] + offsetAt(fold[1])) / step) * step)];
    if (at > to) return marks;
    const last = marks.at(-1);
    const isClose = last && view.x(at) - view.x(last.at) < (step < DAY ? 44 : 84);
    if (isClose && !(fold && step < DAY)) continue;
    if (isClose) marks.pop();
    marks.push({ at, step, midnight: step < DAY && day(marks.at(-1)?.at ?? view.from) !== day(at) });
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
  if (marks[0]?.step < DAY) days.unshift(view.from);
  days.forEach((at, i) => view.x(days[i + 1]) - view.x(at) < 84 || pen.fillText(day(at), view.x(at) + 4, 13));
  for (const [at, text, ink] of tags) tag(pen, text, view.x(at), view.top - 12, ink);
}

function machineHeading(machine) {
  const isDown = machine.state === "down";
  return {
    light: STATE_INK[machine.state],
    note: stateText(machine),
    isBad: isDown,
    isGone: machine.state === "removed",
  };
}

function operatorHeading(operator, now) {
  const isBad = Boolean(absenceAt(operator, now));
  const light = isBad ? INK.bad : windowAt(operator.breaks, now) ? undefined : STATE_INK.executing;
  return { light, note: isBad ? presenceText(operator, now) : operator.skills.join(", "), isBad };
}

export function drawNames(pen, view, rows, { now }) {
  rectangle(pen, "#fff", 0, view.top, view.left, view.height);
  for (const [it, row] of rows) {
    const { light = "#b6bdca", note, isBad, isGone } = it.tasks ? machineHeading(it) : operatorHeading(it, now);
    const tall = view.heightOf(row) >= 42 && note;
    const y = view.y(row) + view.heightOf(row) / 2 - (tall ? 8 : 0);
    rectangle(pen, INK.grid, 0, view.y(row + 1) - 1, view.left, 1);
    if (it.tasks) dot(pen, 16, y, 4, light);
    else drawPerson(pen, 16, y, light);
    Object.assign(pen, { font: font(12.5, 600), fillStyle: isGone ? INK.muted : INK.text });
    pen.fillText(shortenedId(pen, it.id, view.left - 34), 27, y);
    Object.assign(pen, { font: font(11), fillStyle: isBad ? INK.bad : INK.muted });
    if (tall) pen.fillText(shortened(pen, note, view.left - 16), 27, y + 16, view.left - 30);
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

function drawPerson(pen, x, y, ink) {
  dot(pen, x, y - 3, 2.6, ink);
  pen.fill(new Path2D(`M${x - 4.5} ${y + 5}a4.5 4.5 0 0 1 9 0z`));
}
