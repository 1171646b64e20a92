// The last events, each of which can be taken back.

import { get } from "../agent.js";
import { h, refill } from "../dom.js";
import { describeEvent, eventName, senderOf } from "../forms/describing.js";
import { chip, empty, line } from "../listing.js";
import { when } from "../time.js";
import { said, t } from "../words.js";
import { complain, retract } from "./sending.js";

/** Milliseconds in which a line takes no second press: Redo appears where Undo was. */
const DOUBLE_PRESS = 1000;
const FETCH_EVERY = 1500;

export class EventsPanel {
  title = t("Events");
  #reports = h("input", { type: "checkbox", onchange: () => this.#fetch() });
  #list = h("div");
  element = h(".events", null, h("label.check", null, this.#reports, t("With the floor's reports")), this.#list);
  #asked = 0;
  #fetchedAt = 0;
  #timer;
  #isBusy = false;
  #pressed = {};

  /** A busy floor changes several times a second, and the list is read from the log. */
  render() {
    this.#timer ??= setTimeout(() => this.#fetch(), this.#fetchedAt + FETCH_EVERY - performance.now());
  }

  async #fetch() {
    clearTimeout(this.#timer);
    [this.#timer, this.#fetchedAt] = [undefined, performance.now()];
    const asked = ++this.#asked;
    const lines = await get("/board/events", { reports: this.#reports.checked }).catch(() => null);
    if (!lines || asked !== this.#asked) return;
    refill(this.#list, lines.length ? lines.map((it) => this.#line(it)) : empty(t("There are no events yet")));
  }

  #line({ seq, time, status, event, others = [], rows, undo, redo, ...reason }) {
    const { name, subject, details } = describeEvent(event, rows);
    const isUndone = !undo.length && redo.length > 0;
    const [ids, label, done] = isUndone ? [redo, t("Redo"), t("Done again")] : [undo, t("Undo"), t("Undone")];
    const onclick = async ({ target }) => {
      if (this.#isBusy || (this.#pressed.seq === seq && performance.now() - this.#pressed.at < DOUBLE_PRESS)) return;
      this.#isBusy = target.disabled = true;
      await retract(ids, eventName(event, rows), label, done).catch(complain);
      [this.#isBusy, this.#pressed] = [false, { seq, at: performance.now() }];
      this.#fetch();
    };
    const button = h("button.quiet.for-planner", { "data-key": seq, onclick, disabled: this.#isBusy }, label);
    const head = [
      h("span", null, name),
      h("b", null, subject),
      isUndone && chip("undone"),
      status === "rejected" && chip("rejected"),
    ];
    const mates = others.map((it) => `${eventName(it)} ${describeEvent(it).details}`);
    const note = [when(time), senderOf(event), details, ...mates, said(reason)].filter(Boolean).join(" · ");
    const element = line("", null, head, ids.length > 0 && button, note);
    element.classList.toggle("undone", isUndone);
    return element;
  }
}
