// Sending the planner's events, and taking them back.

import { newEvent, send } from "../agent.js";
import { h, toast } from "../dom.js";
import { describeEvent } from "../forms/describing.js";
import { t } from "../words.js";

/** For each retraction the agent builds the floor again, and the floor's own events must get a turn in between. */
const RETRACTED_AT_ONCE = 5;

export const complain = (error) => toast(error.message, "bad");

/** `about` names the event for people, as its id does not. Gives what the agent had to add, if anything. */
export async function retract(ids, about) {
  const reason = [about.name, about.subject].filter(Boolean).join(" ").slice(0, 200);
  let note;
  for (let first = 0; first < ids.length; first += RETRACTED_AT_ONCE) {
    if (first) toast(t("{n} of {all} done", { n: first, all: ids.length }));
    const events = ids
      .slice(first, first + RETRACTED_AT_ONCE)
      .map((event) => newEvent("event.retracted", { event, reason }));
    note = (await send(events)) ?? note;
  }
  return note;
}

/** Says what came of events that were sent, and offers to undo them. */
export function confirm(text, events, tone = "good") {
  const ids = events.map((event) => event.id).reverse();
  const onclick = ({ target }) => {
    target.disabled = true;
    retract(ids, describeEvent(events[0])).then((note) => toast(note ?? t("Undone")), complain);
  };
  toast(text, tone, h("button", { onclick }, t("Undo")));
}
