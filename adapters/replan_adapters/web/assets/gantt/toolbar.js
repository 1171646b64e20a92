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

/** A button that stays pressed, and that this browser remembers. */
export class Switch {
  isOn = false;
  #choice = null;

  constructor(key, label, changed) {
    try {
      this.#choice = JSON.parse(localStorage.getItem(`replan-${key}`));
    } catch {
      // Without storage it begins as usual each time.
    }
    const onclick = () => {
      this.#choice = !this.isOn;
      changed();
      try {
        localStorage.setItem(`replan-${key}`, this.#choice);
      } catch {
        // It holds until the page is left.
      }
    };
    this.element = h("button.switch", { hidden: true, onclick }, label);
  }

  /** Whether there is anything to switch, and how it stands until somebody has chosen. */
  offer(isOffered, isUsuallyOn) {
    this.isOn = this.#choice ?? isUsuallyOn;
    this.element.hidden = !isOffered;
    this.element.setAttribute("aria-pressed", this.isOn);
  }
}
