// Events that are being tried on a copy of the floor, and what would come of them.

import { post, send } from "./agent.js";
import { h, refill, toast } from "./dom.js";
import { describeEvent } from "./forms.js";
import { empty, group, line } from "./listing.js";
import { lateText } from "./model.js";
import { moment, seconds, span, when } from "./time.js";
import { said, t } from "./words.js";

export class WhatIfPanel {
  title = t("What if");
  element = h(".what-if");
  #events = [];
  #answer;

  constructor(board) {
    this.board = board;
  }

  count() {
    return this.#events.length;
  }

  add(event) {
    return this.#try([...this.#events, event]);
  }

  async #try(events) {
    const answer = events.length ? await post("/api/what-if", { events }) : null;
    const rejected = answer?.results.find((result) => result.status === "rejected");
    if (rejected) throw new Error(said(rejected));
    [this.#events, this.#answer] = [events, answer];
    const tasks = (answer?.orders ?? []).flatMap((order) => order.tasks);
    const trial = tasks.map((task) => ({ ...task, start: moment(task.start), end: moment(task.end) }));
    this.board.select(null);
    this.board.gantt.show({ trial });
    this.board.gantt.reveal(trial);
    this.board.showTab("whatIf");
  }

  async #apply() {
    const note = await send(this.#events);
    await this.#try([]);
    this.board.showTab("changes");
    toast(note ?? t("Applied"));
  }

  #button(key, label, act, tone = "") {
    const onclick = () => Promise.resolve(act()).catch((error) => toast(error.message, "bad"));
    return h(`button.${tone}`, { "data-key": key, onclick }, label);
  }

  render() {
    const answer = this.#answer;
    const add = (label, tone) =>
      this.#button("add", label, () => this.board.form("order.created", { trying: true }), tone);
    if (!answer) {
      const about = t(
        "Try a new order, a pause or a breakdown on a copy of the floor. Nothing changes until you apply it.",
      );
      return refill(this.element, empty(about), h(".commands.centred", null, add(t("Try an event"), "primary")));
    }
    const outdated = this.board.model.plan.version > answer.plan_version && [
      t("The plan has changed since."),
      this.#button("again", t("Try again"), () => this.#try(this.#events), "quiet"),
    ];
    refill(
      this.element,
      group(t("Events"), this.#events, (event) => this.#event(event)),
      outdated && h("p.outdated", null, outdated),
      answer.orders.filter((order) => order.end).map(promise),
      totals(answer),
      h(
        ".commands",
        null,
        this.#button("apply", t("Apply"), () => this.#apply(), "primary"),
        this.#button("drop", t("Drop"), () => this.#try([])),
        add(t("Add an event"), "quiet"),
      ),
      group(t("Would be blocked"), answer.turn_blocked, (it) =>
        line("", null, h("b", null, it.order), null, said(it)),
      ),
      group(t("Would turn late"), answer.turn_late, lateLine),
      group(t("Would be later still"), answer.later, lateLine, { most: 10 }),
      group(t("Would be on time again"), answer.turn_on_time, (order) => line("", null, h("b", null, order))),
    );
  }

  #event(event) {
    const [name, subject] = describeEvent(event);
    const remove = () => this.#try(this.#events.filter((other) => other !== event));
    return line("", null, [name, h("b", null, subject)], this.#button(event.id, t("Remove"), remove, "quiet"));
  }
}

function promise({ order, end, due, late_by: lateBy }) {
  const spare = due && t("{span} before it is due", { span: span(moment(due) - moment(end)) });
  return h(
    `.promise.${lateBy ? "late" : ""}`,
    null,
    h("span", null, t("{order} would be finished at", { order })),
    h("b", null, when(moment(end))),
    h("small", null, lateBy ? lateText(seconds(lateBy)) : spare),
  );
}

function totals({ moves, measures, turn_late: turnLate }) {
  const more = seconds(measures.after.tardiness - measures.before.tardiness);
  const fact = (name, value, note) => h("div", null, h("dt", null, name), h("dd", null, value, h("small", null, note)));
  return h(
    "dl.facts",
    null,
    fact(t("Orders turning late"), turnLate.length, `${t("Tardiness")} ${more < 0 ? "−" : "+"}${span(Math.abs(more))}`),
    fact(t("Tasks moved"), moves.moved, t("{n} of {all} end later", { n: moves.delayed, all: moves.waiting })),
  );
}

function lateLine({ order, due, late_by: lateBy, was_late_by: before }) {
  const note = before
    ? t("{span} later", { span: span(seconds(lateBy - before)) })
    : `${t("Due")} ${when(moment(due))}`;
  return line("", null, h("b", null, order), h("span.bad", null, lateText(seconds(lateBy))), note);
}
