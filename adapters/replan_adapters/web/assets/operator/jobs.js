// The tasks of a dispatch list: the running and the next one as large cards, the rest as a table.

import { h } from "../dom.js";
import { chip } from "../listing.js";
import { keyOf } from "../model.js";
import { reportFinish, reportStart, startOutOfTurn } from "./reports.js";
import { moment, span, when } from "../time.js";
import { operationName, t } from "../words.js";

function chipsOf(task, marks) {
  return [task.priority !== "normal" && chip(task.priority), marks.of(task) && chip(marks.of(task))];
}

const lotOf = (task) => task.lot !== 1 && t("lot {lot}", { lot: task.lot });

/** `obstacle` says why a waiting task cannot be started yet. */
export function jobCard(task, marks, obstacle) {
  const running = task.status === "running";
  const [setupStart, start, end] = [task.setup_start, task.start, task.end].map(moment);
  const fact = (name, value, note, tone = "") =>
    h(`.${tone}`, null, h("dt", null, name), h("dd", null, value, h("small", null, note)));
  const toolNote = task.tool_change ? t("Change tools first") : t("Already mounted");
  const act = (label, tone, report) =>
    h(
      `button.large.${tone}.for-operator`,
      { "data-key": `${tone} ${keyOf(task)}`, onclick: (event) => report(task, event.target) },
      label,
    );
  return h(
    `article.card.job.${task.status}.${marks.of(task) ? "marked" : ""}`,
    null,
    h("h3", null, running ? t("Running now") : t("Next"), chipsOf(task, marks)),
    h(
      "p.name",
      null,
      h("b", null, task.order),
      h("span", null, [operationName(task.operation), lotOf(task)].filter(Boolean).join(" · ")),
    ),
    h(
      "dl",
      null,
      task.tool_set &&
        fact(t("Tool set"), task.tool_set, !running && toolNote, task.tool_change ? "tool.tool-change" : "tool"),
      fact(t("Pieces"), task.quantity, task.product),
      fact(
        running ? t("Started") : t("Start"),
        when(start),
        start > setupStart && t("after {span} of setup", { span: span(start - setupStart) }),
      ),
      fact(t("End"), when(end), task.due && `${t("Due")} ${when(moment(task.due))}`),
    ),
    running
      ? act(t("Finish…"), "finish", reportFinish)
      : obstacle
        ? h("p.obstacle", null, obstacle)
        : act(t("Start work"), "primary", reportStart),
  );
}

export function queueTable(tasks, marks, canStart) {
  const hasTools = tasks.some((task) => task.tool_set);
  const names = [t("Start"), t("Order"), t("Operation"), t("Pieces"), ...(hasTools ? [t("Tool set")] : [])];
  const paper = (...texts) => texts.map((text) => h(text ? "th.on-paper" : "td.on-paper", null, text));
  const rowOf = (task) =>
    h(
      `tr.${marks.of(task) ? "marked" : ""}`,
      null,
      h("td", null, when(moment(task.start))),
      h("td", null, h("b", null, task.order), h("small", null, lotOf(task)), chipsOf(task, marks)),
      h("td", null, task.operation),
      h("td", null, task.quantity, h("small", null, `× ${task.product}`)),
      hasTools && h("td", null, task.tool_set, task.tool_change && h("small.tool-change", null, t("change"))),
      paper("", ""),
      h(
        "td.act",
        null,
        canStart &&
          h("button.quiet.for-operator", { "data-key": keyOf(task), onclick: () => startOutOfTurn(task) }, t("Start…")),
      ),
    );
  const head = h(
    "tr",
    null,
    names.map((name) => h("th", null, name)),
    paper(t("Good"), t("Scrap")),
    h("th.act"),
  );
  return h("section.card.queue", null, h("table", null, h("thead", null, head), h("tbody", null, tasks.map(rowOf))));
}
