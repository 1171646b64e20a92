// What a what-if does to the other orders.

import { h } from "../dom.js";
import { fact, group, line } from "../listing.js";
import { lateText } from "../model.js";
import { moment, seconds, span, when } from "../time.js";
import { said, t } from "../words.js";

export function tardinessText({ measures }) {
  const more = seconds(measures.after.tardiness - measures.before.tardiness);
  return more ? `${t("Tardiness")} ${more < 0 ? "−" : "+"}${span(Math.abs(more))}` : t("Tardiness stays the same");
}

export function totals(answer) {
  const { moves, turn_blocked: blocked } = answer;
  // Orders that get no end count in neither of the other figures.
  const stopped = h("span.bad", null, t("and not counted as late"));
  return h(
    "dl.facts",
    null,
    blocked.length > 0 && fact(t("Would be blocked"), blocked.length, stopped),
    fact(t("Orders turning late"), answer.turn_late.length, tardinessText(answer)),
    fact(t("Tasks moved"), moves.moved, t("{n} of {all} end later", { n: moves.delayed, all: moves.waiting })),
  );
}

export const ordersHit = (answer) => [
  group(t("Would be blocked"), answer.turn_blocked, (it) => line("", null, h("b", null, it.order), null, said(it))),
  group(t("Would turn late"), answer.turn_late, lateLine),
  group(t("Would be later still"), answer.later, lateLine, { most: 10 }),
  group(t("Would be on time again"), answer.turn_on_time, (order) => line("", null, h("b", null, order))),
];

function lateLine({ order, due, late_by: lateBy, was_late_by: before }) {
  const note = before
    ? t("{span} later", { span: span(seconds(lateBy - before)) })
    : `${t("Due")} ${when(moment(due))}`;
  return line("", null, h("b", null, order), h("span.bad", null, lateText(seconds(lateBy))), note);
}
