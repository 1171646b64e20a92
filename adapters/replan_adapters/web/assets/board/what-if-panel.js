// Events that are being tried on a copy of the floor, and what would come of them.

import { post, Refused, send } from "../agent.js";
import { h, refill } from "../dom.js";
import { describeEvent } from "../forms/describing.js";
import { empty, group, line } from "../listing.js";
import { lateText, unpack } from "../model.js";
import { moment, seconds, span, when } from "../time.js";
import { t } from "../words.js";
import { ordersHit, totals } from "./effects.js";
import { complain, confirm } from "./sending.js";

/** In the shop's time unit. A promise holds if it is missed by no more. */
const SLACK = 1;

const promisesOf = (answer) => answer.orders.filter((order) => order.end);
const isLater = (end, promise) => end == null || end > moment(promise.end) + seconds(SLACK);

export class WhatIfPanel {
  title = t("What if");
  element = h(".what-if");
  /** Lies on the Gantt while that shows the plan which was tried. */
  banner = h(".trying", { hidden: true });
  events = [];
  #answer;
  #isBusy = false;
  #hasMoved = false;
  #applied;
  #makers = new Map();

  constructor(board) {
    this.board = board;
    addEventListener("beforeunload", (event) => this.events.length && event.preventDefault());
    const drop = h("button.quiet", { onclick: () => this.#try([]) }, t("Back to the plan"));
    this.banner.append(t("This is the plan that would follow. Nothing has been applied."), drop);
  }

  count() {
    return this.events.length;
  }

  /** `make` makes the event anew, so that it does not overwrite what others have changed by the time of Apply. */
  add(event, make = () => event) {
    this.#makers.set(event.id, make);
    return this.#try([...this.events, event]);
  }

  async #try(events) {
    const answer = events.length ? await post("/board/what-if", { events, search: true }) : null;
    const rejected = answer?.results.find((result) => result.status === "rejected");
    if (rejected) throw new Refused(422, rejected);
    [this.events, this.#answer, this.#hasMoved] = [events, answer, false];
    const [trial, tried] = [answer && unpack(answer.gantt), answer?.orders.map((it) => it.order) ?? []];
    if (!answer) this.#makers.clear();
    this.banner.hidden = !answer;
    this.board.select(null);
    this.board.gantt.show({ trial, tried: new Set(tried), preview: null });
    this.board.gantt.reveal(tried.flatMap((id) => trial.orderById.get(id)?.tasks ?? []));
    this.board.showTab("whatIf");
  }

  #remade() {
    return Promise.all(this.events.map(async ({ id }) => ({ ...(await this.#makers.get(id)()), id })));
  }

  get #isOutdated() {
    return this.board.model.triggered > this.#answer.plan_version;
  }

  /** On a floor that has moved, it goes ahead only if the answer is no worse than the one that was shown. */
  async #apply() {
    let [shown, events] = [this.#answer, this.events];
    if (this.#isOutdated) {
      events = await this.#remade();
      await this.#try(events);
      const ends = new Map(promisesOf(this.#answer).map((it) => [it.order, moment(it.end)]));
      const isNew = (list) => this.#answer[list].some((it) => !shown[list].some((was) => was.order === it.order));
      this.#hasMoved =
        promisesOf(shown).some((it) => isLater(ends.get(it.order), it)) || isNew("turn_late") || isNew("turn_blocked");
      if (this.#hasMoved) return;
    }
    const after = this.board.model.triggered;
    const note = await send(events);
    await this.#try([]);
    this.board.showTab("changes");
    confirm(note ?? t("Applied"), events);
    this.#applied = { events, after, promises: promisesOf(shown), until: performance.now() + 10000 };
    this.follow();
  }

  /** Holds the first plan after an Apply to its promises. */
  follow() {
    const [{ model }, applied] = [this.board, this.#applied];
    if (!applied || model.triggered <= applied.after) return;
    this.#applied = undefined;
    const endOf = (promise) => model.orderById.get(promise.order)?.end;
    const broken = applied.promises.find((it) => endOf(it) && isLater(endOf(it), it));
    if (!broken || performance.now() > applied.until) return;
    const times = { order: broken.order, time: when(endOf(broken)), shown: when(moment(broken.end)) };
    confirm(t("The floor has moved: {order} ends at {time}, not at {shown}.", times), applied.events, "bad");
  }

  #button(key, label, act, tone = "") {
    const onclick = async () => {
      this.#isBusy = true;
      this.render();
      await Promise.resolve(act()).catch(complain);
      this.#isBusy = false;
      this.render();
    };
    return h(`button.${tone}`, { "data-key": key, disabled: this.#isBusy, onclick }, label);
  }

  render() {
    const answer = this.#answer;
    const add = (label, tone) =>
      h(`button.${tone}`, { "data-key": "add", onclick: () => this.board.menu({ trying: true }) }, label);
    if (!answer) {
      const about = t(
        "Try a new order, a pause or a breakdown on a copy of the floor. Nothing changes until you apply it.",
      );
      return refill(this.element, empty(about), h(".commands.centred", null, add(t("Try an event"), "primary")));
    }
    const warning = this.#hasMoved
      ? t("Not applied: the floor has moved, and the answer is worse. Here it is.")
      : this.#isOutdated && [
          t("The floor has moved since."),
          this.#button("again", t("Try again"), async () => this.#try(await this.#remade()), "quiet"),
        ];
    refill(
      this.element,
      group(t("Events"), this.events, (event) => this.#event(event)),
      warning && h("p.outdated", { role: "alert" }, warning),
      promisesOf(answer).map(promise),
      totals(answer),
      h(
        ".commands",
        null,
        this.#button("apply", t("Apply"), () => this.#apply(), "primary"),
        this.#button("drop", t("Drop"), () => this.#try([])),
        add(t("Add an event"), "quiet"),
      ),
      ordersHit(answer),
    );
  }

  #event(event) {
    const { name, subject, details } = describeEvent(event);
    const remove = () => this.#try(this.events.filter((other) => other !== event));
    return line("", null, [name, h("b", null, subject)], this.#button(event.id, t("Remove"), remove, "quiet"), details);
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
