// The pieces of one running task, with the questions that the numbers raise.

import { h } from "../dom.js";
import { operationName, t, taskName } from "../words.js";
import { choice, reasonChoice, show, stepper } from "./controls.js";
import { taskEvent } from "./place.js";
import { listed, piecesText } from "./where.js";

/** How many pieces the plan orders again if so many are lost. Earlier surplus covers some. */
export const madeAgain = ({ card }, lost) => (card.make_up ? Math.max(0, lost - card.spare) : 0);

export function consequence(task, lost) {
  const n = Math.max(0, lost - task.card.spare);
  if (!n) return t("Spare pieces cover it.");
  const pieces = piecesText(n);
  if (task.card.make_up) return t("{pieces} will be made again.", { pieces });
  return t("The order will be {pieces} short.", { pieces });
}

/**
 * A report states totals, in the way in which the task's earlier reports counted. One of progress leaves out the total
 * that it does not change, or undoing the report that did change it would do nothing.
 */
export function countEvent(type, task, good, scrap, reason) {
  const { card } = task;
  const totals = { good: Math.max(0, good + card.offset[0]), scrap: Math.max(0, scrap + card.offset[1]) };
  if (type === "task.progress" && good === card.good) delete totals.good;
  if (type === "task.progress" && scrap === card.scrap) delete totals.scrap;
  return taskEvent(type, task, { ...totals, reason });
}

/** `type` is the event that it makes, though a finish with pieces left to do becomes a pause. */
export function countForm(task, type, isNamed, carried = { good: 0, scrap: 0 }) {
  const { quantity, card } = task;
  const isFinish = type === "task.finished";
  // After an interruption, more than the remainder would be read as a total of both runs.
  const most = Math.max(card.good, card.done_before || !isFinish ? quantity : 2 * quantity);
  const scrap = stepper(t("Scrap"), card.scrap + carried.scrap, 0, quantity);
  const likely = carried.good || (isFinish ? quantity - scrap.value() : 0);
  const good = stepper(t("Good"), Math.max(card.good, likely), 0, most);
  const rest = choice("", [
    ["later", t("Still to do: set aside")],
    ["lost", card.make_up ? t("Lost: make them again") : t("Lost")],
  ]);
  const reason = reasonChoice("");
  const surplus = choice("", [["yes", t("Yes, there are so many")]]);
  const operations = listed(card.unfinished.map(operationName));
  const early = choice(t("{operations} has not been reported finished.", { operations }), [
    ["yes", t("All pieces have come through it")],
  ]);
  const ending = h("p.of", null, t("All pieces are then counted, so the task ends."));
  const questions = [rest, reason, surplus, early].map(({ node }) => node);
  questions.forEach((node) => node.classList.add("question"));
  // Pieces that an earlier operation still has are not lost.
  if (card.unfinished.length) rest.labels[1].remove();

  const missing = () => quantity - good.value() - scrap.value();
  const newScrap = () => Math.max(0, scrap.value() - card.scrap);
  const isSetAside = () => isFinish && missing() > 0 && rest.value() === "later";
  const lost = () => newScrap() + (isFinish && rest.value() === "lost" ? missing() : 0) * (missing() > 0);
  const uncovered = () => Math.max(0, lost() + Math.min(0, missing()));

  // Good pieces follow the scrap until the operator counts them.
  let isCounted = !isFinish || carried.good > 0;
  good.input.addEventListener("input", () => (isCounted = true));
  scrap.input.addEventListener("input", () => isCounted || (good.input.value = Math.max(0, quantity - scrap.value())));

  function refresh() {
    const tooMany = good.value() + scrap.value() > Math.max(most, card.good + card.scrap);
    good.input.setCustomValidity(tooMany ? t("The task has only {n} pieces", { n: quantity }) : "");
    show(rest.node, isFinish && missing() > 0);
    rest.heading.textContent = t("What about the other {n} of {all}?", { n: missing(), all: quantity });
    show(reason.node, newScrap() > 0);
    const effect = consequence(task, newScrap() + Math.min(0, missing()));
    reason.heading.textContent = t("Why the scrap? {effect}", { effect });
    show(surplus.node, missing() < 0 && !tooMany && good.value() > card.good);
    surplus.heading.textContent = t("That is {n} more than the {all} of the task.", { n: -missing(), all: quantity });
    ending.hidden = type !== "task.progress" || missing() > 0;
    show(early.node, card.unfinished.length > 0 && missing() <= 0);
  }

  const pieces = piecesText(quantity);
  const total = card.done_before ? t("Totals for the {pieces} left", { pieces }) : t("Totals for {pieces}", { pieces });
  const gone = card.split_off > 0 && ` · ${t("without {n} that went to another lot", { n: card.split_off })}`;
  const heading = h("p.of", null, isNamed && h("b", null, taskName(task)), total, gone);
  const pair = h(".pair", null, good.node, scrap.node);
  const node = h(".counts", { oninput: refresh }, heading, pair, ending, questions);
  refresh();
  return {
    node,
    good: good.input,
    isSetAside,
    /** Whether sending it would erase what has been reported since it was opened. */
    isOvertakenBy(latest) {
      const leavesGood = type === "task.progress" && good.value() === card.good;
      const lowers = !leavesGood && latest.card.good !== card.good && good.value() < latest.card.good;
      return lowers || latest.quantity !== quantity || latest.card.scrap !== card.scrap;
    },
    /** For a form that takes the place of this one. */
    carried: () => ({ good: isCounted ? good.value() : 0, scrap: newScrap() }),
    madeAgain: () => madeAgain(task, uncovered()),
    hasNews: () => good.value() !== card.good || scrap.value() !== card.scrap,
    event() {
      const why = newScrap() ? reason.value() : undefined;
      return countEvent(isSetAside() ? "task.paused" : type, task, good.value(), scrap.value(), why);
    },
    text() {
      const counts = { task: taskName(task), good: good.value(), scrap: scrap.value() };
      if (isSetAside() || type === "task.paused") return t("{task} set aside: {good} good, {scrap} scrap", counts);
      if (isFinish) return t("{task} finished: {good} good, {scrap} scrap", counts);
      return t("{task} so far: {good} good, {scrap} scrap", counts);
    },
  };
}
