// Sending the planner's events, and taking them back.

import { newEvent, post, send } from "../agent.js";
import { ask } from "../dialog.js";
import { h, toast } from "../dom.js";
import { describeEvent, eventName } from "../forms/describing.js";
import { group, line } from "../listing.js";
import { when } from "../time.js";
import { said, t } from "../words.js";

/** A message has a limit. The agent builds the floor again once for each. */
const RETRACTED_AT_ONCE = 10000;
const PATIENCE = 120000;

export const complain = (error) => toast(error.message, "bad");

/** It asks first if more would come of it, or less. `name` stands for the events, as their ids tell people nothing. */
export async function retract(ids, name, label, done) {
  const events = ids.map((event) => newEvent("event.retracted", { event, reason: name.slice(0, 80) }));
  const run = async () => {
    for (let first = 0; first < events.length; first += RETRACTED_AT_ONCE)
      await send(events.slice(first, first + RETRACTED_AT_ONCE));
    toast(`${done}: ${name}`);
  };
  const effects = await post("/board/undoing", events.slice(0, RETRACTED_AT_ONCE), PATIENCE);
  if (!effects.count && !effects.notes.length) return run();
  const dialog = ask(`${label}: ${name}`, sideEffects(effects), [{ label, tone: "danger", run }]);
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
}

function sideEffects({ events, count, notes }) {
  const lineOf = ({ event, time }) => {
    const { name, subject, details } = describeEvent(event);
    return line("", null, [name, h("b", null, subject)], when(time), details);
  };
  const those = (applies) => events.filter((it) => it.applies === applies);
  return h(
    ".preview",
    null,
    notes.map((note) => h("p.outdated", null, said(note))),
    group(t("These would no longer count"), those(false), lineOf),
    group(t("These do not count, and then would"), those(true), lineOf),
    count > events.length && h("p.muted", null, t("and {n} more", { n: count - events.length })),
  );
}

/** Says what came of events that were sent, and offers to undo them. */
export function confirm(text, events, tone = "good") {
  const ids = events.map((event) => event.id).reverse();
  const onclick = ({ target }) => {
    target.disabled = true;
    retract(ids, eventName(events[0]), t("Undo"), t("Undone")).catch(complain);
  };
  toast(text, tone, h("button", { onclick }, t("Undo")));
}
