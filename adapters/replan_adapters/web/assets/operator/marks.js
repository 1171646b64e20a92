// Which tasks changed since the operator last said "seen". It outlasts a reload of the page.

import { keyOf } from "../model.js";
import { Stored } from "./stored.js";

const NEAR = 10;

export class Marks {
  #stored;

  constructor(name) {
    this.#stored = new Stored(`marks ${name}`, { tasks: null, marks: {}, reason: null }, "sessionStorage");
  }

  get #state() {
    return this.#stored.value;
  }

  get any() {
    return this.#state.reason != null;
  }

  get reason() {
    return this.#state.reason;
  }

  /** "new", "sooner" or "changed", if the task is marked. */
  of(task) {
    return task.status === "waiting" ? this.#state.marks[keyOf(task)] : undefined;
  }

  compare(list) {
    const tasks = list.tasks.map((task) => ({ key: keyOf(task), quantity: task.quantity, status: task.status }));
    const before = this.#state.tasks ?? tasks;
    const fresh = marksBetween(before, tasks);
    const listed = new Set(tasks.map((task) => task.key));
    const lostWork = before.slice(0, NEAR).some((task) => task.status === "waiting" && !listed.has(task.key));
    const marks = Object.entries({ ...fresh, ...this.#state.marks }).filter(([key]) => listed.has(key));
    const { code, params } = list;
    const reason = lostWork || Object.keys(fresh).length ? { code, params, reason: list.reason } : this.#state.reason;
    this.#stored.value = { tasks, marks: Object.fromEntries(marks), reason };
  }

  clear() {
    this.#stored.value = { ...this.#state, marks: {}, reason: null };
  }
}

function marksBetween(before, after) {
  const places = new Map(before.map((task, place) => [task.key, place]));
  // A long list is cut off, so what turns up at its end as work gets done is no news.
  const lastKnown = after.map((task) => places.has(task.key)).lastIndexOf(true);
  const isRefill = (place) => place > lastKnown && place >= NEAR && after.length <= before.length;
  const marks = {};
  let earliestBehind = Infinity;
  for (let place = after.length - 1; place >= 0; place--) {
    const { key, quantity, status } = after[place];
    const was = places.get(key);
    if (status !== "waiting") continue;
    if (was == null && !isRefill(place)) marks[key] = "new";
    else if (was > earliestBehind) marks[key] = "sooner";
    else if (was != null && before[was].quantity !== quantity) marks[key] = "changed";
    earliestBehind = Math.min(earliestBehind, was ?? Infinity);
  }
  return marks;
}
