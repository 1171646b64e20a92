// What an operator reports of running work and of the machine, and taking it back.

import { newEvent } from "../agent.js";
import { ask } from "../dialog.js";
import { field, h, toast } from "../dom.js";
import { now, span } from "../time.js";
import { operationName, t, taskName } from "../words.js";
import { reasonChoice, reasonName, stepper } from "./controls.js";
import { consequence, countEvent, countForm, madeAgain } from "./counts.js";
import { enter, entries } from "./place.js";
import { listed } from "./where.js";

const OUTAGES = [1800, 3600, 7200, 14400, 28800];

/** Its button says what it will bring about, as `label` has that for the present entries. */
function askFor(title, body, label, tone, run) {
  const words = h("span", null, label());
  const dialog = ask(title, body, [{ label: words, tone, run }]);
  dialog.addEventListener("input", () => (words.textContent = label()));
}

const saying = (action, n) => (n ? t("{action}, and make {n} again", { action, n }) : action);
const sumAgain = (forms) => forms.reduce((sum, form) => sum + form.madeAgain(), 0);

function askCounts(tasks, type, action, tone) {
  const forms = tasks.map((task) => countForm(task, type, tasks.length > 1));
  const label = () => saying(forms.every((form) => form.isSetAside()) ? t("Set aside") : action, sumAgain(forms));
  const each = (name) => forms.map((form) => form[name]());
  const title = tasks.length > 1 ? t("The load of {machine}", tasks[0]) : taskName(tasks[0]);
  const body = forms.map((form) => form.node);
  askFor(title, body, label, tone, () => enter(each("event"), each("text").join(" · ")));
}

export const reportFinish = (tasks) => askCounts(tasks, "task.finished", t("Finish work"), "finish");
export const reportSoFar = (tasks) => askCounts(tasks, "task.progress", t("Report"), "primary");
export const setAside = (tasks) => askCounts(tasks, "task.paused", t("Set aside"), "primary");

export function reportScrap(task) {
  const { quantity, card } = task;
  const uncounted = Math.max(0, quantity - card.good - card.scrap);
  const pieces = stepper(t("Pieces to scrap"), 1, 1, uncounted + card.good);
  const wereGood = h("input", { type: "checkbox" });
  const reason = reasonChoice("");
  reason.node.classList.add("question");
  const label = () => {
    reason.heading.textContent = t("Why the scrap? {effect}", { effect: consequence(task, pieces.value()) });
    return saying(t("Scrap them"), madeAgain(task, pieces.value()));
  };
  const run = () => {
    const n = pieces.value();
    const good = Math.max(0, card.good - (wereGood.checked ? n : Math.max(0, n - uncounted)));
    const text = t("{task}: {n} scrapped ({reason})", { task: taskName(task), n, reason: reasonName(reason.value()) });
    return enter([countEvent("task.progress", task, good, card.scrap + n, reason.value())], text);
  };
  const counted = card.good > 0 && h("label.option", null, wereGood, h("span", null, t("They were counted as good")));
  askFor(taskName(task), [pieces.node, counted, reason.node], label, "danger", run);
}

export function reportRework(task) {
  const pieces = stepper(t("Pieces to rework"), 1, 1, task.quantity);
  const operations = [...task.card.before, task.operation];
  const usual = task.card.good ? task.operation : task.card.before.at(-1);
  const options = operations.map((value) => h("option", { value, selected: value === usual }, operationName(value)));
  const back = h("select", null, options);
  const reason = reasonChoice("");
  reason.node.classList.add("question");
  const names = () => ({ task: taskName(task), n: pieces.value(), operation: operationName(back.value) });
  const label = () => {
    const again = listed(operations.slice(back.selectedIndex).map(operationName));
    const effect = t("They become a lot of their own, which goes through {operations}.", { operations: again });
    reason.heading.textContent = t("Why the rework? {effect}", { effect });
    return t("Send {n} back to {operation}", names());
  };
  const run = () => {
    const fields = { quantity: pieces.value(), operation: back.value, reason: reasonName(reason.value()) };
    const event = newEvent("lot.split", { order: task.order, lot: task.lot, ...fields });
    return enter([event], t("{task}: {n} sent back to {operation}", names()));
  };
  askFor(taskName(task), [pieces.node, field(t("Back to"), back), reason.node], label, "primary", run);
}

/** The pieces that are done come first, or the plan would have all of them made on another machine. */
export function reportBreakdown(machine, running) {
  const forms = running.map((task) => countForm(task, "task.progress", true));
  // A 0 that stands there already is easily sent unread.
  if (running.length === 1 && !running[0].card.good) forms[0].good.value = "";
  const lengths = [
    h("option", { value: "" }, t("Not known")),
    OUTAGES.map((value) => h("option", { value }, span(value))),
  ];
  const body = [
    h(
      ".pair",
      null,
      field(t("What is wrong?"), h("input", { name: "reason", maxlength: 200, placeholder: t("optional") })),
      field(t("For how long?"), h("select", { name: "length" }, lengths)),
    ),
    forms.length > 0 && h("h3", null, t("How many pieces are done? The rest is planned again.")),
    forms.map((form) => form.node),
  ];
  const run = ({ reason, length }) => {
    const until = length ? new Date((now() + Number(length)) * 1000).toISOString() : undefined;
    const counted = forms.filter((form) => form.hasNews());
    const down = newEvent("machine.down", { machine, reason: reason || undefined, until });
    const texts = [t("{machine} has broken down", { machine }), ...counted.map((form) => form.text())];
    return enter([...counted.map((form) => form.event()), down], texts.join(" · "));
  };
  askFor(t("{machine} has broken down", { machine }), body, () => saying(t("Report"), sumAgain(forms)), "danger", run);
}

export const reportRepair = (machine) =>
  enter([newEvent("machine.up", { machine })], t("{machine} runs again", { machine }));

export function askToUndo(entry) {
  const run = async () => toast((await entries.undo(entry)) ?? t("Undone"));
  const body = [h("p.question", null, entry.text), h("p", null, t("The floor will be as if it had not been entered."))];
  ask(t("Undo this entry?"), body, [{ label: t("Undo it"), tone: "danger", run }]);
}
