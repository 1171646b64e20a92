// Draws the Gantt. Only what is in view is touched, so a plan's size does not slow it.

import { said, t } from "../words.js";
import { drawAttendance, drawTask } from "./draw-bars.js";
import { drawAxis, drawNames, marksOf } from "./draw-edges.js";
import { drawChosen, drawIdleLocks, drawMove, drawMoves, drawPath, drawTried } from "./draw-marks.js";
import { firstAfter } from "./hours.js";
import { INK, font, hatch, rectangle, shortened } from "./paint.js";

/** The scene is {model, rows, now, selected, family, task, changed, tried, move}. */
export function draw(pen, view, scene) {
  const { model } = scene;
  const first = view.rowAt(view.top);
  const rows = scene.rows.slice(first, view.rowAt(view.height) + 1).map((it, i) => [it, first + i]);
  const [marks, from, to] = [marksOf(view), view.from, view.to];
  const height = Math.min(view.height, view.y(view.rows)) - view.top;
  pen.textBaseline = "middle";
  rectangle(pen, "#fff", 0, 0, view.width, view.height);
  for (const [, row] of rows) {
    if (row % 2) rectangle(pen, INK.stripe, 0, view.y(row), view.width, view.heightOf(row));
    rectangle(pen, INK.grid, 0, view.y(row + 1) - 1, view.width, 1);
  }
  for (const { at, midnight } of marks) {
    rectangle(pen, midnight ? "#cdd3de" : INK.grid, Math.round(view.x(at)), view.top, 1, height);
  }
  const now = view.x(scene.now);
  rectangle(pen, INK.freeze, now, view.top, view.x(scene.now + model.freeze) - now, height);
  for (const [it, row] of rows) {
    drawWindows(
      pen,
      view,
      it.breaks.slice(firstAfter(it.breaks, from), firstAfter(it.breaks, to) + 1),
      row,
      INK.closed,
    );
    if (it.tasks) {
      drawDowntime(pen, view, it, row);
      for (const task of it.tasks) if (task.end >= from && task.setupStart <= to) drawTask(pen, view, task, scene);
    } else {
      drawAbsences(pen, view, it, row);
      for (const one of it.attendance)
        if (one.end >= from && one.start <= to) drawAttendance(pen, view, one, row, scene);
    }
    pen.globalAlpha = 1;
  }
  drawSeams(pen, view, height);
  for (const drawMarks of [drawIdleLocks, drawMoves, drawPath, drawTried, drawChosen, drawMove])
    drawMarks(pen, view, scene);
  rectangle(pen, INK.now, Math.round(now) - 0.75, view.top, 1.5, height);
  drawNames(pen, view, rows, scene);
  if (scene.rows.length > model.machines.length)
    rectangle(pen, "#b6bdca", 0, view.y(model.machines.length) - 1, view.width, 1.5);
  drawAxis(pen, view, marks, scene);
}

function drawWindows(pen, view, windows, row, ink) {
  for (const [from, to] of windows) {
    const [left, right] = [Math.max(view.left, view.x(from)), Math.min(view.width, view.x(to ?? view.to))];
    if (left < right) rectangle(pen, ink, left, view.y(row), right - left, view.heightOf(row) - 1);
  }
}

function drawSeams(pen, view, height) {
  const { windows } = view.folds;
  for (const [from, to] of windows.slice(firstAfter(windows, view.from), firstAfter(windows, view.to) + 1)) {
    const width = Math.max(2, view.x(to) - view.x(from));
    rectangle(pen, hatch(pen, "transparent", "#8893a7"), view.x(from), view.top, width, height);
  }
}

function drawReason(pen, view, text, [from, to], row, ink) {
  const left = Math.max(view.left, view.x(from)) + 8;
  const room = Math.min(view.width, view.x(to ?? view.to)) - left - 4;
  Object.assign(pen, { font: font(12, 600), fillStyle: ink });
  pen.fillText(shortened(pen, text, room), left, view.y(row) + view.heightOf(row) / 2);
}

const red = (pen) => hatch(pen, "#fef3f2", "#f8b9b3");

function drawDowntime(pen, view, machine, row) {
  drawWindows(pen, view, machine.unavailable, row, red(pen));
  if (!machine.out) return;
  const isDown = machine.state === "down";
  drawWindows(pen, view, [machine.out], row, isDown ? red(pen) : hatch(pen, "#f4f5f8", "#d5dae3"));
  const lastEnd = machine.tasks.filter((task) => task.status !== "waiting").at(-1)?.end ?? 0;
  const free = [Math.max(machine.out[0], lastEnd), machine.out[1]];
  drawReason(pen, view, said(machine) || t(machine.state), free, row, isDown ? "#b42318" : INK.muted);
}

function drawAbsences(pen, view, { absences }, row) {
  drawWindows(pen, view, absences, row, red(pen));
  for (const absence of absences) drawReason(pen, view, absence[2] || t("absent"), absence, row, "#b42318");
}
