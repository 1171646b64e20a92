// The Gantt's data, unpacked from what gantt.py sends. Moments become POSIX seconds.

import { span, when } from "./time.js";
import { t } from "./words.js";

const STATUS = ["waiting", "running", "done"];
const NUMBERS_IN_TASK = 10;

export const keyOf = (task) => `${task.order}\n${task.lot}\n${task.operation}`;
export const pageOf = (machine) => `/machines/${encodeURIComponent(machine)}`;

export function unpack(data) {
  const at = (ticks) => (ticks == null ? null : data.origin + ticks * data.tick);
  const orders = data.orders.map(([id, product, quantity, priority, state, due, end, reason], place) => {
    const lateBy = due != null && end > due ? (end - due) * data.tick : 0;
    return { id, place, product, quantity, priority, state, due: at(due), end: at(end), lateBy, reason, tasks: [] };
  });
  const machines = data.machines.map((machine, row) => ({
    ...machine,
    out: machine.out?.map(at),
    breaks: machine.breaks.map((window) => window.map(at)),
    unavailable: machine.unavailable.map((window) => window.map(at)),
    tasks: tasksOf(machine, row, orders, data.names, at),
  }));
  const open = orders.filter((order) => order.state !== "done");
  return {
    ...data,
    at,
    machines,
    orders,
    orderById: new Map(orders.map((order) => [order.id, order])),
    rowOf: new Map(machines.map((machine, row) => [machine.id, row])),
    late: open.filter((order) => order.lateBy).sort((a, b) => b.lateBy - a.lateBy),
    blocked: open.filter((order) => order.state === "blocked"),
    taskCount: machines.reduce((sum, machine) => sum + machine.tasks.length, 0),
  };
}

function tasksOf(machine, row, orders, names, at) {
  const [numbers, tasks] = [machine.tasks, []];
  for (let i = 0; i < numbers.length; i += NUMBERS_IN_TASK) {
    const [owner, start] = [orders[numbers[i]], numbers[i + 4] + numbers[i + 5]];
    const task = {
      owner,
      row,
      machine: machine.id,
      order: owner.id,
      lot: numbers[i + 1],
      operation: names[numbers[i + 2]],
      quantity: numbers[i + 3],
      setupStart: at(numbers[i + 4]),
      start: at(start),
      end: at(start + numbers[i + 6]),
      status: STATUS[numbers[i + 7]],
      toolSet: names[numbers[i + 8]],
      toolChange: numbers[i + 9] === 1,
    };
    tasks.push(task);
    owner.tasks.push(task);
  }
  return tasks;
}

export function stateText(machine) {
  const until = machine.state === "down" && machine.out?.[1];
  return until ? t("down until {time}", { time: when(until) }) : t(machine.state);
}

export const lateText = (seconds) => t("{span} late", { span: span(seconds) });
