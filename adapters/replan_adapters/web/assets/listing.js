// Pieces that the side panels share.

import { h } from "./dom.js";
import { t } from "./words.js";

export const chip = (word) => h(`span.chip.${word.replace(" ", "-")}`, null, t(word));
export const empty = (text) => h("p.empty", null, text);

export const fact = (name, value, note) =>
  h("div", null, h("dt", null, name), h("dd", null, value, h("small", null, note)));

/** A line that can be chosen: `key` keeps its focus when the list is made anew. */
export function line(key, onclick, head, side, note) {
  const parts = [h("span.head", null, head), h("span.side", null, side), note && h("span.note", null, note)];
  return onclick ? h("button.line", { "data-key": key, onclick }, parts) : h(".line", null, parts);
}

/** How many items each list shows since the user asked for more, by its title. */
const lengths = new Map();
const MORE = 100;

/** A heading and the first of its items; nothing if there are none. Asking for more raises a "lengthened" event. */
export function group(title, items, lineOf, { most = 25, total = items.length } = {}) {
  const shown = items.slice(0, lengths.get(title) ?? most);
  const onclick = () => {
    lengths.set(title, shown.length + MORE);
    dispatchEvent(new Event("lengthened"));
  };
  const rest = t("and {n} more", { n: total - shown.length });
  if (!items.length) return null;
  return [
    title && h("h3", null, title, h("span", null, total)),
    shown.map(lineOf),
    total > shown.length &&
      h("button.quiet.more", { "data-key": `more ${title}`, disabled: shown.length === items.length, onclick }, rest),
  ];
}
