// Pieces that the side panels share.

import { h } from "./dom.js";
import { t } from "./words.js";

export const chip = (word) => h(`span.chip.${word}`, null, t(word));
export const empty = (text) => h("p.empty", null, text);

/** A line that can be chosen: `key` keeps its focus when the list is made anew. */
export function line(key, onclick, head, side, note) {
  const parts = [h("span.head", null, head), h("span.side", null, side), note && h("span.note", null, note)];
  return onclick ? h("button.line", { "data-key": key, onclick }, parts) : h(".line", null, parts);
}

/** A heading and the first of its items; nothing if there are none. */
export function group(title, items, lineOf, { most = 50, total = items.length } = {}) {
  const hidden = total - Math.min(most, items.length);
  if (!items.length) return null;
  return [
    title && h("h3", null, title, h("span", null, total)),
    items.slice(0, most).map(lineOf),
    hidden > 0 && h("p.more", null, t("and {n} more", { n: hidden })),
  ];
}
