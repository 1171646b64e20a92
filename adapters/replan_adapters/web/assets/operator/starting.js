// Starting a task or an oven's load. Whatever is unusual about it is asked first.

import { ask } from "../dialog.js";
import { h } from "../dom.js";
import { operationName, t, taskName } from "../words.js";
import { enter, taskEvent } from "./place.js";
import { listed, whereIs } from "./where.js";

const start = (tasks) =>
  enter(
    tasks.map((task) => taskEvent("task.started", task)),
    t("{task} started", { task: listed(tasks.map(taskName)) }),
  );

/** `remarks` are the caller's own reasons to ask. */
export async function reportStart(tasks, remarks = []) {
  const [{ card }] = tasks;
  const absent = tasks.filter((task) => whereIs(task).tone === "away" || task.card.skips.length);
  const present = tasks.filter((task) => !absent.includes(task));
  const notes = [
    ...remarks,
    card.machine_is_down && t("The machine is down. A start says that it runs again."),
    card.machine_is_busy && t("Other work is still running on this machine."),
    !card.is_next && t("It is not the next on the list. The plan will be fitted around it."),
  ].filter(Boolean);
  if (!absent.length && !notes.length) return start(tasks);

  const all = { label: t("Start work"), tone: "primary", run: () => start(tasks) };
  const skips = absent.some((task) => task.card.skips.length);
  const anyway = { ...all, label: skips ? t("Skip and start") : t("Start anyway"), tone: "danger" };
  const without = { label: t("Start what is here"), tone: "primary", run: () => start(present) };
  ask(
    tasks.length > 1 ? t("Start this load?") : t("Start {task}?", { task: taskName(tasks[0]) }),
    [absent.map((task) => warning(task, tasks.length > 1)), notes.map((note) => h("p", null, note))],
    !absent.length ? [all] : present.length ? [without, anyway] : [anyway],
  );
}

function warning(task, isNamed) {
  const { text, detail } = whereIs(task);
  const operations = listed(task.card.skips.map(operationName));
  return h(
    ".question",
    null,
    h("b", null, isNamed && `${taskName(task)} · `, text),
    h("p", null, detail),
    operations &&
      h("p", null, t("Starting here skips {operations}: the plan will count that as done.", { operations })),
  );
}
