// The Gantt as a part of the page: its canvas, what it shows, and what lies under the pointer.

import { fill, h } from "../dom.js";
import { familyOf, pageOf, pageOfOperator, twinOf } from "../model.js";
import { clock, now } from "../time.js";
import { t } from "../words.js";
import { describeRow, describeTask } from "./describing.js";
import { laneOf } from "./draw-bars.js";
import { stepOf } from "./draw-edges.js";
import { draw } from "./draw.js";
import { closedTime } from "./folds.js";
import { listen } from "./gestures.js";
import { takeKey } from "./keys.js";
import { Switch, button, legend } from "./toolbar.js";
import { Viewport } from "./viewport.js";

const TASKS_ACROSS = 14;
// Pixels.
const NARROWEST_TO_GRAB = 8;
const STRAIGHT = 8;

export class Gantt {
  view = new Viewport();
  /** What is drawn. It follows from the parts that `show` has been given. */
  scene = {};
  canvas = h("canvas", { tabindex: 0, role: "application" });
  #parts = {};
  #tip = h(".tip", { hidden: true });
  #spoken = h(".spoken", { "aria-live": "polite" });
  #folding = new Switch("fold", t("Fold closed time"), () => this.show({ live: this.#parts.live }));
  #people = new Switch("operators", t("Operators"), () => this.show({}));
  #asked = false;
  #drawnAt = 0;

  constructor(board) {
    this.board = board;
    this.frame = h(".canvas", null, this.canvas, this.#tip, this.#spoken);
    const toolbar = h(".toolbar", null, legend(), this.#people.element, this.#folding.element, this.#buttons());
    this.element = h("section.card.gantt", null, toolbar, this.frame);
    listen(this.canvas, this.view, {
      changed: () => this.redraw(),
      hover: (x, y) => this.#hover(x, y),
      tap: (x, y) => this.#tap(x, y),
      grab: (x, y, isTouch) => this.#grab(x, y, isTouch),
    });
    this.canvas.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || !this.scene.model || !takeKey(event, this, board)) return;
      event.preventDefault();
      this.redraw();
    });
    this.canvas.addEventListener("blur", () => this.scene.move?.cancel());
    new ResizeObserver(([{ contentRect }]) => {
      [this.view.width, this.view.height] = [contentRect.width, contentRect.height];
      this.#draw();
    }).observe(this.frame);
    setInterval(() => this.#clockHasMoved() && this.redraw(), 100);
  }

