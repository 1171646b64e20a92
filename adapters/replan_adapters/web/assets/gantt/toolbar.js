// The Gantt's legend and buttons.

import { h } from "../dom.js";
import { t } from "../words.js";

const LEGEND = [
  "running",
  "normal",
  "high",
  "urgent",
  "frozen",
  "setup",
  "late",
  "moved",
  "scrap",
  "non-working",
  "down",
];

export const legend = () =>
  h(
    "ul.legend",
    null,
    LEGEND.map((name) => h(`li.${name}`, null, t(name))),
  );

export const button = (label, name, onclick) => h("button", { "aria-label": name, title: name, onclick }, label);

/** A button that stays pressed. It is on until this browser has turned it off. */
export class Switch {
  isOn = true;

  constructor(key, label, changed) {
    try {
      this.isOn = localStorage.getItem(`replan-${key}`) !== "false";
    } catch {
      // Without storage it begins on each time.
    }
    const onclick = () => {
      this.isOn = !this.isOn;
      this.element.setAttribute("aria-pressed", this.isOn);
      changed();
      try {
        localStorage.setItem(`replan-${key}`, this.isOn);
      } catch {
        // It holds until the page is left.
      }
    };
    this.element = h("button.switch", { "aria-pressed": this.isOn, hidden: true, onclick }, label);
  }
}
