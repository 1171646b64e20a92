// The last events, each of which can be taken back.

import { get } from "../agent.js";
import { h, refill, toast } from "../dom.js";
import { describeEvent } from "../forms/describing.js";
import { chip, empty, line } from "../listing.js";
import { when } from "../time.js";
import { said, t } from "../words.js";
import { complain, retract } from "./sending.js";

/** Each row of an import is a retraction of its own, and more would hold the agent up for minutes. */
const MOST_UNDONE = 300;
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

  #line({ seq, time, status, event, rows, undo, redo, ...reason }) {
    const { name, subject, details } = describeEvent(event, rows);
    const isUndone = !undo.length && redo.length > 0;
    const [ids, label, done] = isUndone ? [redo, t("Redo"), t("Done again")] : [undo, t("Undo"), t("Undone")];
    const onclick = async ({ target }) => {
      if (this.#isBusy) return;
      this.#isBusy = target.disabled = true;
      await retract(ids, { name, subject }).then((note) => toast(note ?? done), complain);
      this.#isBusy = false;
      this.#fetch();
    };
    const title = ids.length > MOST_UNDONE && t("Too many rows to undo; upload the earlier file instead");
    const button = h("button.quiet.for-planner", { "data-key": seq, onclick, title, disabled: Boolean(title) }, label);
    const head = [
      h("span", null, name),
      h("b", null, subject),
      isUndone && chip("undone"),
      status === "rejected" && chip("rejected"),
    ];
    const source = typeof event.source === "string" && !rows && event.source !== "board" && event.source;
    const note = [when(time), source, details, said(reason)].filter(Boolean).join(" · ");
    const element = line("", null, head, ids.length > 0 && button, note);
    element.classList.toggle("undone", isUndone);
    return element;
  }
}
