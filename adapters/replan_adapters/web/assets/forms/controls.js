// The fields that forms are made of.

import { field, h } from "../dom.js";
import { now, wallText, zoneName } from "../time.js";
import { t } from "../words.js";

export const ids = (list) => list.map((it) => it.id);

/** A value may be given as [value, what it is called]. */
export function choice(label, name, values, chosen) {
  const option = ([value, text = value]) => h("option", { value, selected: value === chosen }, text);
  const required = !values.some((it) => it[0] === "");
  const select = h(
    "select",
    { name, required },
    values.map((it) => option([it].flat())),
  );
  return field(label, select, !values.length && t("There is none to choose"));
}

export const text = (label, name, attributes, hint) =>
  field(label, h("input", { name, maxlength: 200, autocomplete: "off", ...attributes }), hint);

export const number = (label, name, attributes, hint) =>
  field(label, h("input", { name, type: "number", min: 0, required: true, ...attributes }), hint);

export const reason = () => text(t("Reason"), "reason", { placeholder: t("optional") });

/** It is sent without an offset, which the agent reads in the shop's time zone. */
export function moment(label, name, { at, required = false, hint } = {}) {
  const input = h("input", {
    name,
    type: "datetime-local",
    max: "9999-12-31T23:59",
    required,
    value: at != null && wallText(at),
  });
  const zone = { zone: zoneName() };
  return field(
    label,
    input,
    hint ?? (required ? t("Shop time ({zone})", zone) : t("Optional; shop time ({zone})", zone)),
  );
}

/** What is wrong or odd about a form's `from` and `until`. */
export const PERIOD_CHECKS = {
  fault: ({ from, until }) => from && until && until <= from && t("The end must be after the beginning."),
  doubt: ({ until }) => until && until < wallText(now()) && t("That time has passed."),
};

export const listOf = (names) =>
  names
    .split(/[,，]/)
    .map((name) => name.trim())
    .filter(Boolean);

export const filled = (values) => Object.fromEntries(Object.entries(values).filter(([, value]) => value !== ""));

/** The values that the planner has changed. What others have set meanwhile is then not overwritten. */
export function changed(values, initial) {
  const entries = Object.entries(values).filter(([name, value]) => value !== initial[name]);
  if (!entries.length) throw new Error(t("Nothing has been changed"));
  return Object.fromEntries(entries);
}

/** Reads each value by the function of its name, if there is one. */
export const read = (values, readers) =>
  Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, readers[name] ? readers[name](value) : value]),
  );
