// The tasks of a list: what runs and what is next as large cards, the rest as tables. A job is a task or an oven's load.

import { ask } from "../dialog.js";
import { h, toast } from "../dom.js";
import { chip } from "../listing.js";
import { keyOf, pageOf } from "../model.js";
import { clock, day, moment, now, when } from "../time.js";
import { operationName, t, taskName } from "../words.js";
import { barcode } from "./barcode.js";
import { entries, fetchList, isMachine, name, operatorPage } from "./place.js";
import { reportFinish, reportRework, reportScrap, reportSoFar, setAside } from "./reports.js";
import { reportStart } from "./starting.js";
import { whereIs } from "./where.js";

/** All that runs in an oven is one load, as is all that starts together. */
export function jobsOf({ tasks, batch_size: isOven }) {
  const jobs = new Map();
  for (const task of tasks) {
    const key = !isOven ? keyOf(task) : task.status === "running" ? "running" : task.start;
    jobs.set(key, [...(jobs.get(key) ?? []), task]);
  }
  return [...jobs.values()];
}

/** A counter or a terminal may have reported since the job was drawn, and a report must go on from there. */
const withLatest = (job, report) => async () => {
  const keys = (tasks) =>
    tasks
      .map((task) => `${task.status} ${keyOf(task)}`)
      .sort()
      .join("\n");
  const latest = jobsOf(await fetchList()).find((it) => keys(it) === keys(job));
  if (latest) return report(latest);
  entries.dispatchEvent(new Event("change"));
  throw new Error(t("The list has changed"));
};

/** A button that reports. A second tap cannot overtake the first. */
export function action(label, classes, key, run) {
  const onclick = async ({ currentTarget: button }) => {
    button.disabled = true;
    try {
      await run();
    } catch (error) {
      toast(error.message, "bad");
    }
    button.disabled = false;
  };
  return h(`button.for-operator.${classes}`, { type: "button", "data-key": key, onclick }, label);
}

const chipsOf = (task, marks) => [
  task.priority !== "normal" && chip(task.priority),
  marks.of(task) && chip(marks.of(task)),
];
const lotOf = (task) => task.lot !== 1 && t("lot {lot}", { lot: task.lot });
const stepOf = (task) => [operationName(task.operation), lotOf(task)].filter(Boolean).join(" · ");
const phaseName = (phase) => (phase === "setup" ? t("Setup") : t("Work"));
const ownPart = (task) => (task.attendance ?? []).filter((it) => isMachine || it.operator === name);
const timeOf = (at) => [when(at).split(" ").at(-1), day(at) !== day(now()) && h("small.day", null, day(at))];
const fact = (title, value, note, tone = "") =>
  h(`.${tone}`, null, h("dt", null, title), h("dd", null, value, h("small", null, note)));

function countsOf({ card: { good, scrap, done_before: before, split_off: gone } }) {
  const counts = t("{good} good, {scrap} scrap", { good, scrap });
  if (gone) return `${counts} · ${t("{n} to another lot", { n: gone })}`;
  return good || scrap ? counts : before > 0 && t("{n} done before", { n: before });
}

/** To be filled in with a pen. */
const blanks = () => h("p.blanks", null, h("span", null, t("Good")), h("span", null, t("Scrap")));

function whereLine(task) {
  const { tone, text, detail } = whereIs(task);
  if (task.status === "running" && tone === "here") return null;
  return h(`p.where.${tone}`, null, h("b", null, text), detail && h("span", null, detail));
}

/** On a machine's page who attends each phase; on an operator's, when they do. A day that is `known` goes unsaid. */
function attendance(task, known = now()) {
  return ["setup", "work"].flatMap((phase) => {
    const stretches = ownPart(task).filter((it) => it.phase === phase);
    if (!stretches.length) return [];
    const operators = [...new Set(stretches.map((it) => it.operator))];
    const links = operators.map((id, place) => [place > 0 && " → ", h("a", { href: operatorPage(id) }, id)]);
    const [from, to] = [stretches[0].from, stretches.at(-1).to].map(moment);
    const times = `${day(from) === day(known) ? clock(from) : when(from)}–${day(to) === day(from) ? clock(to) : when(to)}`;
    return [[phaseName(phase), isMachine ? links : times]];
  });
}

