// Controls for gloved hands.

import { field, h } from "../dom.js";
import { stockReasons, t } from "../words.js";

export function stepper(label, value, min, max) {
  const input = h("input", { value, type: "number", inputmode: "numeric", min, max, required: true });
  input.addEventListener("focus", () => input.select());
  const step = (sign, by) => {
    const onclick = () => {
      input.stepUp(by);
      input.dispatchEvent(new Event("input", { bubbles: true }));
    };
    return h("button", { type: "button", "aria-label": `${sign}1 ${label}`, onclick }, sign);
  };
  const node = h(".stepper", null, field(label, input), step("−", -1), step("+", 1));
  return { node, input, value: () => Number(input.value) };
}

let groups = 0;

/** One of [value, label] must be chosen, and none is at first. */
export function choice(legend, options, more) {
  const name = `choice-${groups++}`;
  const heading = h("legend", null, legend);
  const inputs = options.map(([value]) => h("input", { type: "radio", name, value, required: true }));
  const labels = options.map(([, label], place) => h("label.option", null, inputs[place], h("span", null, label)));
  const node = h("fieldset.options", null, heading, h("div", null, labels), more);
  return { node, heading, labels, value: () => inputs.find((input) => input.checked)?.value };
}

/** What is hidden is not asked for. */
export function show(fieldset, isShown) {
  fieldset.hidden = fieldset.disabled = !isShown;
}

export function reasonChoice(legend) {
  const own = h("input", { maxlength: 200, "aria-label": t("Reason"), required: true, pattern: ".*\\S.*" });
  const other = h("fieldset", null, own);
  const chosen = choice(legend, [...Object.entries(stockReasons()), ["", t("Other")]], other);
  show(other, false);
  chosen.node.addEventListener("change", (event) => {
    show(other, chosen.value() === "");
    if (event.target !== own) own.focus();
  });
  return { ...chosen, value: () => chosen.value() || own.value.trim() };
}
