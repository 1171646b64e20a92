// One order: its promise, why it is late, and its path.

import { get } from "./agent.js";
import { h, refill } from "./dom.js";
import { chip, group, line } from "./listing.js";
import { lateText } from "./model.js";
import { when } from "./time.js";
import { chainOf } from "./why.js";
import { operationName, t } from "./words.js";

export class OrderDetail {
  element = h(".detail");
  #asked;
  #why;

  constructor(board) {
    this.board = board;
  }

  render(order) {
    const troubled = order.lateBy > 0 || order.state === "blocked";
    if (troubled && this.#asked !== order) this.#askWhy(order);
    const fact = (name, at, note) =>
      h("div", null, h("dt", null, name), h("dd", null, at == null ? "–" : when(at), note));
    const tasks = [...order.tasks].sort((a, b) => a.lot - b.lot || a.start - b.start);
    const lateness = order.lateBy > 0 && h("small.bad", null, lateText(order.lateBy));
    const summary = [
      h("button.quiet.back", { "data-key": "back", onclick: () => this.board.select(null) }, `‹ ${t("All orders")}`),
      h("h2", null, h("span", null, order.id), chip(order.state), order.priority !== "normal" && chip(order.priority)),
      h("p.muted", null, `${order.quantity} × ${order.product}`),
      h("dl.facts", null, fact(t("Due"), order.due), fact(t("Finish"), order.end, lateness)),
      this.#commands(order),
    ];
    const story = [
      troubled && h("h3", null, order.lateBy ? t("Why it is late") : t("Why it is blocked")),
      troubled && this.#why?.order === order.id && chainOf(this.#why),
      group(t("Path"), tasks, (task, place) => this.#line(task, place), { most: 200 }),
    ];
    refill(this.element, h("div", null, summary), h("div", null, story));
  }

  #commands(order) {
    if (["done", "cancelled"].includes(order.state)) return null;
    const [kind, label] = order.state === "paused" ? ["order.resumed", t("Resume")] : ["order.paused", t("Pause")];
    const command = (type, text) =>
      h("button", { "data-key": type, onclick: () => this.board.form(type, { order: order.id }) }, text);
    return h(
      ".commands.for-planner",
      null,
      command(kind, label),
      order.priority !== "urgent" && command("order.changed", t("Make urgent")),
    );
  }

  #line(task, place) {
    const lot = task.owner.tasks.some((other) => other.lot !== 1) && t("lot {lot}", { lot: task.lot });
    const head = [h("b", null, operationName(task.operation)), lot, task.status !== "waiting" && chip(task.status)];
    return line(
      `task ${place}`,
      () => this.board.gantt.reveal([task]),
      head,
      task.machine,
      `${when(task.start)} – ${when(task.end)}`,
    );
  }

  async #askWhy(order) {
    this.#asked = order;
    const why = await get("/api/why-late", { order: order.id }).catch(() => null);
    if (this.board.selectedId !== order.id) return;
    this.#why = why;
    if (this.#asked === order) this.render(order);
  }
}