function moreActions(job) {
  const key = keyOf(job[0]);
  const forOne = (report) => (tasks) => {
    if (tasks.length === 1) return report(tasks[0]);
    const actions = tasks.map((task) => [taskName(task), () => report(task)]);
    return menu(t("Which lot?"), actions);
  };
  return [
    [t("So far…"), reportSoFar],
    [t("Set aside…"), setAside],
    [t("Scrap…"), forOne(reportScrap)],
    [t("Rework…"), forOne(reportRework)],
  ].map(([label, report]) => [label, withLatest(job, report), `${label} ${key}`]);
}

function menu(title, actions) {
  const choose = (run) => () => {
    dialog.close();
    return run();
  };
  const buttons = actions.map(([label, run]) => action(label, "", null, choose(run)));
  const dialog = ask(title, h(".more", null, buttons), []);
}

function oneTask(task) {
  return [
    h("p.name", null, h("b", null, task.order), h("span", null, stepOf(task))),
    h("p.product", null, task.product, task.due && ` · ${t("Due")} ${when(moment(task.due))}`),
    barcode(task.card.code),
    whereLine(task),
    blanks(),
  ];
}

function members(job, marks) {
  const member = (task) =>
    h(
      "li",
      null,
      h("p", null, h("b", null, task.order), h("span", null, stepOf(task)), chipsOf(task, marks)),
      h("p.pieces", null, h("small", null, countsOf(task)), task.quantity, h("small", null, `× ${task.product}`)),
      barcode(task.card.code),
      whereLine(task),
      blanks(),
    );
  return h("ul.members", null, job.map(member));
}

export function jobCard(job, marks, { batch_size: room }) {
  const [task] = job;
  const [running, isLoad] = [task.status === "running", job.length > 1];
  const [setupStart, start, end] = [task.setup_start, task.start, task.end].map(moment);
  const pieces = job.reduce((sum, it) => sum + it.quantity, 0);
  const toolNote = task.tool_change ? t("Change tools first") : t("Already mounted");
  const piecesNote = (!isLoad && countsOf(task)) || (room && t("room for {n}", { n: room }));
  const people = attendance(task).map(([phase, value]) => fact(phase, value, null, isMachine ? "person" : "own"));
  return h(
    `article.card.job.${task.status}.${job.some((it) => marks.of(it)) ? "marked" : ""}`,
    null,
    h(
      "h3",
      null,
      running ? t("Running now") : t("Next"),
      isLoad ? h("span.chip", null, t("One load of {n} lots", { n: job.length })) : chipsOf(task, marks),
      !isMachine && h("a.machine", { href: pageOf(task.machine) }, task.machine),
    ),
    isLoad ? members(job, marks) : oneTask(task),
    people.length > 0 && h("dl", null, people),
    h(
      "dl",
      null,
      task.tool_set &&
        fact(t("Tool set"), task.tool_set, !running && toolNote, task.tool_change ? "tool.tool-change" : "tool"),
      fact(t("Pieces"), pieces, piecesNote),
      fact(
        running ? t("Started") : t("Start"),
        timeOf(start),
        start > setupStart && t("setup from {time}", { time: when(setupStart) }),
      ),
      fact(t("End"), timeOf(end)),
    ),
    running ? runningActions(job) : startAction(job),
  );
}

function runningActions(job) {
  const more = moreActions(job).map(([label, run, key]) => action(label, "", key, run));
  const finish = action(t("Finish…"), "large.finish", `finish ${keyOf(job[0])}`, withLatest(job, reportFinish));
  return [finish, h(".more.for-operator", null, more)];
}

