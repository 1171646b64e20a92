// Two people's edits of one definition, made from the same beginning.

import { t } from "../words.js";

const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);
const isObject = (it) => it != null && typeof it === "object";
const idsOf = (list) => list.map((it) => it?.id);

/** With both edits in it. It throws if they are about the same thing. */
export function merged(base, ours, theirs) {
  if (isSame(base, theirs) || isSame(ours, theirs)) return ours;
  if (isSame(base, ours)) return theirs;
  const all = [base, ours, theirs];
  if (all.every(Array.isArray) && all.every((it) => isSame(idsOf(it), idsOf(base))))
    return base.map((it, i) => merged(it, ours[i], theirs[i]));
  if (!all.every(isObject) || all.some(Array.isArray))
    throw new Error(t("Somebody else has changed the same meanwhile. Cancel, and open the form again."));
  const keys = [...new Set(all.flatMap(Object.keys))];
  const entries = keys.map((key) => [key, merged(base[key], ours[key], theirs[key])]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** What differs, in signs and the shop file's keys, which read alike in every language. */
export function differences(before, after, path = []) {
  if (isSame(before, after)) return [];
  const byId = (it) => (Array.isArray(it) ? Object.fromEntries(it.map((item) => [item.id, item])) : it);
  const place = path.join(" ");
  if (!isObject(before) || !isObject(after)) {
    if (isObject(before) || isObject(after)) return [`${isObject(after) ? "+" : "−"} ${place}`];
    return [`${place} ${before ?? "–"} → ${after ?? "–"}`];
  }
  const [old, fresh] = [byId(before), byId(after)];
  const keys = [...new Set([...Object.keys(old), ...Object.keys(fresh)])];
  const found = keys.flatMap((key) => differences(old[key], fresh[key], [...path, key]));
  return found.length || !Array.isArray(after) ? found : [idsOf(after).join(" → ")];
}
