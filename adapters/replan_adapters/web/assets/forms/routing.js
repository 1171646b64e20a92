// The form for a product's routing. Its fields change the definition in place, so what has no field stays as it is.

import { get } from "../agent.js";
import { field, fill, h } from "../dom.js";
import { unitName } from "../time.js";
import { t } from "../words.js";
import { differences, merged } from "./merging.js";

export const ROUTING_FORM = {
  name: t("Edit a routing"),
  subject: { key: "product", label: t("Product"), choices: (model) => model.products },
  definition: "product",
  controls(context) {
    context.base = structuredClone(context.definition);
    return editor(context.definition.operations, context.model);
  },
  // The event states the whole product, so it has to hold what others have changed since the form was opened.
  async fields(_, { id, base, definition }) {
    const changes = differences(base.operations, definition.operations).join(", ");
    if (!changes) throw new Error(t("Nothing has been changed"));
    const product = merged(base, definition, await get("/board/definition", { kind: "product", id }));
    return { product, source: `board: ${changes}`.slice(0, 500) };
  },
};

function editor(operations, model) {
  const element = h(".routing");
  const places = [...new Set(model.machines.flatMap((machine) => [...machine.groups, machine.id]))];
  const then = (change) => () => (change(), show());
  const swap = (i) => then(() => operations.splice(i, 2, operations[i + 1], operations[i]));

  function step(operation, i) {
    const tools = [
      tool("↑", t("Earlier"), swap(i - 1), i === 0),
      tool("↓", t("Later"), swap(i), i === operations.length - 1),
      tool(
        "✕",
        t("Remove the operation"),
        then(() => operations.splice(i, 1)),
        operations.length === 1,
      ),
    ];
    const duration = (label, key) =>
      typeof operation[key] === "object"
        ? pairs(label, operation[key], places)
        : field(label, numberIn(operation, key));
    const materials = model.materials.map((it) => it.id);
    return h(
      "fieldset",
      { "aria-label": operation.id },
      h(".step", null, field(t("Operation"), textIn(operation, "id", true)), h(".tools", null, tools)),
      h(".fields", null, pairs(t("Time for a piece"), operation.time, places), duration(t("Setup"), "setup")),
      h(
        "details",
        { open: Boolean(operation.time_per_lot) },
        h("summary", null, t("More")),
        h(
          ".fields",
          null,
          duration(t("Time for a lot"), "time_per_lot"),
          duration(t("Wait after it"), "wait"),
          duration(t("Transfer"), "transfer"),
          field(t("Pieces sent ahead"), numberIn(operation, "send_ahead", { min: 1, step: 1 }, null)),
          field(t("Skill for the setup"), textIn(operation.attend, "setup")),
          field(t("Skill for the work"), textIn(operation.attend, "work")),
          field(t("Tool set"), textIn(operation, "tool_set")),
          field(t("Recipe"), textIn(operation, "recipe")),
          materials.length > 0 && pairs(t("Material for a piece"), operation.consumes, materials),
        ),
      ),
    );
  }

  function show() {
    const add = then(() => operations.push({ id: "", time: { [places[0]]: 1 }, attend: {}, consumes: {} }));
    fill(
      element,
      h(
        "p.muted",
        null,
        t("Times are in {unit}. Open orders take it up from the first operation that they have not begun.", {
          unit: unitName(),
        }),
      ),
      operations.map(step),
      h("button", { type: "button", onclick: add }, t("Add an operation")),
    );
  }

  show();
  return element;
}

const tool = (sign, name, onclick, disabled = false) =>
  h("button.quiet", { type: "button", "aria-label": name, title: name, onclick, disabled }, sign);

const textIn = (owner, key, required = false) =>
  h("input", {
    value: owner[key],
    required,
    maxlength: 200,
    oninput: ({ target }) => (owner[key] = target.value.trim() || null),
  });

function numberIn(owner, key, attributes = {}, blank = 0) {
  const oninput = ({ target }) => (owner[key] = target.value === "" ? blank : Number(target.value));
  return h("input", { type: "number", min: 0, step: "any", value: owner[key], oninput, ...attributes });
}

/** Numbers by name. A name is added from a list of those that are not yet there. */
function pairs(label, numbers, names) {
  const element = h(".field.pairs", { role: "group", "aria-label": label });
  const pair = (name) =>
    h(
      ".pair",
      null,
      h("span", null, name),
      numberIn(numbers, name, { "aria-label": name, required: true }),
      tool("✕", t("Remove {name}", { name }), () => (delete numbers[name], show())),
    );
  const add = ({ target }) => {
    numbers[target.value] = Object.values(numbers)[0] ?? 1;
    show();
  };

  function show() {
    const others = names.filter((name) => !Object.hasOwn(numbers, name)).map((value) => h("option", { value }, value));
    const more = h(
      "select",
      { "aria-label": t("Add"), onchange: add },
      h("option", { value: "" }, `+ ${t("Add")}`),
      others,
    );
    fill(element, h("span", null, label), Object.keys(numbers).map(pair), others.length > 0 && more);
  }

  show();
  return element;
}
