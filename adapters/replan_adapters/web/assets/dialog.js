// A form in a modal dialog.

import { h } from "./dom.js";
import { t } from "./words.js";

/**
 * Each action is {label, tone, run}, and Enter chooses the first. `run` gets the form's values;
 * the dialog closes when it succeeds, and shows the message of what it throws.
 */
export function ask(title, body, actions, { mayCancel = true, leave = t("Cancel") } = {}) {
  const fault = h("p.fault", { role: "alert" });
  const buttons = actions.map((action) => h(`button.${action.tone ?? ""}`, { type: "submit" }, action.label));
  const cancel = mayCancel && h("button.quiet", { type: "button", onclick: () => dialog.close() }, leave);
  const heading = h("h2", { tabindex: -1 }, title);
  const form = h("form", { onsubmit: submit }, heading, body, fault, h(".actions", null, buttons, cancel));
  const dialog = h(
    "dialog",
    { onclose: () => dialog.remove(), oncancel: (it) => mayCancel || it.preventDefault() },
    form,
  );

  async function submit(event) {
    event.preventDefault();
    const action = actions[Math.max(0, buttons.indexOf(event.submitter))];
    fault.textContent = "";
    buttons.forEach((button) => (button.disabled = true));
    try {
      await action.run(Object.fromEntries(new FormData(form)));
      dialog.close();
    } catch (error) {
      fault.textContent = error.message;
    }
    buttons.forEach((button) => (button.disabled = false));
  }

  // Its Undo would seem to belong to this.
  document.querySelector(".toast")?.remove();
  document.body.append(dialog);
  dialog.showModal();
  // A focused field would cover half of a tablet with its keyboard.
  if (!dialog.querySelector("[autofocus]")) heading.focus();
  return dialog;
}
