// The planner's forms. Each makes one event, which is sent or tried as a what-if.

import { newEvent, send } from "./agent.js";
import { ask } from "./dialog.js";
import { field, fill, h, toast } from "./dom.js";
import { zoneName } from "./time.js";
import { t } from "./words.js";

const isOpen = (order) => !["done", "cancelled"].includes(order.state);
const plain = (values) => values;

/** By event type: its name, its controls, and the event's fields from their values. */
const FORMS = {
  "order.created": {
    name: "Add an order",
    controls: (model) => [
      field(t("Order"), h("input", { name: "id", required: true, autofocus: true, autocomplete: "off" })),
      choice(t("Product"), "product", model.products),
      field(t("Quantity"), h("input", { name: "quantity", type: "number", min: 1, value: 1, required: true })),
      choice(t("Priority"), "priority", ["urgent", "high", "normal"], null, t),
      moment(t("Due"), "due"),
    ],
    fields: (values) => ({ order: { ...values, quantity: Number(values.quantity) } }),
  },
  "order.changed": {
    name: "Make an order urgent",
    controls: (model, given) => [order(model, given, (it) => it.priority !== "urgent")],
    fields: (values) => ({ order: { id: values.order, priority: "urgent" } }),
  },
  "order.paused": {
    name: "Pause an order",
    controls: (model, given) => [order(model, given, (it) => it.state !== "paused"), reason()],
  },
  "order.resumed": {
    name: "Resume an order",
    controls: (model, given) => [order(model, given, (it) => it.state === "paused")],
  },
  "machine.down": {
    name: "Take a machine out",
    controls: (model, given) => [
      machine(model, given, (it) => it.state !== "removed"),
      reason(),
      moment(t("Until"), "until"),
    ],
  },
  "machine.up": {
    name: "Put a machine back in",
    controls: (model, given) => [machine(model, given, (it) => it.state === "down")],
  },
  "machine.removed": {
    name: "Remove a machine after its running task",
    controls: (model, given) => [machine(model, given, (it) => it.state !== "removed")],
  },
  "machine.added": {
    name: "Bring back a removed machine",
    controls: (model, given) => [machine(model, given, (it) => it.state === "removed")],
    fields: (values) => ({ machine: { id: values.machine } }),
  },
};

function choice(label, name, values, chosen, text = plain) {
  const options = values.map((value) => h("option", { value, selected: value === chosen }, text(value)));
  return field(label, h("select", { name, required: true }, options), !values.length && t("There is none to choose"));
}

function order(model, given, fits) {
  return choice(
    t("Order"),
    "order",
    model.orders
      .filter(isOpen)
      .filter(fits)
      .map((it) => it.id),
    given.order,
  );
}

function machine(model, given, fits) {
  return choice(
    t("Machine"),
    "machine",
    model.machines.filter(fits).map((it) => it.id),
    given.machine,
  );
}

function reason() {
  return field(t("Reason"), h("input", { name: "reason", maxlength: 200, placeholder: t("optional") }));
}

/** It is sent without an offset, which the agent reads in the shop's time zone. */
function moment(label, name) {
  const input = h("input", { name, type: "datetime-local", max: "9999-12-31T23:59" });
  return field(label, input, t("Optional; shop time ({zone})", { zone: zoneName() }));
}

export function describeEvent(event) {
  const subject = event.order ?? event.machine;
  return [t(FORMS[event.type].name), subject.id ?? subject];
}

export function openForm(board, type, { trying = false, ...given } = {}) {
  const controls = h(".fields");
  const kinds = Object.entries(FORMS).map(([value, form]) =>
    h("option", { value, selected: value === type }, t(form.name)),
  );
  const show = () => fill(controls, FORMS[kind.value].controls(board.model, { order: board.selectedId, ...given }));
  const kind = h("select", { onchange: show }, kinds);
  const eventOf = (values) => {
    const filled = Object.fromEntries(Object.entries(values).filter(([, value]) => value !== ""));
    return newEvent(kind.value, (FORMS[kind.value].fields ?? plain)(filled));
  };
  const tryIt = {
    label: t("What if?"),
    tone: trying ? "primary" : "",
    run: (values) => board.whatIf.add(eventOf(values)),
  };
  const sendIt = {
    label: t("Send"),
    tone: "primary",
    run: async (values) => toast((await send([eventOf(values)])) ?? t("Sent")),
  };
  show();
  ask(
    trying ? t("What if") : t("Tell the agent"),
    [field(t("Event"), kind), controls],
    trying ? [tryIt] : [sendIt, tryIt],
  );
}
