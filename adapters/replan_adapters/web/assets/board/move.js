// A task in the planner's hand. Each place that it is held at is tried as a lock, and the Gantt shows what would follow.

import { get, newEvent, post } from "../agent.js";
import { fill, h } from "../dom.js";
import { lengthOf, phasesOf, windowAt } from "../gantt/hours.js";
import { lateText, twinOf, unpack } from "../model.js";
import { now, offsetAt, span, timestamp, when } from "../time.js";
import { said, t, taskName } from "../words.js";
import { tardinessText } from "./effects.js";

const NAMED_ORDERS = 4;
/** Seconds. Less than this is no delay to speak of. */
const NOTICEABLE = 30;

export const nameOf = ({ order, lot, operation }) => ({ order, lot, operation });

export const lockOf = (task, machine, start) =>
  newEvent("task.locked", { ...nameOf(task), machine, start: timestamp(start) });

export class Move {
  /** The ids of the machines that can do the task, once they are known. */
  machines;
  refusal;
  #note = h(".effect", { role: "status" });
  #effect = [];
  #isAsking = false;
  #isOver = false;

  constructor(board, task) {
    Object.assign(this, { board, task, machine: task.machine, start: task.start });
    this.length = lengthOf(phasesOf(task, board.gantt.scene.model).work);
    board.gantt.frame.append(this.#note);
    this.#show();
    // The agent answers sooner about a task that it has been asked about before.
    if (!board.whatIf.events.length) this.#ask();
    get("/board/definition", { kind: "order", id: task.order }).then(
      ({ operations }) => {
        this.machines = operations.find((it) => it.id === task.operation)?.machines;
        this.#show();
      },
      // The agent still refuses a machine that cannot do it.
      () => {},
    );
  }

  get #hasLeft() {
    return this.machine != null && (this.machine !== this.task.machine || this.start !== this.task.start);
  }

  /** With a `step`, to the nearest round time at which the machine is open. With no machine, to nowhere. */
  to(machine, start, step) {
    if (this.#isOver) return;
    if (step) {
      const round = (at, how) => how((at + offsetAt(at)) / step) * step - offsetAt(at);
      start = Math.max(round(start, Math.round), round(now(), Math.ceil));
      start = windowAt(machine?.breaks ?? [], start)?.[1] ?? start;
    }
    if (machine?.id === this.machine && start === this.start) return;
    [this.machine, this.start] = [machine?.id, start];
    this.#ask();
    this.#show();
  }

  /** By so many seconds, or to the next machine up or down that can do it. */
  nudge(seconds, rows, { machines, rowOf }) {
    const row = rowOf.get(this.machine) ?? this.task.row;
    const beyond = rows > 0 ? machines.slice(row + 1) : rows < 0 ? machines.slice(0, row).reverse() : [];
    const machine = beyond.find((it) => this.machines?.includes(it.id) ?? true) ?? machines[row];
    const closed = seconds < 0 && windowAt(machine.breaks, this.start + seconds);
    this.to(machine, (closed ? closed[0] : this.start) + seconds, Math.abs(seconds));
  }

  drop() {
    if (this.#isOver || !this.#hasLeft) return this.cancel();
    this.#end();
    this.board.decide(lockOf(this.task, this.machine, this.start));
  }

  cancel() {
    if (this.#isOver) return;
    this.#end();
    this.board.gantt.show({ preview: null });
  }

  #end() {
    this.#isOver = true;
    this.#note.remove();
    this.board.gantt.show({ move: null });
  }

  /** One question at a time, and always about the latest place. */
  async #ask() {
    if (this.#isAsking) return;
    this.#isAsking = true;
    this.#note.setAttribute("aria-busy", true);
    const { machine, start } = this;
    const [events, hasLeft] = [[...this.board.whatIf.events, lockOf(this.task, machine, start)], this.#hasLeft];
    let [answer, refusal] = [];
    try {
      answer = machine != null && (await post("/board/what-if", { events }));
      refusal = hasLeft && said(answer.results.find((result) => result.status === "rejected"));
    } catch (error) {
      refusal = error.message;
    }
    this.#isAsking = false;
    if (this.#isOver) return;
    const preview = answer && hasLeft && !refusal ? unpack(answer.gantt) : null;
    this.refusal = refusal;
    this.#effect = preview
      ? effectOf(answer, this.task, twinOf(this.task, preview), start)
      : [h("p.bad", null, refusal)];
    this.#note.setAttribute("aria-busy", false);
    this.board.gantt.show({ preview });
    if (machine !== this.machine || start !== this.start) this.#ask();
    this.#show();
  }

  #show() {
    if (this.#isOver) return;
    const { gantt } = this.board;
    const place = this.#hasLeft ? ` → ${this.machine}, ${when(this.start)}` : "";
    const keys = h("small.keys", null, t("Arrows move it, Enter or letting go locks it there, Esc leaves it."));
    fill(this.#note, h("b", null, taskName(this.task), place), this.#hasLeft && this.#effect, keys);
    const row = gantt.scene.model.rowOf.get(this.machine) ?? this.task.row;
    this.#note.classList.toggle("above", gantt.view.y(row + 1) > gantt.view.height - 170);
    gantt.show({ move: this });
  }
}

function effectOf(answer, task, tried, wanted) {
  const order = tried?.owner;
  const shift = order?.end && task.owner.end ? order.end - task.owner.end : 0;
  const change = shift > 0 ? t("{span} later", { span: span(shift) }) : t("{span} earlier", { span: span(-shift) });
  const notes = [Math.abs(shift) > NOTICEABLE && change, order?.lateBy && lateText(order.lateBy)].filter(Boolean);
  const some = (ids) =>
    ids.slice(0, NAMED_ORDERS).join(", ") + (ids.length > NAMED_ORDERS ? ` +${ids.length - NAMED_ORDERS}` : "");
  const turnLate = answer.turn_late.map((it) => it.order);
  const line = (tone, ...texts) => h(`p.${tone}`, null, texts.join(" · "));
  return [
    tried?.start > wanted + NOTICEABLE &&
      line("warning", t("It cannot start before {time}", { time: when(tried.start) })),
    order?.end &&
      line(
        order.lateBy ? "bad" : "",
        t("{order} ends at {time}", { order: order.id, time: when(order.end) }),
        ...notes,
      ),
    turnLate.length > 0 && line("bad", t("Turning late: {orders}", { orders: some(turnLate) })),
    answer.turn_on_time.length > 0 && line("good", t("On time again: {orders}", { orders: some(answer.turn_on_time) })),
    line("muted", tardinessText(answer), t("{n} moved", { n: answer.moves.moved })),
  ];
}
