// Pieces that the views share.

import { h, toast } from "../dom.js";
import { clock, day } from "../time.js";
import { t } from "../words.js";

export const percent = (share, digits = 0) => `${(100 * share).toFixed(digits)}%`;
export const shareOf = (part, whole, digits) => (whole ? percent(part / whole, digits) : "–");
export const hours = (seconds) => t("{n} h", { n: +(seconds / 3600).toFixed(seconds < 360000 ? 1 : 0) });
/** Among times of several days, today's need their day too. */
export const dated = (at) => `${day(at)} ${clock(at)}`;
export const complain = (error) => toast(error.message, "bad");

export function tile(title, value, note, tone = "") {
  return h(`.card.tile.${tone}`, null, h("h3", null, title), h("b", null, value), h("p", null, note));
}

export function section(title, note, ...content) {
  return h("section.card", null, h("header", null, h("h2", null, title), note && h("p", null, note)), content);
}

/** Buttons of which one is pressed. `options` has their labels by value. */
export function switcher(options, value, choose) {
  const button = ([key, label]) =>
    h("button", { "data-key": key, "aria-pressed": key === value, onclick: () => choose(key) }, label);
  return h(".switcher", { role: "group" }, Object.entries(options).map(button));
}

export function meter(share, tone = "") {
  return h(`span.meter.${tone}`, null, h("i", { style: { width: percent(Math.min(1, share), 1) } }));
}

/** A column is [heading, the cell of a row, classes]. */
export function table(columns, rows, attributesOf = () => null) {
  const head = columns.map(([heading, , classes = ""]) => h(`th.${classes}`, { scope: "col" }, heading));
  const line = (row) =>
    h(
      "tr",
      attributesOf(row),
      columns.map(([, cell, classes = ""]) => h(`td.${classes}`, null, cell(row))),
    );
  return h("table", null, h("thead", null, h("tr", null, head)), h("tbody", null, rows.map(line)));
}

/** Shows the first rows of a long list, and more on request. */
export class Shortened {
  constructor(length, redraw) {
    [this.length, this.step, this.redraw] = [length, 4 * length, redraw];
  }

  of(rows) {
    return rows.slice(0, this.length);
  }

  more(rows) {
    const onclick = () => {
      this.length += this.step;
      this.redraw();
    };
    const n = rows.length - this.length;
    return n > 0 && h("button.quiet.more", { "data-key": "more", onclick }, t("and {n} more", { n }));
  }
}
