// The Gantt's data, unpacked from what gantt.py sends. Moments become POSIX seconds.

import { span, when } from "./time.js";
import { t } from "./words.js";

const STATUS = ["waiting", "running", "done"];
const LOCKS = [null, "machine", "start"];
const NUMBERS_IN_TASK = 14;

export const keyOf = (task) => `${task.order}\n${task.lot}\n${task.operation}`;
export const isOpen = (order) => !["done", "cancelled"].includes(order.state);
export const pageOfOperator = (operator) => `/operators/${encodeURIComponent(operator)}`;
export const pageOf = (machine) => `/machines/${encodeURIComponent(machine)}`;

export function unpack(data) {
  const at = (ticks) => (ticks == null ? null : data.origin + ticks * data.tick);
  const windows = (list) => list.map((window) => window.map(at));
  const orders = data.orders.map(([id, product, quantity, priority, state, due, end, reason, scrap, needs], place) => {
    const lateBy = due != null && end > due ? (end - due) * data.tick : 0;
    const facts = { id, place, product, quantity, priority, state, reason, scrap, lateBy };
    return { ...facts, due: at(due), end: at(end), needs, tasks: [], parts: [], assemblies: [], idleLocks: [] };
  });
  const orderById = new Map(orders.map((order) => [order.id, order]));
  for (const order of orders) if (order.needs) joinParts(order, orderById);
  const machines = data.machines.map((machine, row) => {
    const tasks = tasksOf(machine, row, orders, data, at);
    if (machine.batch_size) joinLoads(tasks);
    const hours = { breaks: windows(machine.breaks), unavailable: windows(machine.unavailable) };
    return { ...machine, ...hours, out: machine.out?.map(at), tasks, lanes: machine.unlimited ? fillLanes(tasks) : 1 };
  });
  const tasks = machines.flatMap((machine) => machine.tasks);
  const operators = data.operators.map((operator) => ({
    ...operator,
    breaks: windows(operator.breaks),
    absences: operator.absences.map(([from, until, reason]) => [at(from), at(until), reason]),
    attendance: attendanceOf(operator, tasks, at),
  }));
  // A paused or blocked order has tasks that are locked and yet not in the plan.
  const idleLocks = data.locks
    .map(([order, lot, operation, machine, start]) => ({ order, lot, operation, machine, start: at(start) }))
    .filter((lock) => orderById.get(lock.order)?.tasks.every((it) => !it.lock || keyOf(it) !== keyOf(lock)));
  for (const lock of idleLocks) orderById.get(lock.order).idleLocks.push(lock);
  // The agent words a late order's alert once, and keeps it while the order is on hold.
  const alerts = data.alerts.flatMap((alert) => {
    if (alert.kind !== "order.late") return [alert];
    const lateBy = orderById.get(alert.subject)?.lateBy;
    return lateBy ? [{ ...alert, params: { ...alert.params, span: span(lateBy) } }] : [];
  });
  const open = orders.filter((order) => order.state !== "done");
  return {
    ...data,
    at,
    machines,
    operators,
    orders,
    orderById,
    tasks,
    idleLocks,
    alerts,
    rowOf: new Map(machines.map((machine, row) => [machine.id, row])),
    late: open.filter((order) => order.lateBy).sort((a, b) => b.lateBy - a.lateBy),
    blocked: open.filter((order) => order.state === "blocked"),
  };
}

function tasksOf(machine, row, orders, { names, tick }, at) {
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
      recipe: names[numbers[i + 10]],
      wait: numbers[i + 11] * tick,
      lock: LOCKS[numbers[i + 12]],
      scrap: numbers[i + 13],
      attendance: [],
      load: null,
      lane: 0,
    };
    tasks.push(task);
    owner.tasks.push(task);
  }
  return tasks;
}

function joinParts(assembly, orderById) {
  for (const [operation, ids] of Object.entries(assembly.needs)) {
    for (const id of ids) {
      assembly.parts.push({ id, operation, order: orderById.get(id) });
      orderById.get(id)?.assemblies.push(assembly);
    }
  }
}

/** What overlaps in an oven is one load: reports of its start come one by one. */
function joinLoads(tasks) {
  let load;
  for (const task of tasks) {
    const joins = load?.status === task.status && (task.start === load.start || task.start < load.end - 1);
    if (!joins) load = { tasks: [], pieces: 0, status: task.status, start: task.start, end: task.end };
    load.tasks.push(task);
    load.pieces += task.quantity;
    load.end = Math.max(load.end, task.end);
    task.load = load;
  }
}

/** Gives each task the first lane that is free, and says how many there are. */
function fillLanes(tasks) {
  const ends = [];
  for (const task of [...tasks].sort((a, b) => a.setupStart - b.setupStart)) {
    const free = ends.findIndex((end) => end <= task.setupStart);
    task.lane = free < 0 ? ends.length : free;
    ends[task.lane] = task.end;
  }
  return Math.max(1, ends.length);
}

function attendanceOf({ id, attendance: numbers }, tasks, at) {
  const stretches = [];
  for (let i = 0; i < numbers.length; i += 4) {
    const [task, phase] = [tasks[numbers[i]], numbers[i + 1] ? "setup" : "work"];
    stretches.push({ task, operator: id, phase, start: at(numbers[i + 2]), end: at(numbers[i + 3]) });
    task.attendance.push(stretches.at(-1));
  }
  return stretches;
}

/** The task of this model that is the same work as another model's, unless that has been done. */
export function twinOf(task, model) {
  const tasks = model?.orderById.get(task?.order)?.tasks.filter((it) => keyOf(it) === keyOf(task)) ?? [];
  return tasks.find((it) => (it.status === "done") === (task.status === "done")) ?? tasks[0];
}

/** The order, all its parts, and the assemblies that it goes into. */
export function familyOf(order) {
  const [below, above] = [new Set([order]), new Set([order])];
  for (const it of below) for (const part of it.parts) if (part.order) below.add(part.order);
  for (const it of above) for (const assembly of it.assemblies) above.add(assembly);
  return new Set([...below, ...above]);
}

export const absenceAt = (operator, at) =>
  operator.absences.find(([from, until]) => from <= at && at < (until ?? Infinity));

export function presenceText(operator, at) {
  const absence = absenceAt(operator, at);
  if (absence) return absence[1] ? t("absent until {time}", { time: when(absence[1]) }) : t("absent");
  return operator.breaks.some(([from, until]) => from <= at && at < until) ? t("off shift") : t("present");
}

export function stateText(machine) {
  const until = machine.state === "down" && machine.out?.[1];
  return until ? t("down until {time}", { time: when(until) }) : t(machine.state);
}

export const lateText = (seconds) => t("{span} late", { span: span(seconds) });
