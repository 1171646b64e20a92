// The Gantt by keyboard. The arrows move the task in hand; or else go from the chosen task to the next; or else pan.

import { stepOf } from "./draw-edges.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 0.7, "=": 0.7, "-": 1 / 0.7 };

/** Says whether the key meant anything. */
export function takeKey({ key, shiftKey }, gantt, board) {
  const { view } = gantt;
  const { model, task, move } = gantt.scene;
  const [dx, dy] = ARROWS[key] ?? [];
  const go = (next) => next && (board.choose(next), gantt.revealPlace(next.row, next.start));
  if (ZOOMS[key]) view.zoom(ZOOMS[key], view.width / 2);
  else if (move && ARROWS[key]) {
    move.nudge(dx * stepOf(view, shiftKey ? 100 : 12), dy, model);
    gantt.revealPlace(model.rowOf.get(move.machine), move.start);
  } else if (move && key === "Enter") move.drop();
  else if (move) return false;
  else if (ARROWS[key] && task && !shiftKey) go(dx ? beside(task, dx, model) : across(task, dy, model));
  else if (ARROWS[key]) view.pan(80 * dx, 80 * dy);
  else if (key === "Enter" && task) board.pickUp(task);
  else if (key === "Enter") go(firstInView(view, model));
  else if (key.toLowerCase() === "l" && task) board.toggleLock(task);
  else return false;
  return true;
}

function beside(task, step, { machines }) {
  const { tasks } = machines[task.row];
  return tasks[tasks.indexOf(task) + step];
}

function across(task, step, { machines }) {
  let row = task.row + step;
  while (machines[row]?.tasks.length === 0) row += step;
  const distance = (other) => Math.abs(other.start - task.start);
  return machines[row]?.tasks.reduce((best, other) => (distance(other) < distance(best) ? other : best));
}

function firstInView(view, { tasks }) {
  const waiting = tasks.filter((task) => task.status === "waiting");
  const isInView = (task) => task.row >= view.rowAt(view.top) && task.end > view.from && task.start < view.to;
  return waiting.find(isInView) ?? waiting[0] ?? tasks[0];
}
