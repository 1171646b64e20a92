// Forms about orders and their tasks.

import { isOpen } from "../model.js";
import { now, timestamp, wallText } from "../time.js";
import { t, taskName } from "../words.js";
import { changed, choice, filled, ids, listOf, moment, number, read, reason, text } from "./controls.js";

const READERS = {
  quantity: Number,
  max_lots: Number,
  lot: Number,
  needs: listOf,
  due: (it) => it || null,
  release: (it) => it || 0,
};

const openOrders = (fits = () => true) => ({
  key: "order",
  label: t("Order"),
  choices: (model) => ids(model.orders.filter((order) => isOpen(order) && fits(order))),
});

function orderControls(order, due) {
  const priorities = ["normal", "high", "urgent"].map((it) => [it, t(it)]);
  return [
    number(t("Quantity"), "quantity", { min: 1, value: order.quantity }),
    choice(t("Priority"), "priority", priorities, order.priority),
    moment(t("Due"), "due", { at: due }),
    moment(t("Not before"), "release", { at: order.release }),
    number(t("Most lots"), "max_lots", { min: 1, value: order.max_lots }, t("The plan may cut it into so many")),
    Array.isArray(order.needs) &&
      text(
        t("Needs orders"),
        "needs",
        { value: order.needs.join(", "), maxlength: null },
        t("Its parts, with commas between"),
      ),
  ];
}

const dueHasPassed = ({ due }, { initial }) =>
  due && due !== initial.due && due < wallText(now()) && t("The due time has passed.");

const priorityForm = (name, priority, fits) => ({
  name,
  type: "order.changed",
  subject: openOrders(fits),
  fields: (_, { id }) => ({ order: { id, priority } }),
});

export const ORDER_FORMS = {
  "order.created": {
    name: t("Add an order"),
    controls: ({ model }) => [
      text(t("Order"), "id", { required: true, autofocus: true }),
      choice(t("Product"), "product", model.products),
      orderControls({ quantity: 1, priority: "normal", max_lots: 1, needs: [] }),
    ],
    fault: ({ id }, { model }) => model.orderById.has(id.trim()) && t("There is an order {id} already.", { id }),
    doubt: dueHasPassed,
    fields: (values) => ({ order: read(filled(values), READERS) }),
  },
  "order.changed": {
    name: t("Edit an order"),
    subject: openOrders(),
    definition: "order",
    controls: ({ model, id, definition }) => [
      choice(t("Product"), "product", model.products, definition.product),
      orderControls(definition, model.orderById.get(id).due),
    ],
    doubt: dueHasPassed,
    fields: (values, { id, initial }) => ({ order: { id, ...read(changed(values, initial), READERS) } }),
  },
  "order.rushed": priorityForm(t("Make an order urgent"), "urgent", (it) => it.priority !== "urgent"),
  "order.unrushed": priorityForm(t("End an order's rush"), "normal", (it) => it.priority === "urgent"),
  "order.paused": { name: t("Pause an order"), subject: openOrders((it) => it.state !== "paused"), controls: reason },
  "order.resumed": { name: t("Resume an order"), subject: openOrders((it) => it.state === "paused") },
  "lot.split": {
    name: t("Split an order"),
    subject: openOrders((it) => it.quantity > 1),
    definition: "order",
    controls: ({ definition: { lots } }) => [
      choice(
        t("Lot"),
        "lot",
        Object.entries(lots).map(([lot, n]) => [lot, t("lot {lot}, of {n} pieces", { lot, n })]),
      ),
      number(t("Pieces"), "quantity", { min: 1 }, t("They become a lot of their own")),
      reason(),
    ],
    fields: (values, { id }) => ({ order: id, ...read(filled(values), READERS) }),
  },
  "order.cancelled": {
    name: t("Cancel an order"),
    tone: "danger",
    labels: { send: t("Cancel the order"), leave: t("Keep it") },
    subject: openOrders(),
    controls: reason,
  },
};

/** It needs a task, so it is in no menu. */
export const LOCK_FORM = {
  name: t("Move a task and lock it"),
  subject: { key: "order", label: t("Task"), choices: (_, { task }) => [[task.order, taskName(task)]] },
  definition: "order",
  controls: ({ definition, given: { task } }) => [
    choice(
      t("Machine"),
      "machine",
      definition.operations.find((it) => it.id === task.operation).machines,
      task.machine,
    ),
    moment(t("Start"), "start", { at: task.start, hint: t("Leave it empty to lock only the machine") }),
  ],
  fields: ({ machine, start }, { initial, given: { task } }) => {
    const { order, lot, operation } = task;
    // The field has no seconds.
    return filled({ order, lot, operation, machine, start: start === initial.start ? timestamp(task.start) : start });
  },
};
