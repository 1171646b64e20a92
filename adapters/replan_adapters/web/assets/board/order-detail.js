// One order: its promise, the chosen task, why it is late, its parts and its path.

import { get } from "../agent.js";
import { h, refill } from "../dom.js";
import { attendanceText, factsOf, loadText } from "../gantt/describing.js";
import { chip, fact, group, line } from "../listing.js";
import { isOpen, keyOf, lateText, twinOf } from "../model.js";
import { span, stretch, when } from "../time.js";
import { operationName, said, t, taskName } from "../words.js";
import { chainOf } from "./why.js";

const DEEPEST_PART = 4;

export class OrderDetail {
  element = h(".detail");
  #asked;
  #why;
  #definition;

  constructor(board) {
    this.board = board;
  }

  render(order) {
    const troubled = order.lateBy > 0 || order.state === "blocked";
    if (this.#asked !== order) this.#ask(order, troubled);
    const time = (at) => (at == null ? "–" : when(at));
    const tasks = [...order.tasks].sort((a, b) => a.lot - b.lot || a.start - b.start);
    const chosen = twinOf(this.board.task, this.board.model);
    const summary = [
      h("button.quiet.back", { "data-key": "back", onclick: () => this.board.select(null) }, `‹ ${t("All orders")}`),
      h("h2", null, h("span", null, order.id), chip(order.state), order.priority !== "normal" && chip(order.priority)),
      h("p.muted", null, `${order.quantity} × ${order.product} `, scrapChip(order)),
      h(
        "dl.facts",
        null,
        fact(t("Due"), time(order.due)),
        fact(t("Finish"), time(order.end), order.lateBy > 0 && h("span.bad", null, lateText(order.lateBy))),
      ),
      isOpen(order) && this.#commands(order),
    ];
    const why =
      this.#why?.order === order.id && this.#why.chain.length > 0
        ? chainOf(this.#why)
        : h("p.muted", null, said(order.reason));
    const story = [
      chosen && this.#card(chosen),
      troubled && [h("h3", null, order.lateBy ? t("Why it is late") : t("Why it is blocked")), why],
      group(t("Locked, but not planned"), order.idleLocks, (lock) => this.#lock(lock)),
      group(t("Parts"), order.parts, (part) => this.#part(part, 1)),
      group(t("Goes into"), order.assemblies, (it) => this.#part({ id: it.id, order: it }, DEEPEST_PART)),
      group(t("Path"), tasks, (task, place) => this.#line(task, place), { most: 200 }),
    ];
    refill(this.element, h("div", null, summary), h("div", null, story));
  }

  #commands(order) {
    const command = (label, form) => this.board.command(label, form, { order: order.id });
    return h(
      ".commands.small.for-planner",
      null,
      command(t("Edit"), "order.changed"),
      order.priority === "urgent"
        ? command(t("End the rush"), "order.unrushed")
        : command(t("Make urgent"), "order.rushed"),
      order.state === "paused" ? command(t("Resume"), "order.resumed") : command(t("Pause"), "order.paused"),
      order.quantity > 1 && command(t("Split"), "lot.split"),
      command(t("Cancel order"), "order.cancelled"),
    );
  }

  #card(task) {
    const { board } = this;
    const takes = Object.entries(
      this.#own(task.order)?.operations.find((it) => it.id === task.operation)?.consumes ?? {},
    );
    const materials = takes.map(([id, each]) => `${+(each * task.quantity).toFixed(3)} ${id}`).join(", ");
    const mate = (it) =>
      h("button.quiet", { "data-key": `mate ${it.order}`, onclick: () => board.choose(it) }, taskName(it));
    return h(
      ".chosen",
      null,
      h(
        ".head",
        null,
        h("b", null, taskName(task)),
        `× ${task.quantity}`,
        task.status !== "waiting" && chip(task.status),
      ),
      [...factsOf(task, board.model), materials && t("Takes {materials}", { materials })].map(
        (it) => it && h("p", null, it),
      ),
      task.load &&
        h("p", null, loadText(task, board.model), " ", task.load.tasks.filter((it) => it !== task).map(mate)),
      task.status === "waiting" &&
        h(
          ".commands.small.for-planner",
          null,
          board.command(t("Move…"), "task.locked", { task }),
          h(
            "button",
            { "data-key": "lock", onclick: () => board.toggleLock(task) },
            task.lock ? t("Unlock") : t("Lock"),
          ),
          h("small.muted", null, t("or drag its bar")),
        ),
    );
  }

  #lock(lock) {
    const onclick = () => this.board.unlock(lock);
    const unlock = h("button.quiet.for-planner", { "data-key": keyOf(lock), onclick }, t("Unlock"));
    const place = [lock.machine, lock.start && when(lock.start)].filter(Boolean).join(" · ");
    return line("", null, h("b", null, taskName(lock)), unlock, place);
  }

  #part({ id, operation, order }, depth) {
    const head = [h("b", null, id), order && order.state !== "planned" && chip(order.state)];
    const note = [
      order && `${order.quantity} × ${order.product}`,
      operation && t("before {operation}", { operation: operationName(operation) }),
    ];
    const own = line(
      `part ${id}`,
      order && (() => this.board.select(id)),
      head,
      order?.end && when(order.end),
      note.filter(Boolean).join(" · "),
    );
    return [
      own,
      depth < DEEPEST_PART &&
        h(
          ".parts",
          null,
          order?.parts.map((part) => this.#part(part, depth + 1)),
        ),
    ];
  }

  #line(task, place) {
    const lot = task.owner.tasks.some((other) => other.lot !== 1) && t("lot {lot}", { lot: task.lot });
    const chips = [task.status !== "waiting" && chip(task.status), task.lock && chip("locked"), scrapChip(task)];
    const notes = [
      stretch(task.start, task.end),
      attendanceText(task),
      task.wait > 0 && t("Then waits {span}", { span: span(task.wait) }),
    ];
    const choose = () => {
      this.board.choose(task);
      this.board.gantt.reveal([task]);
      this.board.gantt.canvas.focus();
    };
    return line(
      `task ${place}`,
      choose,
      [h("b", null, operationName(task.operation)), lot, chips],
      task.machine,
      notes.filter(Boolean).join(" · "),
    );
  }

  #own(id) {
    return this.#definition?.id === id ? this.#definition : undefined;
  }

  async #ask(order, troubled) {
    this.#asked = order;
    const asked = [
      troubled ? get("/api/why-late", { order: order.id }) : null,
      this.#own(order.id) ??
        (this.board.model.materials.length ? get("/board/definition", { kind: "order", id: order.id }) : null),
    ];
    const answers = await Promise.all(asked).catch(() => null);
    if (!answers || this.board.selectedId !== order.id) return;
    [this.#why, this.#definition] = answers;
    if (this.#asked === order) this.render(order);
  }
}

export const scrapChip = ({ scrap }) => scrap > 0 && h("span.chip.blocked", null, t("{n} scrapped", { n: scrap }));