function startAction(job) {
  const { card } = job[0];
  if (card.machine_is_down) return h("p.obstacle", null, t("Waits for the machine"));
  if (card.machine_is_busy) return h("p.obstacle", null, t("Comes after the running task"));
  const isReady = job.every((task) => whereIs(task).tone !== "away");
  const label = !isReady ? t("Start…") : job.length > 1 ? t("Start the load") : t("Start work");
  return action(label, isReady ? "large.primary" : "large", `start ${keyOf(job[0])}`, withLatest(job, reportStart));
}

function rowActions(job) {
  const [task] = job;
  const key = keyOf(task);
  if (task.status === "running")
    return [
      action(t("More…"), "quiet", `more ${key}`, () => menu(taskName(task), moreActions(job))),
      action(t("Finish…"), "finish", `finish ${key}`, withLatest(job, reportFinish)),
    ];
  const { machine_is_down: isDown, machine_is_busy: isBusy, is_next: isNext } = task.card;
  const label = isNext && whereIs(task).tone !== "away" ? t("Start work") : t("Start…");
  return !isDown && !isBusy && action(label, "quiet", `start ${key}`, withLatest(job, reportStart));
}

/** Of jobs that all run, or all wait. */
export function jobTable(jobs, marks, title) {
  const tasks = jobs.flat();
  const running = tasks[0].status === "running";
  const shownTime = (task) => (running ? task.end : (!isMachine && ownPart(task)[0]?.from) || task.start);
  const note = (text) => text && h("small", null, text);
  const whereCell = (task) => {
    const { tone, text, detail } = whereIs(task);
    return h(`span.where.${tone}`, null, h("b", null, text), note(detail));
  };
  const people = (task) =>
    attendance(task, moment(shownTime(task))).map(([phase, value]) =>
      h("p", null, h("small", null, phase), h("span", null, value)),
    );
  const columns = [
    !isMachine && [t("Machine"), (task) => h("a", { href: pageOf(task.machine) }, task.machine)],
    [t("Order"), (task) => [h("b", null, task.order), chipsOf(task, marks), note(stepOf(task))], "short"],
    [t("Pieces"), (task) => [task.quantity, note(countsOf(task) || task.product)], "short"],
    tasks.some((task) => task.tool_set) && [
      t("Tool set"),
      (task) => [task.tool_set, task.tool_change && h("small.tool-change", null, t("change"))],
    ],
    tasks.some((task) => ownPart(task).length) && [isMachine ? t("Who") : t("Your part"), people, "people"],
    !running && [t("Where the lot is"), whereCell],
    [t("Code"), (task) => barcode(task.card.code), "on-paper"],
    [t("Good"), () => null, "on-paper.blank"],
    [t("Scrap"), () => null, "on-paper.blank"],
  ].filter(Boolean);
  const rowsOf = (job) =>
    job.map((task, place) => {
      const shared = (classes, ...content) => place === 0 && h(`td.${classes}`, { rowspan: job.length }, content);
      return h(
        `tr.${marks.of(task) ? "marked" : ""}`,
        null,
        shared("at", timeOf(moment(shownTime(task))), job.length > 1 && note(t("one load"))),
        columns.map(([, cell, classes = ""]) => h(`td.${classes}`, null, cell(task))),
        shared("act", rowActions(job)),
      );
    });
  const head = h(
    "tr",
    null,
    h("th", null, running ? t("End") : t("Start")),
    columns.map(([heading, , classes = ""]) => h(`th.${classes}`, null, heading)),
    h("th.act"),
  );
  const bodies = jobs.map((job) => h("tbody", null, rowsOf(job)));
  const caption = title && h("h3", null, title, running && h("span.chip", null, jobs.length));
  return h(`section.card.queue.${tasks[0].status}`, null, caption, h("table", null, h("thead", null, head), bodies));
}
