// The Gantt's bars: a task, an oven's load, and a stretch of an operator's time.

import { keyOf } from "../model.js";
import { operationName } from "../words.js";
import { openStretches, phasesOf } from "./hours.js";
import {
  INK,
  box,
  dot,
  font,
  hatch,
  inksOf,
  padlock,
  rectangle,
  shortened,
  shortenedId,
  tag,
  widthOf,
} from "./paint.js";

const DIMMED = 0.45;
const RANKS = { normal: 1, high: 2, urgent: 3 };

export const laneOf = (view, model, task) => view.lane(task.row, task.lane, model.machines[task.row].lanes);

const edge = (view, moment) => Math.max(view.left - 8, Math.min(view.width + 8, view.x(moment)));
const setupHatch = (pen) => hatch(pen, "#eef0f4", INK.held);

const isDimmed = (task, { family, move }) => family && !move && !family.has(task.owner);

function bar(pen, ink, left, top, width, height) {
  if (width < 6) return rectangle(pen, ink, left, top, width, height);
  box(pen, left, top, width, height);
  pen.fillStyle = ink;
  pen.fill();
}

export function drawTask(pen, view, task, scene) {
  const members = task.load?.tasks ?? [task];
  if (task !== members[0]) return;
  const { model, now, changed } = scene;
  const [top, height] = laneOf(view, model, task);
  const [fill, text] = inksOf(members.reduce((a, b) => (RANKS[b.owner.priority] > RANKS[a.owner.priority] ? b : a)));
  const dimmed = members.every((it) => isDimmed(it, scene));
  const { setup, work } = phasesOf(task, model);
  pen.globalAlpha = dimmed ? DIMMED : 1;
  for (const [from, to] of openStretches(task.setupStart, task.end, [...setup, ...work]))
    rectangle(pen, INK.held, edge(view, from), top + height / 2, edge(view, to) - edge(view, from), 1);
  for (const [from, to] of setup) {
    const width = edge(view, to) - edge(view, from);
    if (width >= 1) rectangle(pen, setupHatch(pen), edge(view, from), top + height * 0.2, width, height * 0.6);
  }
  const isFrozen = task.status === "waiting" && task.setupStart < now + model.freeze;
  const isLate = task.status !== "done" && members.some((it) => it.owner.lateBy);
  let [left, width] = [0, 0];
  for (const [from, to] of work) {
    const [x, size] = [edge(view, from), Math.max(1, edge(view, to) - edge(view, from) - 1)];
    bar(pen, fill, x, top, size, height);
    if (isFrozen) {
      Object.assign(pen, { strokeStyle: INK.frozen, lineWidth: 1.5 });
      box(pen, x + 0.75, top + 0.75, Math.max(0, size - 1.5), height - 1.5);
      pen.stroke();
    }
    if (isLate) rectangle(pen, INK.bad, x, top + height - 2.5, size, 2.5);
    if (size > width) [left, width] = [x, size];
  }
  const [ink, right] = [dimmed ? INK.text : text, Math.min(left + width, view.width)];
  left = Math.max(left, view.left);
  if (members.some((it) => it.lock)) {
    padlock(pen, left + Math.min(8, width / 2), top + height / 2, width < 12 ? INK.text : ink);
    left += 11;
  }
  if (right - left > 20) drawLabel(pen, labelOf(pen, task, model, right - left - 5), ink, left, top, height);
  if (changed?.size && members.some((it) => changed.has(keyOf(it)))) {
    dot(pen, right - Math.min(width / 2, 5), top + 1, 4.5, "#fff");
    dot(pen, right - Math.min(width / 2, 5), top + 1, 3.25, INK.moved);
  }
  const scrap = members.reduce((sum, it) => sum + it.scrap, 0);
  if (scrap && width > (height >= 34 ? 24 : 64))
    tag(pen, `−${scrap}`, right - widthOf(pen, `−${scrap}`) / 2 - 5, top + height - 8, INK.bad);
  else if (scrap) dot(pen, right - width / 2, top + 2, 4, INK.bad);
}

/** What goes on the first line and the second, and on a bar that has room for only one. */
function labelOf(pen, task, model, room) {
  const fitting = (...texts) => texts.find((text) => widthOf(pen, text) <= room);
  const [id, operation] = [shortenedId(pen, task.order, room), operationName(task.operation)];
  if (!task.load) {
    const second =
      fitting(task.toolSet ? `${operation} · ${task.toolSet}` : operation) ?? shortened(pen, operation, room);
    return [id, second, id];
  }
  const { tasks, pieces } = task.load;
  const filling = `${pieces}/${model.machines[task.row].batch_size}`;
  const orders = [...new Set(tasks.map((it) => it.order))];
  const more = orders.length > 1 ? ` +${orders.length - 1}` : "";
  const names = fitting(orders.join(" + ")) ?? shortenedId(pen, task.order, room - widthOf(pen, more)) + more;
  return [
    names,
    fitting(`${task.recipe ?? operation} · ${filling}`, filling) ?? "",
    fitting(`${names} · ${filling}`) ?? names,
  ];
}

function drawLabel(pen, [first, second, only], ink, left, top, height) {
  if (!first || height < 12) return;
  const tall = height >= 34;
  Object.assign(pen, { fillStyle: ink, font: font(11.5, 600) });
  pen.fillText(tall ? first : only, left + 4, top + height / 2 - (tall ? 7 : 0));
  if (!tall) return;
  pen.font = font(11);
  pen.fillText(second, left + 4, top + height / 2 + 8);
}

export function drawAttendance(pen, view, { task, phase, start, end }, row, scene) {
  const [top, height] = view.lane(row);
  const [left, right] = [edge(view, start), edge(view, end)];
  const [fill, text] = phase === "setup" ? ["#d3d9e4", INK.text] : inksOf(task);
  const dimmed = isDimmed(task, scene);
  pen.globalAlpha = dimmed ? DIMMED : 1;
  bar(pen, fill, left, top, Math.max(1, right - left - 1), height);
  if (phase === "setup") rectangle(pen, hatch(pen, "transparent", "#aab3c2"), left, top, right - left - 1, height);
  const room = right - Math.max(left, view.left) - 6;
  if (room < 15) return;
  const [id, both] = [shortenedId(pen, task.order, room), `${task.order} · ${task.machine}`];
  const label = [id, widthOf(pen, task.machine) <= room ? task.machine : "", widthOf(pen, both) <= room ? both : id];
  drawLabel(pen, label, dimmed ? INK.text : text, Math.max(left, view.left), top, height);
}
