// What is drawn over the bars: an order's path, what a replan moved, what is being tried, and the task in hand.

import { keyOf } from "../model.js";
import { when } from "../time.js";
import { laneOf } from "./draw-bars.js";
import { INK, box, padlock, rectangle, tag, widthOf } from "./paint.js";

function outline(pen, view, model, task, margin = 0) {
  const [top, height] = laneOf(view, model, task);
  const [left, right] = [view.x(task.start), view.x(task.end)];
  box(pen, left - margin, top - margin, Math.max(2, right - left - 1) + 2 * margin, height + 2 * margin, 3 + margin);
}

function middleOf(view, model, task) {
  const [top, height] = laneOf(view, model, task);
  return top + height / 2;
}

/** From where a task's pieces leave to where another takes them. */
function join(pen, view, model, from, to, leaves = Math.min(from.end + from.wait, to.start)) {
  const [x1, y1, x2, y2] = [view.x(leaves), middleOf(view, model, from), view.x(to.start), middleOf(view, model, to)];
  pen.beginPath();
  pen.moveTo(x1, y1);
  pen.bezierCurveTo(x1 + 16, y1, x2 - 16, y2, x2, y2);
  pen.stroke();
}

/** Returns the last task of each lot. */
function joinLots(pen, view, model, { tasks }) {
  const lasts = new Map();
  for (const task of [...tasks].sort((a, b) => a.start - b.start)) {
    if (lasts.has(task.lot)) join(pen, view, model, lasts.get(task.lot), task);
    lasts.set(task.lot, task);
  }
  return [...lasts.values()];
}

function drawWait(pen, view, model, task) {
  const [from, to, [top, height]] = [view.x(task.end), view.x(task.end + task.wait), laneOf(view, model, task)];
  for (let x = Math.max(from, view.left); x < Math.min(to, view.width); x += 5)
    rectangle(pen, "#0e8ea8", x, top + height - 4, 3, 4);
}

export function drawPath(pen, view, { model, selected, family }) {
  if (!selected) return;
  for (const order of family) {
    Object.assign(pen, {
      strokeStyle: order === selected ? INK.text : "#5d6f92",
      lineWidth: order === selected ? 1.5 : 1.1,
    });
    const lasts = joinLots(pen, view, model, order);
    for (const task of order.tasks) {
      outline(pen, view, model, task);
      pen.stroke();
      if (task.wait) drawWait(pen, view, model, task);
    }
    Object.assign(pen, { strokeStyle: "#8a3ffc", lineWidth: 1.75 });
    for (const assembly of order.assemblies.filter((it) => family.has(it))) {
      const { operation } = assembly.parts.find((part) => part.order === order);
      const [taker] = assembly.tasks.filter((it) => it.operation === operation).sort((a, b) => a.start - b.start);
      for (const last of taker ? lasts : []) join(pen, view, model, last, taker);
    }
  }
  if (selected.due == null) return;
  Object.assign(pen, { strokeStyle: INK.bad, lineWidth: 1.5 });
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
    const start = model.at(before.start);
    const was = { row: model.rowOf.get(before.machine), start, end: start + task.end - task.start };
    outline(pen, view, model, was);
    pen.stroke();
    if (was.row !== task.row) join(pen, view, model, was, task, start);
  }
  pen.setLineDash([]);
}

export function drawTried(pen, view, { model, tried }) {
  Object.assign(pen, { strokeStyle: INK.trial, lineWidth: 1.75 });
  pen.setLineDash([5, 3]);
  for (const order of [...(tried ?? [])].map((id) => model.orderById.get(id)).filter(Boolean)) {
    joinLots(pen, view, model, order);
    for (const task of order.tasks) {
      outline(pen, view, model, task);
      pen.stroke();
    }
  }
  pen.setLineDash([]);
}

/** No other lock may take their place, though other work does. */
export function drawIdleLocks(pen, view, { model }) {
  for (const { order, machine, start } of model.idleLocks.filter((it) => it.start != null)) {
    const [[top, height], x] = [view.lane(model.rowOf.get(machine)), view.x(start)];
    const label = `    ${order}`;
    rectangle(pen, INK.muted, x, top, 1.5, height);
    tag(pen, label, x + widthOf(pen, label) / 2 + 5, top + 6, INK.muted);
    padlock(pen, x + 9, top + 6, "#fff");
  }
}

export function drawChosen(pen, view, { model, task, move }) {
  if (!task || move) return;
  Object.assign(pen, { strokeStyle: INK.accent, lineWidth: 2.5 });
  outline(pen, view, model, task, 2);
  pen.stroke();
}

export function drawMove(pen, view, { model, rows, move }) {
  if (!move) return;
  for (
    let row = view.rowAt(view.top);
    move.machines && row < model.machines.length && view.y(row) < view.height;
    row++
  ) {
    if (!move.machines.includes(rows[row].id))
      rectangle(pen, "#ffffff8c", 0, view.y(row), view.width, view.heightOf(row));
  }
  Object.assign(pen, { strokeStyle: INK.muted, lineWidth: 1.25 });
  pen.setLineDash([3, 3]);
  outline(pen, view, model, move.task);
  pen.stroke();
  pen.setLineDash([]);
  if (!model.rowOf.has(move.machine)) return;
  const [ink, label] = [move.refusal ? INK.bad : INK.accent, when(move.start)];
  const [top, height] = view.lane(model.rowOf.get(move.machine));
  const [left, width] = [view.x(move.start), Math.max(6, move.length * view.pixels)];
  Object.assign(pen, { strokeStyle: ink, fillStyle: `${ink}40`, lineWidth: 2.5 });
  box(pen, left, top - 1, width, height + 2);
  pen.fill();
  pen.stroke();
  tag(pen, label, left + widthOf(pen, label) / 2 + 4, top - 12 < view.top + 9 ? top + height + 12 : top - 12, ink);
}
