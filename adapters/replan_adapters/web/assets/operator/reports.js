// What an operator reports of running work and of the machine, and taking it back.

import { isUnanswered, newEvent } from "../agent.js";
import { ask } from "../dialog.js";
import { field, h, toast } from "../dom.js";
import { keyOf } from "../model.js";
import { now } from "../time.js";
import { operationName, reasonName, t, taskName } from "../words.js";
import { reasonChoice, stepper } from "./controls.js";
import { consequence, countEvent, countForm, madeAgain } from "./counts.js";
import { enter, entries, fetchList } from "./place.js";
import { listed } from "./where.js";

const OUTAGE_HOURS = [0.5, 1, 2, 4, 8];

/** `entryOf` gives the events and their text. The button says what they will bring about, as `label` has that. */
function askFor(title, body, label, tone, entryOf) {
  const words = h("span", null, label());
  let unanswered;
  const run = async (values) => {
    // It may have been stored, and must not be added to itself.
    const entry = unanswered ?? (await entryOf(values));
    await enter(...entry).catch((error) => {
      unanswered = isUnanswered(error) ? entry : undefined;
      throw error;
    });
  };
  const dialog = ask(title, body, [{ label: words, tone, run }]);
  dialog.addEventListener("input", () => ([words.textContent, unanswered] = [label(), undefined]));
}

/** A counter or another tablet may report while a dialog is open. */
async function latestOf(tasks) {
  const running = (await fetchList()).tasks.filter((it) => it.status === "running");
  const latest = tasks.map((task) => running.find((it) => keyOf(it) === keyOf(task)));
  const ended = tasks.find((_, place) => !latest[place]);
  if (ended) throw new Error(t("{task} no longer runs here. Cancel, and look at the list.", { task: taskName(ended) }));
  return latest;
}

/** Stops the entry, and puts new forms in place of those that would erase later reports. */
async function bringUpToDate(forms, tasks, remake) {
  const latest = await latestOf(tasks);
  const overtaken = [...forms.keys()].filter((place) => forms[place].isOvertakenBy(latest[place]));
  if (!overtaken.length) return;
  for (const place of overtaken) {
    const old = forms[place];
    forms[place] = remake(latest[place], old.carried());
    old.node.replaceWith(forms[place].node);
  }
  forms[0].node.dispatchEvent(new Event("input", { bubbles: true }));
  const counts = t("{good} good, {scrap} scrap", latest[overtaken[0]].card);
  throw new Error(t("Reported meanwhile: {counts}. Check the totals, and press again.", { counts }));
}

const saying = (action, n) => (n ? t("{action}, and make {n} again", { action, n }) : action);
const sumAgain = (forms) => forms.reduce((sum, form) => sum + form.madeAgain(), 0);

function askCounts(tasks, type, action, tone) {
  const formOf = (task, carried) => countForm(task, type, tasks.length > 1, carried);
  const forms = tasks.map((task) => formOf(task));
  const label = () => saying(forms.every((form) => form.isSetAside()) ? t("Set aside") : action, sumAgain(forms));
  const each = (name) => forms.map((form) => form[name]());
  const title = tasks.length > 1 ? t("The load of {machine}", tasks[0]) : taskName(tasks[0]);
  const body = forms.map((form) => form.node);
  askFor(title, body, label, tone, async () => {
    await bringUpToDate(forms, tasks, formOf);
    return [each("event"), each("text").join(" · ")];
  });
}

export const reportFinish = (tasks) => askCounts(tasks, "task.finished", t("Finish work"), "finish");
export const reportSoFar = (tasks) => askCounts(tasks, "task.progress", t("Report"), "primary");
export const setAside = (tasks) => askCounts(tasks, "task.paused", t("Set aside"), "primary");

export function reportScrap(task) {
  const { card } = task;
  const uncounted = ({ quantity, card }) => Math.max(0, quantity - card.good - card.scrap);
  const pieces = stepper(t("Pieces to scrap"), 1, 1, uncounted(task) + card.good);
  const wereGood = h("input", { type: "checkbox" });
  const reason = reasonChoice("");
  reason.node.classList.add("question");
  const label = () => {
    const ends = !wereGood.checked && pieces.value() >= uncounted(task);
    const effect = [consequence(task, pieces.value()), ends && t("All pieces are then counted, so the task ends.")];
    reason.heading.textContent = t("Why the scrap? {effect}", { effect: effect.filter(Boolean).join(" ") });
    return saying(t("Scrap them"), madeAgain(task, pieces.value()));
  };
  const run = async () => {
    const [n, [latest]] = [pieces.value(), await latestOf([task])];
    const good = Math.max(0, latest.card.good - (wereGood.checked ? n : Math.max(0, n - uncounted(latest))));
    const text = t("{task}: {n} scrapped ({reason})", { task: taskName(task), n, reason: reasonName(reason.value()) });
    return [[countEvent("task.progress", latest, good, latest.card.scrap + n, reason.value())], text];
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
    const fields = { quantity: pieces.value(), operation: back.value, reason: reason.value() };
    const event = newEvent("lot.split", { order: task.order, lot: task.lot, ...fields });
    return [[event], t("{task}: {n} sent back to {operation}", names())];
  };
  askFor(taskName(task), [pieces.node, field(t("Back to"), back), reason.node], label, "primary", run);
}

/** The pieces that are done come first, or the plan would have all of them made on another machine. */
export function reportBreakdown(machine, running) {
  const formOf = (task, carried) => countForm(task, "task.progress", true, carried);
  const forms = running.map((task) => formOf(task));
  // A 0 that stands there already is easily sent unread.
  if (running.length === 1 && !running[0].card.good) forms[0].good.value = "";
  const lengths = [
    h("option", { value: "" }, t("Not known")),
    OUTAGE_HOURS.map((n) => h("option", { value: n * 3600 }, t("{n} h", { n }))),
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
  const run = async ({ reason, length }) => {
    await bringUpToDate(forms, running, formOf);
    const until = length ? new Date((now() + Number(length)) * 1000).toISOString() : undefined;
    const counted = forms.filter((form) => form.hasNews());
    const down = newEvent("machine.down", { machine, reason: reason || undefined, until });
    const texts = [t("{machine} has broken down", { machine }), ...counted.map((form) => form.text())];
    return [[...counted.map((form) => form.event()), down], texts.join(" · ")];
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