  /**
   * Takes any of: `live`, the plan; `trial`, a what-if's plan, and the ids of the orders `tried` in it; the `move` of
   * a task, and its `preview`; `selectedId`; the chosen `task`; and what a replan has `changed`.
   */
  show(parts) {
    const isFirst = parts.live && !this.#parts.live;
    const { live, trial, tried, move, preview, selectedId, task, changed } = Object.assign(this.#parts, parts);
    if (!live) return;
    const model = preview ?? trial ?? live;
    const selected = model.orderById.get(selectedId);
    this.#people.offer(live.operators.length > 0, true);
    const rows = [...model.machines, ...(this.#people.isOn ? model.operators : [])];
    const marks = { task: twinOf(task, model), changed: model === live ? changed : null, tried, move };
    this.scene = { model, rows, selected, family: selected && familyOf(selected), ...marks };
    if (parts.live) this.#takePlan(live);
    if (parts.task) this.#spoken.textContent = describeTask(parts.task, model).filter(Boolean).join(". ");
    if (isFirst) {
      this.#chooseLength();
      this.#draw();
    }
    this.redraw();
  }

  #takePlan(live) {
    const { windows, isWholeShop } = closedTime(live);
    // Work that goes on at night is folded away only on request.
    this.#folding.offer(windows.length > 0, isWholeShop);
    this.view.foldAway(this.#folding.isOn ? windows : []);
    const counts = { version: live.plan.version, tasks: live.tasks.length, machines: live.machines.length };
    this.canvas.setAttribute("aria-label", t("Plan {version}: {tasks} tasks on {machines} machines", counts));
  }

  /** Brings tasks into view, and zooms only if they do not fit. */
  reveal(tasks) {
    if (!tasks.length) return;
    const { view } = this;
    const least = (values) => values.reduce((a, b) => Math.min(a, b));
    const most = (values) => values.reduce((a, b) => Math.max(a, b));
    const [from, to] = [least(tasks.map((it) => it.start)), most(tasks.map((it) => it.end))];
    if (from < view.from || to > view.to) {
      const length = Math.max(view.between(from, to), view.length / 1.12);
      const [first, last, present] = [from, to, now()].map((at) => view.folds.fold(at));
      // The wait before the first task is part of the story, unless showing it would shrink the bars too much.
      const begin = last - present < 2 * length ? Math.min(first, present) : (first + last - length) / 2;
      view.show(view.folds.unfold(begin), view.folds.unfold(Math.max(last, begin + length)));
    }
    view.revealRows(least(tasks.map((it) => it.row)), most(tasks.map((it) => it.row)));
    this.redraw();
  }

  revealPlace(row, moment) {
    this.view.revealRows(row);
    this.view.revealMoment(moment);
    this.redraw();
  }

  redraw() {
    if (this.#asked) return;
    this.#asked = true;
    requestAnimationFrame(() => {
      this.#asked = false;
      this.#draw();
    });
  }

  #draw() {
    const [{ canvas, view, scene }, ratio] = [this, devicePixelRatio];
    if (!scene.model || view.width <= view.left) return;
    const [width, height] = [Math.round(view.width * ratio), Math.round(view.height * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d", { alpha: false });
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.#drawnAt = now();
    // Neither the rows nor the clock may slide away under a task that is being moved.
    if (!scene.move) {
      const { machines } = scene.model;
      view.layOut(
        machines.map((it) => it.lanes),
        scene.rows.length - machines.length,
      );
      view.keepUp(this.#drawnAt);
    }
    draw(pen, view, { ...scene, now: this.#drawnAt });
  }

  /** A board stays open all day, and draws only what can be seen to change. */
  #clockHasMoved() {
    return Math.abs(this.view.x(now()) - this.view.x(this.#drawnAt)) >= 0.5 || clock(now()) !== clock(this.#drawnAt);
  }

  /** Wide enough for a stretch of work, and narrow enough to read the bars. */
  #chooseLength() {
    const [view, tasks] = [this.view, this.scene.model.tasks.filter((it) => it.status !== "done")];
    if (!tasks.length) return;
    const mean = tasks.reduce((sum, task) => sum + view.between(task.setupStart, task.end), 0) / tasks.length;
    const first = tasks.reduce((least, task) => Math.min(least, task.setupStart), Infinity);
    const [idle, whole] = [view.between(now(), first), view.between(now(), this.#lastEnd())];
    view.length = Math.max(60, Math.min(whole * 1.2, Math.max(0, idle) * 1.5 + mean * TASKS_ACROSS));
  }

  #lastEnd() {
    return this.scene.model.tasks.reduce((last, task) => Math.max(last, task.end), now() + 60);
  }

  #buttons() {
    const view = this.view;
    const then = (act) => () => this.scene.model && (act(), this.redraw());
    return h(
      ".zoom",
      null,
      button(
        "−",
        t("Zoom out"),
        then(() => view.zoom(1.6, view.width / 2)),
      ),
      button(
        "+",
        t("Zoom in"),
        then(() => view.zoom(1 / 1.6, view.width / 2)),
      ),
      button(
        t("All"),
        t("Whole plan"),
        then(() => view.show(now(), this.#lastEnd())),
      ),
      button(
        t("Now"),
        t("Follow the clock"),
        then(() => (view.following = true)),
      ),
    );
  }

  /** Of a load, the task of the chosen order comes first. */
  #under(x, y) {
    const [view, { model, rows, task: chosen, selected }] = [this.view, this.scene];
    const row = y > view.top ? rows?.[view.rowAt(y)] : undefined;
    if (!row || x < view.left) return { row };
    const isInLane = (task) => {
      const [top, height] = laneOf(view, model, task);
      return top - 2 <= y && y <= top + height + 2;
    };
    const within = (slack) => (it) => view.x(it.setupStart ?? it.start) - slack <= x && x <= view.x(it.end) + slack;
    const bars = row.attendance ?? row.tasks.filter(isInLane);
    const found = bars.find(within(0)) ?? bars.find(within(3));
    const members = found?.load?.tasks ?? [];
    const task = members.find((it) => it === chosen) ?? members.find((it) => it.owner === selected);
    return { row, task: task ?? found?.task ?? found };
  }

  #tap(x, y) {
    if (this.scene.move) return this.scene.move.cancel();
    const { row, task } = this.#under(x, y);
    if (row && x < this.view.left) location.assign(row.tasks ? pageOf(row.id) : pageOfOperator(row.id));
    else this.board.choose(task);
  }

  /** A finger takes only the chosen task, and so does the mouse among slivers: all other drags pan. */
  #mayGrab({ row, task }, isTouch) {
    if (!row?.tasks || !task || !this.board.mayMove(task)) return false;
    return (
      task === this.scene.task || (!isTouch && this.view.x(task.end) - this.view.x(task.start) >= NARROWEST_TO_GRAB)
    );
  }

  #grab(x, y, isTouch) {
    const [view, under] = [this.view, this.#under(x, y)];
    if (this.scene.move || !this.#mayGrab(under, isTouch)) return undefined;
    const [{ task }, { machines }] = [under, this.scene.model];
    const [move, offset] = [this.board.pickUp(task), x - view.x(task.start)];
    const to = (x, y) => {
      const machine = y > view.top && y < view.height ? machines[view.rowAt(y)] : undefined;
      const loads = machine?.batch_size ? machine.tasks : [];
      const near = [task, ...loads].find((it) => Math.abs(view.x(it.start) - (x - offset)) < STRAIGHT);
      move.to(machine, near?.start ?? view.momentAt(x - offset), near ? 0 : stepOf(view, 4));
    };
    return { to, drop: () => move.drop(), cancel: () => move.cancel() };
  }

  #hover(x, y) {
    const under = x == null || this.scene.move ? {} : this.#under(x, y);
    const { row, task } = under;
    const lines = task ? describeTask(task, this.scene.model) : row && x < this.view.left && describeRow(row);
    this.#tip.hidden = !lines;
    this.canvas.style.cursor = this.scene.move ? "grabbing" : this.#mayGrab(under) ? "move" : lines ? "pointer" : "";
    if (!lines) return;
    fill(
      this.#tip,
      h("b", null, lines[0]),
      lines.slice(1).map((line) => line && h("div", null, line)),
    );
    const { offsetWidth: width, offsetHeight: height } = this.#tip;
    this.#tip.style.left = `${Math.max(0, Math.min(x + 14, this.view.width - width - 8))}px`;
    this.#tip.style.top = `${Math.max(0, y + height + 24 > this.view.height ? y - height - 12 : y + 18)}px`;
  }
}
