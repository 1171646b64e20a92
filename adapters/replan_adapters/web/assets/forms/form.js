// The planner's forms. Each makes one event, which is sent or tried as a what-if.
//
// A form has a `name`, and may have: the event's `type`, where that is not its key; a `subject` to choose, like a
// machine; the kind of `definition` to fetch for that; `controls`; the event's `fields` from their values; a `tone`;
// `labels` for its buttons; a `fault` in the values, which stops them; and a `doubt`, which takes a second press.

import { get, newEvent, send } from "../agent.js";
import { confirm } from "../board/sending.js";
import { ask } from "../dialog.js";
import { fill, h } from "../dom.js";
import { said, t } from "../words.js";
import { choice, filled } from "./controls.js";
import { eventName } from "./describing.js";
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
  let context, doubted;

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

  function check(values) {
    if (!context.initial) throw new Error(t("The form is not ready yet"));
    const [fault, doubt] = [form.fault?.(values, context), form.doubt?.(values, context)];
    if (fault) throw new Error(fault);
    if (doubt && doubted !== (doubted = doubt)) throw new Error(`${doubt} ${t("Press again if you mean it.")}`);
  }

  /** The agent names a field by its key. */
  function inTheFormsWords(error) {
    const { code, params } = error.reason ?? {};
    const key = String(params?.place).split(".").at(-1);
    const control = [...controls.querySelectorAll("[name]")].find((it) => it.name === key);
    const place = control?.closest(".field").firstChild.textContent;
    return place ? new Error(said({ code, params: { ...params, place } })) : error;
  }

  /** `act` gets a function that makes the event from the floor as it then is. */
  const submitting = (act) => async (values) => {
    const own = context;
    const fields = () => form.fields?.(values, own) ?? { [subject.key]: own.id, ...filled(values) };
    check(values);
    await act(async () => newEvent(form.type ?? key, await fields())).catch((error) => {
      throw inTheFormsWords(error);
    });
  };

  const isTrying = given.trying || board.whatIf.events.length > 0;
  const tryIt = {
    label: t("What if?"),
    tone: isTrying ? "primary" : "",
    run: submitting(async (make) => board.whatIf.add(await make(), make)),
  };
  const sendIt = {
    label: form.labels?.send ?? t("Send"),
    tone: form.tone ?? "primary",
    run: submitting(async (make) => {
      const event = await make();
      confirm([eventName(event), await send([event])].filter(Boolean).join(": "), [event]);
    }),
  };
  chooser?.addEventListener("change", show);
  show();
  ask(form.name, [chooser, controls], isTrying ? [tryIt] : [sendIt, tryIt], { leave: form.labels?.leave });
}
