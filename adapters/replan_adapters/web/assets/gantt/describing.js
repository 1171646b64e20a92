// What the tooltip says, a line each. The first is its heading, and false ones are left out.

import { lateText, presenceText, stateText } from "../model.js";
import { now, span, stretch, when } from "../time.js";
import { said, t, taskName } from "../words.js";
import { lengthOf, phasesOf } from "./hours.js";

const MOST_MEMBERS = 8;
const joined = (...parts) => parts.filter(Boolean).join(" · ");

export function attendanceText({ attendance }) {
  const names = (phase) =>
    [...new Set(attendance.filter((it) => it.phase === phase).map((it) => it.operator))].join(", ");
  const [setup, work] = [names("setup"), names("work")];
  return joined(setup && t("Set up by {names}", { names: setup }), work && t("Worked by {names}", { names: work }));
}

export function loadText({ load, row, recipe }, model) {
  const filling = { pieces: load.pieces, size: model.machines[row].batch_size };
  return joined(t("Load of {pieces} pieces, room for {size}", filling), recipe);
}

/** Where and how a task runs. */
export function factsOf(task, model) {
  const { setup, work } = phasesOf(task, model);
  const tool = task.toolChange ? t("Change to {tool}", { tool: task.toolSet }) : task.toolSet;
  return [
    joined(task.machine, stretch(task.start, task.end)),
    joined(
      setup.length > 0 && `${t("setup")} ${span(lengthOf(setup))}`,
      `${t("working")} ${span(lengthOf(work))}`,
      tool,
    ),
    attendanceText(task),
    task.wait > 0 && t("Then waits {span}", { span: span(task.wait) }),
    task.scrap > 0 && t("{n} scrapped", { n: task.scrap }),
    task.lock && (task.lock === "start" ? t("Locked to its machine and start") : t("Locked to its machine")),
  ];
}

export function describeTask(task, model) {
  const { owner, load } = task;
  const others = load?.tasks.filter((it) => it !== task) ?? [];
  return [
    taskName(task),
    joined(`${task.quantity} × ${owner.product}`, t(owner.priority), t(task.status)),
    ...factsOf(task, model),
    owner.due != null && joined(`${t("Due")} ${when(owner.due)}`, owner.lateBy && lateText(owner.lateBy)),
    load && loadText(task, model),
    ...others.slice(0, MOST_MEMBERS).map((it) => `+ ${taskName(it)} · ${it.quantity} × ${it.owner.product}`),
    others.length > MOST_MEMBERS && t("and {n} more", { n: others.length - MOST_MEMBERS }),
  ];
}

export function describeRow(row) {
  if (!row.tasks) return [row.id, row.skills.join(", "), presenceText(row, now()), t("Click for their list")];
  const kind = row.batch_size
    ? t("Oven for {n} pieces", { n: row.batch_size })
    : row.unlimited && t("Any number of tasks at once");
  return [row.id, kind, stateText(row), said(row), t("Click for its dispatch list")];
}
