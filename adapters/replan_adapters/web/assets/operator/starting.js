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

const isAbsent = (task) => whereIs(task).tone === "away" || task.card.skips.length > 0;

/** `remarks` are the caller's own reasons to ask. */
export async function reportStart(tasks, remarks = []) {
  const [{ card }] = tasks;
  const absent = tasks.filter(isAbsent);
  const notes = [
    ...remarks,
    card.machine_is_down && t("The machine is down. A start says that it runs again."),
    card.machine_is_busy && t("Other work is still running on this machine."),
    !card.is_next && t("It is not the next on the list. The plan will be fitted around it."),
  ].filter(Boolean);
  if (!absent.length && !notes.length) return start(tasks);

  const paragraphs = notes.map((note) => h("p", null, note));
  if (tasks.length > 1) return askForLoad(tasks, paragraphs);
  const action = { label: labelFor(tasks), tone: absent.length ? "danger" : "primary", run: () => start(tasks) };
  const warnings = absent.map((task) => h(".question", null, h("b", null, whereIs(task).text), warning(task)));
  ask(t("Start {task}?", { task: taskName(tasks[0]) }), [warnings, paragraphs], [action]);
}

function labelFor(tasks) {
  if (tasks.some((task) => task.card.skips.length)) return t("Skip and start");
  return tasks.some(isAbsent) ? t("Start anyway") : t("Start work");
}

/** Only the lots that are here are ticked at first. */
function askForLoad(tasks, paragraphs) {
  const boxes = tasks.map((task) => h("input", { type: "checkbox", checked: !isAbsent(task) }));
  const chosen = () => tasks.filter((_, place) => boxes[place].checked);
  const lot = (task, place) => {
    const name = h("b", null, `${taskName(task)} · ${whereIs(task).text}`);
    const words = h("div", null, name, isAbsent(task) && warning(task));
    return h(`label.option.lot.${isAbsent(task) ? "away" : ""}`, null, boxes[place], words);
  };
  const run = () => {
    if (!chosen().length) throw new Error(t("Tick the lots that go in."));
    return start(chosen());
  };
  const label = h("span", null, labelFor(chosen()));
  const dialog = ask(t("Which lots go in?"), [tasks.map(lot), paragraphs], [{ label, tone: "primary", run }]);
  dialog.addEventListener("input", () => (label.textContent = labelFor(chosen())));
}

function warning(task) {
  const operations = listed(task.card.skips.map(operationName));
  return [
    h("p", null, whereIs(task).detail),
    operations &&
      h("p", null, t("Starting here skips {operations}: the plan will count that as done.", { operations })),
  ];
}
