// What is drawn over the bars: one order's path, where tasks were before a replan, and a what-if's new tasks.

import { keyOf } from "./model.js";
import { INK, box, font, shortened } from "./paint.js";

function outline(pen, view, { row, start, end }) {
  const [top, height] = view.lane(row);
  box(pen, view.x(start), top, Math.max(2, view.x(end) - view.x(start) - 1), height);
}

function join(pen, view, from, fromRow, to, toRow) {
  const [x1, y1, x2, y2] = [view.x(from), view.y(fromRow + 0.5), view.x(to), view.y(toRow + 0.5)];
  pen.beginPath();
  pen.moveTo(x1, y1);
  pen.bezierCurveTo(x1 + 16, y1, x2 - 16, y2, x2, y2);
  pen.stroke();
}

function joinLots(pen, view, tasks) {
  const lasts = new Map();
  for (const task of [...tasks].sort((a, b) => a.start - b.start)) {
    const last = lasts.get(`${task.order}\n${task.lot}`);
    if (last) join(pen, view, last.end, last.row, task.start, task.row);
    lasts.set(`${task.order}\n${task.lot}`, task);
  }
}

export function drawPath(pen, view, { selected }) {
  if (!selected) return;
  Object.assign(pen, { strokeStyle: INK.text, lineWidth: 1.5 });
  joinLots(pen, view, selected.tasks);
  for (const task of selected.tasks) {
    outline(pen, view, task);
    pen.stroke();
  }
  if (selected.due == null) return;
  pen.strokeStyle = INK.bad;
  pen.setLineDash([5, 4]);
  pen.stroke(new Path2D(`M${view.x(selected.due)} ${view.top}V${Math.min(view.height, view.y(view.rows))}`));
  pen.setLineDash([]);
}

/** Only for the chosen order: lines for all would hide the plan. */
export function drawMoves(pen, view, { model, selected, changed }) {
  Object.assign(pen, { strokeStyle: "#b98600", lineWidth: 1.25 });
  pen.setLineDash([3, 3]);
  for (const task of selected?.tasks ?? []) {
    const before = changed?.get(keyOf(task))?.from;
    if (!before || !model.rowOf.has(before.machine)) continue;
    const [row, start] = [model.rowOf.get(before.machine), model.at(before.start)];
    outline(pen, view, { row, start, end: start + task.end - task.start });
    pen.stroke();
    if (row !== task.row) join(pen, view, start, row, task.start, task.row);
  }
  pen.setLineDash([]);
}

export function drawTrial(pen, view, { model, trial }) {
  const tasks = (trial ?? [])
    .map((task) => ({ ...task, row: model.rowOf.get(task.machine) }))
    .filter((it) => it.row != null);
  Object.assign(pen, { strokeStyle: "#c2410c", lineWidth: 1.75, font: font(11.5, 600) });
  pen.setLineDash([5, 3]);
  joinLots(pen, view, tasks);
  for (const task of tasks) {
    outline(pen, view, task);
    pen.fillStyle = "#ffe3c7";
    pen.fill();
    pen.stroke();
    pen.fillStyle = "#7a2e0e";
    const left = view.x(task.start);
    pen.fillText(shortened(pen, task.order, view.x(task.end) - left - 6), left + 4, view.y(task.row + 0.5));
  }
  pen.setLineDash([]);
}
