// What an operator reports: starts, finishes and breakdowns.

import { get, newEvent, send } from "../agent.js";
import { ask } from "../dialog.js";
import { field, h, toast } from "../dom.js";
import { now, span } from "../time.js";
import { t, taskName } from "../words.js";

const OUTAGES = [1800, 3600, 7200, 14400, 28800];

const named = ({ order, lot, operation, machine }) => ({ order, lot, operation, machine });

async function report(type, fields, confirmation) {
  toast((await send([newEvent(type, fields)])) ?? confirmation);
}

const start = (task) => report("task.started", named(task), t("{task} started", { task: taskName(task) }));

export async function reportStart(task, button) {
  button.disabled = true;
  await start(task).catch((error) => toast(error.message, "bad"));
  button.disabled = false;
}

export function startOutOfTurn(task) {
  const body = h("p", null, t("It is not the next on the list. The plan will be fitted around it."));
  ask(taskName(task), body, [{ label: t("Start work"), tone: "primary", run: () => start(task) }]);
}

export async function reportFinish(task, button) {
  button.disabled = true;
  // A finish states totals, so it must begin from the scrap that a counter or a terminal has reported.
  await get("/board/scrap", named(task)).then(
    (scrapped) => askCounts(task, scrapped),
    (error) => toast(error.message, "bad"),
  );
  button.disabled = false;
}

function askCounts(task, scrapped) {
  const counter = (name, value) =>
    h("input", { name, value, type: "number", inputmode: "numeric", min: 0, max: task.quantity, required: true });
  const [good, scrap] = [counter("good", task.quantity - scrapped), counter("scrap", scrapped)];
  // Good pieces follow the scrap until the operator counts them.
  let counted = false;
  good.addEventListener("input", () => (counted = true));
  scrap.addEventListener("input", () => counted || (good.value = Math.max(0, task.quantity - scrap.value)));
  const run = (values) => {
    const counts = { good: Number(values.good), scrap: Number(values.scrap) };
    if (counts.good + counts.scrap > task.quantity)
      throw new Error(t("The task has only {n} pieces", { n: task.quantity }));
    return report("task.finished", { ...named(task), ...counts }, t("{task} finished", { task: taskName(task) }));
  };
  ask(
    taskName(task),
    [stepper(t("Good"), good), stepper(t("Scrap"), scrap)],
    [{ label: t("Finish work"), tone: "finish", run }],
  );
}

function stepper(label, input) {
  const step = (sign, by) => {
    const onclick = () => {
      input.stepUp(by);
      input.dispatchEvent(new Event("input"));
    };
    return h("button", { type: "button", "aria-label": `${sign}1 ${label}`, onclick }, sign);
  };
  return h(".stepper", null, field(label, input), step("−", -1), step("+", 1));
}

export function reportBreakdown(machine) {
  const lengths = [
    h("option", { value: "" }, t("Not known")),
    OUTAGES.map((value) => h("option", { value }, span(value))),
  ];
  const body = [
    field(t("What is wrong?"), h("input", { name: "reason", maxlength: 200, placeholder: t("optional") })),
    field(t("For how long?"), h("select", { name: "length" }, lengths)),
  ];
  const run = ({ reason, length }) => {
    const until = length ? new Date((now() + Number(length)) * 1000).toISOString() : undefined;
    return report("machine.down", { machine, reason: reason || undefined, until }, t("The breakdown is reported"));
  };
  ask(t("{machine} has broken down", { machine }), body, [{ label: t("Report"), tone: "danger", run }]);
}

export function reportRepair(machine) {
  report("machine.up", { machine }, t("Sent")).catch((error) => toast(error.message, "bad"));
}
