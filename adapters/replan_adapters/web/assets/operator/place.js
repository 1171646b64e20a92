// Whose page this is, and who makes its reports.

import { get, newEvent } from "../agent.js";
import { ask } from "../dialog.js";
import { field, h } from "../dom.js";
import { moment, now } from "../time.js";
import { t } from "../words.js";
import { Entries } from "./entries.js";
import { Stored } from "./stored.js";

const HANDOVER = 1800;
const LONGEST_SHIFT = 12 * 3600;

const [, kind, ...rest] = location.pathname.split("/");
export const name = decodeURIComponent(rest.join("/"));
export const isMachine = kind === "machines";
export const entries = new Entries(`${kind} ${name}`);
export const operatorPage = (id) => `/operators/${encodeURIComponent(id)}`;

export const fetchList = () =>
  isMachine ? get("/board/list", { machine: name }) : get("/board/operator", { operator: name });

const chosen = new Stored(`operator at ${name}`, null);
let floor = {};

/** A badge that the floor has read since outranks the choice made here. */
export function takeNoteOf({ signed_on: signedOn, shift_end: shiftEnd }) {
  floor = { signedOn, shiftEnd: shiftEnd && moment(shiftEnd) };
  const choice = chosen.value;
  if (!choice) return;
  const isAnother = signedOn && signedOn !== choice.id && signedOn !== choice.replaces;
  if (isAnother || now() > choice.until) chosen.value = null;
  else if (signedOn === choice.id && choice.replaces) chosen.value = { ...choice, replaces: null };
}

const reporter = () => (isMachine ? chosen.value?.id : name);
export const whoIsHere = () => reporter() ?? floor.signedOn ?? null;

/** Nobody signs off, so it holds to the end of the shift. */
export function signOn(id) {
  const end = floor.shiftEnd - now() > HANDOVER ? floor.shiftEnd + HANDOVER : now() + LONGEST_SHIFT;
  chosen.value = { id, until: end, replaces: floor.signedOn };
  entries.dispatchEvent(new Event("change"));
}

export async function askWhoIsHere() {
  const { operators } = await get("/board/choices");
  const options = operators.map((id) => h("option", { value: id, selected: id === whoIsHere() }, id));
  const control = operators.length
    ? h("select", { name: "id", required: true }, h("option", { value: "" }), options)
    : h("input", { name: "id", required: true, maxlength: 100, pattern: ".*\\S.*", value: whoIsHere() });
  const hint = t("Reports from this page carry the name until the shift ends.");
  const run = ({ id }) => signOn(id.trim());
  ask(t("Who is here?"), field(t("Name"), control, hint), [{ label: t("Sign on"), tone: "primary", run }]);
}

export function taskEvent(type, { order, lot, operation, machine }, fields) {
  return newEvent(type, { order, lot, operation, machine, operator: reporter(), ...fields });
}

export const enter = (events, text) => entries.enter(events, text, reporter() ?? null);
export const lastEntry = () => entries.last(reporter() ?? null);
