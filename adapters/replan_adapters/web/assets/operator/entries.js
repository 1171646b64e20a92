// What was entered on this page, so that the last entry can be undone. It outlasts a reload.

import { get, isUnanswered, newEvent, send } from "../agent.js";
import { describeEvent, eventName } from "../forms/describing.js";
import { now } from "../time.js";
import { language, t } from "../words.js";
import { Stored } from "./stored.js";

const KEPT = 20;
const KEPT_FOR = 12 * 3600;

const contentOf = (events) => JSON.stringify(events.map((event) => ({ ...event, id: null })));
/** By these ids the planner's list of events shows and undoes them as one. */
const asOne = (events) => events.map((event, place) => ({ ...event, id: `${events[0].id}.${place}` }));
const inOtherWords = (event) => [eventName(event), describeEvent(event).details].filter(Boolean).join(" · ");

export class Entries extends EventTarget {
  #stored;
  #unanswered = null;

  constructor(name) {
    super();
    this.#stored = new Stored(`last entries ${name}`, []);
  }

  /** {events, text, time, note, by, about}. `by` keeps one person from undoing the entries of the one before. */
  last(by = null) {
    const entry = this.#stored.value.findLast((it) => it.by === by && now() - it.time < KEPT_FOR);
    if (!entry || entry.language === language) return entry;
    return { ...entry, text: entry.events.map(inOtherWords).join(" · "), note: null };
  }

  async enter(given, text, by = null, about = null) {
    // Pressing again after no answer must not count twice, so the same entry goes under the same ids.
    const isAgain = this.#unanswered && contentOf(this.#unanswered) === contentOf(given);
    const events = isAgain ? this.#unanswered : asOne(given);
    const entry = { events, text, language, time: now(), by, about };
    const keep = (note) => this.#keep([...this.#without(entry), { ...entry, note }]);
    this.#unanswered = null;
    try {
      keep(await send(events));
    } catch (error) {
      if (isUnanswered(error)) {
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
    const retraction = ({ id }) => newEvent("event.retracted", { event: id, reason: entry.text.slice(0, 200) });
    this.#unanswered = null;
    try {
      const note = await send(entry.events.map(retraction).reverse());
      this.forget(entry);
      return note;
    } catch (error) {
      if (error.status === 422) this.forget(entry);
      throw error;
    }
  }

  /** The planner may have undone it. */
  async forgetIfUndone(entry) {
    if (entry && (await get("/board/undone", { id: entry.events.at(-1).id }))) this.forget(entry);
  }

  forget(entry) {
    this.#keep(this.#without(entry));
  }

  #without(entry) {
    return this.#stored.value.filter((it) => it.events[0].id !== entry.events[0].id);
  }

  #keep(entries) {
    this.#stored.value = entries.slice(-KEPT);
    this.dispatchEvent(new Event("change"));
  }
}
