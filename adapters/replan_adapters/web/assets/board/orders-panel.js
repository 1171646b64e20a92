// Blocked, late and all other orders; or the one that is chosen.

import { fill, h, refill } from "../dom.js";
import { chip, empty, group, line } from "../listing.js";
import { lateText } from "../model.js";
import { OrderDetail, scrapChip } from "./order-detail.js";
import { when } from "../time.js";
import { said, t } from "../words.js";

export class OrdersPanel {
  title = t("Orders");
  element = h("div");
  #list = h("div");
  #search = h("input.search", {
    type: "search",
    placeholder: t("Find an order or product"),
    "aria-label": t("Find an order or product"),
  });
  #overview = h("div", null, this.#search, this.#list);

  constructor(board) {
    this.board = board;
    this.detail = new OrderDetail(board);
    this.#search.addEventListener("input", () => board.model && this.render());
  }

  render() {
    const { model, selectedId } = this.board;
    const order = model.orderById.get(selectedId);
    const shown = order ? this.detail.element : this.#overview;
    if (this.element.firstChild !== shown) fill(this.element, shown);
    if (order) this.detail.render(order);
    else refill(this.#list, this.#groups(model));
  }

  #groups(model) {
    const wanted = this.#search.value.trim().toLowerCase();
    const lineOf = (order) => this.#line(order);
    if (wanted) {
      const found = model.orders.filter((it) => `${it.id}\n${it.product}`.toLowerCase().includes(wanted));
      return group(t("Found"), found, lineOf) ?? empty(t("No order matches"));
    }
    const inState = (...states) => model.orders.filter((order) => states.includes(order.state));
    const onTime = inState("planned", "running")
      .filter((order) => !order.lateBy)
      .sort((a, b) => a.end - b.end);
    return [
      group(t("Blocked"), model.blocked, lineOf),
      group(t("Paused"), inState("paused"), lineOf),
      group(t("Late"), model.late, lineOf),
      group(t("On time"), onTime, lineOf),
      group(
        t("Done"),
        inState("done").sort((a, b) => b.end - a.end),
        lineOf,
        { most: 10 },
      ),
      !model.orders.length && empty(t("There are no open orders")),
    ];
  }

  #line(order) {
    const chips = [order.priority !== "normal" && chip(order.priority), order.idleLocks.length > 0 && chip("locked")];
    const head = [h("b", null, order.id), chips, scrapChip(order)];
    const side = order.lateBy
      ? h("span.bad", null, lateText(order.lateBy))
      : order.end
        ? when(order.end)
        : chip(order.state);
    const due = order.due == null ? "" : ` · ${t("Due")} ${when(order.due)}`;
    const note = said(order.reason) ?? `${order.quantity} × ${order.product}${due}`;
    return line(order.id, () => this.board.select(order.id), head, side, note);
  }
}
