// Forms about operators and materials.

import { when } from "../time.js";
import { t } from "../words.js";
import { choice, filled, ids, moment, number, PERIOD_CHECKS, read, reason, text } from "./controls.js";

const operators = { key: "operator", label: t("Operator"), choices: (model) => ids(model.operators) };
const materials = { key: "material", label: t("Material"), choices: (model) => ids(model.materials) };
const amounts = (values) => read(filled(values), { quantity: Number, stock: Number });
const ofMaterial = (values, { id }) => ({ material: id, ...amounts(values) });
const from = () => moment(t("From"), "from", { hint: t("Leave it empty for now") });

export const OPERATOR_FORMS = {
  "operator.absent": {
    name: t("Book an absence"),
    subject: operators,
    ...PERIOD_CHECKS,
    controls: () => [
      from(),
      moment(t("Until"), "until", { hint: t("Leave it empty for until further notice") }),
      reason(),
    ],
  },
  "operator.present": {
    name: t("End an absence, or book extra hours"),
    subject: operators,
    ...PERIOD_CHECKS,
    controls: () => [from(), moment(t("Until"), "until", { hint: t("Only for extra hours") })],
  },
};

export const MATERIAL_FORMS = {
  "material.received": {
    name: t("Receive a delivery"),
    subject: materials,
    controls: ({ model, id }) => {
      const { receipts } = model.materials.find((it) => it.id === id);
      const named = receipts
        .filter((it) => it.id)
        .map((it) => [it.id, `${it.id} · ${it.quantity} · ${when(model.at(it.time))}`]);
      return [
        number(t("Quantity"), "quantity", { step: "any", value: receipts[0]?.quantity }),
        named.length > 0 && choice(t("Delivery"), "receipt", [...named, ["", t("Another")]], receipts[0].id ?? ""),
      ];
    },
    fields: ofMaterial,
  },
  "material.expected": {
    name: t("Expect a delivery"),
    subject: materials,
    controls: () => [
      number(t("Quantity"), "quantity", { step: "any" }, t("0 calls the delivery off")),
      moment(t("Arrives"), "time", { required: true }),
      text(t("Delivery"), "id", { placeholder: t("optional") }, t("It replaces a delivery of the same name")),
    ],
    fields: (values, { id }) => ({ material: id, receipt: amounts(values) }),
  },
  "material.counted": {
    name: t("Count the stock"),
    subject: materials,
    controls: ({ model, id }) =>
      number(t("In stock"), "stock", { step: "any", value: model.materials.find((it) => it.id === id).stock }),
    fields: ofMaterial,
  },
};
