// What was entered on this page, so that the last entry can be undone. It outlasts a reload.

import { newEvent, send } from "../agent.js";
import { now } from "../time.js";
import { t } from "../words.js";
import { Stored } from "./stored.js";

const KEPT = 20;
const KEPT_FOR = 12 * 3600;

const contentOf = (events) => JSON.stringify(events.map((event) => ({ ...event, id: null })));

export class Entries extends EventTarget {
  #stored;
  #unanswered = null;

  constructor(name) {
    super();
    this.#stored = new Stored(`entries ${name}`, []);
  }

  /** {ids, text, time, note, by}. `by` keeps one person from undoing the entries of the one before. */
  last(by = null) {
    return this.#stored.value.findLast((entry) => entry.by === by && now() - entry.time < KEPT_FOR);
  }

  async enter(given, text, by = null) {
    // Pressing again after no answer must not count twice, so the same entry goes under the same ids.
    const events = this.#unanswered && contentOf(this.#unanswered) === contentOf(given) ? this.#unanswered : given;
    const entry = { ids: events.map((event) => event.id), text, time: now(), by };
    const keep = (note) => this.#keep([...this.#without(entry), { ...entry, note }]);
    this.#unanswered = null;
    try {
      keep(await send(events));
    } catch (error) {
      if (!error.status || error.status >= 500) {
        this.#unanswered = events;
        keep(t("No answer came, so this may not have been stored."));
      }
      // One was rejected, and the others stand.
      if (error.status === 422 && events.length > 1) keep(error.message);
      throw error;
    }
  }

  /** Resolves to what the agent had to add. */
  async undo(entry) {
    const forget = () => this.#keep(this.#without(entry));
    this.#unanswered = null;
    try {
      const note = await send(entry.ids.map((event) => newEvent("event.retracted", { event })).reverse());
      forget();
      return note;
    } catch (error) {
      if (error.status === 422) forget();
      throw error;
    }
  }

  #without(entry) {
    return this.#stored.value.filter((it) => it.ids[0] !== entry.ids[0]);
  }

  #keep(entries) {
    this.#stored.value = entries.slice(-KEPT);
    this.dispatchEvent(new Event("change"));
  }
}
