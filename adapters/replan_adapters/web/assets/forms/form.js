// The planner's forms. Each makes one event, which is sent or tried as a what-if.
//
// A form has a `name`, and may have: the event's `type`, where that is not its key; a `subject` to choose, like a
// machine; the kind of `definition` to fetch for that; `controls`; the event's `fields` from their values; a `tone`.

import { get, newEvent, send } from "../agent.js";
import { confirm } from "../board/sending.js";
import { ask } from "../dialog.js";
import { fill, h } from "../dom.js";
import { t } from "../words.js";
import { choice, filled } from "./controls.js";
import { MACHINE_FORMS } from "./machines.js";
import { LOCK_FORM, ORDER_FORMS } from "./orders.js";
import { MATERIAL_FORMS, OPERATOR_FORMS } from "./resources.js";
import { ROUTING_FORM } from "./routing.js";

const MENU = [
  [t("Orders"), ORDER_FORMS],
  [t("Machines"), MACHINE_FORMS],
  [t("Operators"), OPERATOR_FORMS],
  [t("Materials"), MATERIAL_FORMS],
  [t("Products"), { "product.defined": ROUTING_FORM }],
];
const FORMS = Object.assign({ "task.locked": LOCK_FORM }, ...MENU.map(([, forms]) => forms));

/** Every form that has something to be about. */
export function openMenu(board, given) {
  const entry = ([key, { name, subject }]) =>
    subject?.choices(board.model).length !== 0 &&
    h("button.quiet", { type: "button", onclick: () => (dialog.close(), openForm(board, key, given)) }, name);
  const sections = MENU.map(([title, forms]) => {
    const entries = Object.entries(forms).map(entry).filter(Boolean);
    return entries.length > 0 && h("section", null, h("h3", null, title), entries);
  });
  const dialog = ask(given.trying ? t("What if") : t("What has changed?"), h(".menu", null, sections), []);
}

export function openForm(board, key, given) {
  const [form, { model }] = [FORMS[key], board];
  const { subject } = form;
  const chosen =
    subject &&
    { order: board.selectedId, product: model.orderById.get(board.selectedId)?.product, ...given }[subject.key];
  const chooser = subject && choice(subject.label, "", subject.choices(model, given), chosen);
  const controls = h(".fields");
  let context;

  async function show() {
    const id = chooser?.querySelector("select").value;
    const own = (context = { model, given, id });
    fill(controls);
    try {
      if (form.definition) own.definition = await get("/board/definition", { kind: form.definition, id });
    } catch (error) {
      return fill(controls, h("p.fault", null, error.message));
    }
    if (own !== context) return;
    fill(controls, form.controls?.(own));
    own.initial = Object.fromEntries([...controls.querySelectorAll("[name]")].map((it) => [it.name, it.value]));
  }

  function eventOf(values) {
    if (!context.initial) throw new Error(t("The form is not ready yet"));
    return newEvent(
      form.type ?? key,
      form.fields?.(values, context) ?? { [subject.key]: context.id, ...filled(values) },
    );
  }

  const isTrying = given.trying || board.whatIf.events.length > 0;
  const tryIt = {
    label: t("What if?"),
    tone: isTrying ? "primary" : "",
    run: (values) => board.whatIf.add(eventOf(values)),
  };
  const sendIt = {
    label: t("Send"),
    tone: form.tone ?? "primary",
    run: async (values) => {
      const events = [eventOf(values)];
      confirm((await send(events)) ?? t("Sent"), events);
    },
  };
  chooser?.addEventListener("change", show);
  show();
  ask(form.name, [chooser, controls], isTrying ? [tryIt] : [sendIt, tryIt]);
}
