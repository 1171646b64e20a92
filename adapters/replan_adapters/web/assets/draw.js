// Draws the Gantt. Only what is in view is touched, so a plan's size does not slow it.

import { drawAxis, drawMachines, marksOf } from "./draw-edges.js";
import { drawMoves, drawPath, drawTrial } from "./draw-marks.js";
import { keyOf } from "./model.js";
import { INK, box, dot, font, hatch, inksOf, rectangle, shortened } from "./paint.js";
import { operationName, said, t } from "./words.js";

/** The scene is {model, now, selected, changed, trial}. */
export function draw(pen, view, scene) {
  const first = Math.max(0, view.rowAt(view.top));
  const rows = scene.model.machines.slice(first, view.rowAt(view.height) + 1).map((it, i) => [it, first + i]);
  const marks = marksOf(view);
  const height = Math.min(view.height, view.y(view.rows)) - view.top;
  pen.textBaseline = "middle";
  rectangle(pen, "#fff", 0, 0, view.width, view.height);
  for (const [, row] of rows) {
    if (row % 2) rectangle(pen, INK.stripe, 0, view.y(row), view.width, view.rowHeight);
    rectangle(pen, INK.grid, 0, view.y(row + 1) - 1, view.width, 1);
  }
  for (const { at, midnight } of marks) {
    rectangle(pen, midnight ? "#cdd3de" : INK.grid, Math.round(view.x(at)), view.top, 1, height);
  }
  const now = view.x(scene.now);
  rectangle(pen, INK.freeze, now, view.top, view.x(scene.now + scene.model.freeze) - now, height);
  for (const [machine, row] of rows) {
    drawDowntime(pen, view, machine, row);
    for (const task of machine.tasks) {
      if (task.end >= view.from && task.setupStart <= view.to) drawTask(pen, view, task, scene);
    }
    pen.globalAlpha = 1;
    drawWindows(pen, view, machine.breaks, row, INK.closed);
  }
  drawMoves(pen, view, scene);
  drawPath(pen, view, scene);
  drawTrial(pen, view, scene);
  rectangle(pen, INK.now, Math.round(now) - 0.75, view.top, 1.5, height);
  drawMachines(pen, view, rows);
  drawAxis(pen, view, marks, scene);
}

function drawWindows(pen, view, windows, row, ink) {
  for (const [from, to] of windows) {
    const [left, right] = [Math.max(view.left, view.x(from)), Math.min(view.width, view.x(to ?? view.to))];
    if (left < right) rectangle(pen, ink, left, view.y(row), right - left, view.rowHeight - 1);
  }
}

function drawDowntime(pen, view, machine, row) {
  const red = hatch(pen, "#fef3f2", "#f8b9b3");
  drawWindows(pen, view, machine.unavailable, row, red);
  if (!machine.out) return;
  drawWindows(pen, view, [machine.out], row, machine.state === "down" ? red : hatch(pen, "#f4f5f8", "#d5dae3"));
  const lastEnd = machine.tasks.filter((task) => task.status !== "waiting").at(-1)?.end ?? 0;
  const left = Math.max(view.left, view.x(machine.out[0]), view.x(lastEnd)) + 8;
  const room = Math.min(view.width, view.x(machine.out[1] ?? view.to)) - left - 4;
  Object.assign(pen, { font: font(12, 600), fillStyle: machine.state === "down" ? "#b42318" : INK.muted });
  pen.fillText(shortened(pen, said(machine) || t(machine.state), room), left, view.y(row + 0.5));
}

function drawTask(pen, view, task, { model, now, selected, changed, trial }) {
  const [top, height] = view.lane(task.row);
  const edge = (moment) => Math.max(view.left - 8, Math.min(view.width + 8, view.x(moment)));
  const [setup, left] = [edge(task.setupStart), edge(task.start)];
  const width = Math.max(1, edge(task.end) - left - 1);
  const [fill, text] = inksOf(task);
  const dimmed = selected ? selected !== task.owner : trial?.length > 0;
  pen.globalAlpha = dimmed ? 0.36 : 1;
  if (left - setup >= 1)
    rectangle(pen, hatch(pen, "#eef0f4", "#98a2b3"), setup, top + height * 0.2, left - setup, height * 0.6);
  if (width < 6) rectangle(pen, fill, left, top, width, height);
  else {
    box(pen, left, top, width, height);
    pen.fillStyle = fill;
    pen.fill();
  }
  if (task.status === "waiting" && task.setupStart < now + model.freeze) {
    Object.assign(pen, { strokeStyle: INK.frozen, lineWidth: 1.5 });
    box(pen, left + 0.75, top + 0.75, Math.max(0, width - 1.5), height - 1.5);
    pen.stroke();
  }
  if (task.owner.lateBy && task.status !== "done") rectangle(pen, INK.bad, left, top + height - 2.5, width, 2.5);
  if (width > 20) drawLabel(pen, task, dimmed ? INK.text : text, Math.max(left, view.left), left + width, top, height);
  if (changed?.size && changed.has(keyOf(task))) {
    dot(pen, left + Math.max(width / 2, width - 5), top + 1, 4.5, "#fff");
    dot(pen, left + Math.max(width / 2, width - 5), top + 1, 3.25, INK.moved);
  }
}

function drawLabel(pen, task, ink, left, right, top, height) {
  const [name, tall] = [shortened(pen, task.order, right - left - 5), height >= 34];
  if (!name) return;
  Object.assign(pen, { fillStyle: ink, font: font(11.5, 600) });
  pen.fillText(name, left + 4, top + height / 2 - (tall ? 7 : 0));
  if (!tall) return;
  const [operation, room] = [operationName(task.operation), right - left - 2];
  const full = task.toolSet ? `${operation} · ${task.toolSet}` : operation;
  const text = shortened(pen, full, room) === full ? full : shortened(pen, operation, room);
  pen.font = font(11);
  pen.fillText(text, left + 4, top + height / 2 + 8);
}
