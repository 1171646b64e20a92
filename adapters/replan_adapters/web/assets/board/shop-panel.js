// What the shop has: machines, operators and materials.

import { fill, h, refill } from "../dom.js";
import { absenceAt, pageOfOperator, presenceText } from "../model.js";
import { now, stretch, when } from "../time.js";
import { t } from "../words.js";
import { MachineList } from "./machine-list.js";

const amount = (value) => value.toLocaleString("en", { maximumFractionDigits: 3, useGrouping: false });

export class ShopPanel {
  title = t("Shop");
  #choices = h(".choices");
  #list = h("div");
  #body = h("div");
  element = h("div", null, this.#choices, this.#body);
  #shown = "machines";

  constructor(board) {
    this.board = board;
    this.machines = new MachineList(board);
  }

  render() {
    const { model } = this.board;
    const kinds = Object.entries({ machines: t("Machines"), operators: t("Operators"), materials: t("Materials") });
    const choice = ([kind, name]) =>
      h(
        "button",
        {
          "data-key": kind,
          "aria-pressed": kind === this.#shown,
          onclick: () => ((this.#shown = kind), this.render()),
        },
        name,
      );
    const present = kinds.filter(([kind]) => model[kind].length);
    refill(this.#choices, present.length > 1 && present.map(choice));
    const list = this.#shown === "machines" ? this.machines.element : this.#list;
    if (this.#body.firstChild !== list) fill(this.#body, list);
    if (this.#shown === "machines") this.machines.render();
    else
      refill(
        list,
        model[this.#shown].map((it) => (it.receipts ? this.#material(it) : this.#operator(it))),
      );
  }

  #operator(operator) {
    const { id } = operator;
    const isAbsent = absenceAt(operator, now());
    const ahead = operator.absences.filter(([from]) => from > now());
    const [form, label] = isAbsent ? ["operator.present", t("Is back")] : ["operator.absent", t("Absence")];
    return h(
      ".resource",
      null,
      h(
        ".head",
        null,
        h("a", { href: pageOfOperator(id), "data-key": `page ${id}` }, id),
        h(`span.chip.${isAbsent ? "down" : ""}`, null, presenceText(operator, now())),
      ),
      h(".acts", null, this.board.command(label, form, { operator: id }, "quiet")),
      h(".note", null, operator.skills.join(", ")),
      ahead.map(([from, until, reason]) =>
        h(".note", null, `${t("absent")} ${until ? stretch(from, until) : `${when(from)} –`} ${reason ?? ""}`),
      ),
    );
  }

  #material({ id, stock, needed, receipts }) {
    const { board } = this;
    const receipt = (it) =>
      h(
        `.note.${it.overdue ? "bad" : ""}`,
        null,
        [`+${amount(it.quantity)}`, when(board.model.at(it.time)), it.id, it.overdue && t("overdue")]
          .filter(Boolean)
          .join(" · "),
      );
    const command = (label, form) => board.command(label, form, { material: id }, "quiet");
    return h(
      ".resource",
      null,
      h(".head", null, h("b", null, id)),
      h(
        ".acts",
        null,
        command(t("Receive"), "material.received"),
        command(t("Expect"), "material.expected"),
        command(t("Count"), "material.counted"),
      ),
      h(
        ".stock",
        null,
        t("{stock} in stock; the plan takes {needed}", { stock: amount(stock), needed: amount(needed) }),
      ),
      receipts.map(receipt),
    );
  }
}
