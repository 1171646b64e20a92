// The Gantt as a part of the page: its canvas, its buttons, its legend and its tooltip.

import { fill, h } from "./dom.js";
import { draw } from "./draw.js";
import { listen } from "./gestures.js";
import { lateText, pageOf, stateText } from "./model.js";
import { clock, now, span, when } from "./time.js";
import { Viewport } from "./viewport.js";
import { t, taskName } from "./words.js";

const LEGEND = ["running", "normal", "high", "urgent", "frozen", "setup", "late", "moved", "break", "down"];
const TASKS_ACROSS = 14;

export class Gantt {
  view = new Viewport();
  scene = {};
  #canvas = h("canvas", { tabindex: 0, role: "img" });
  #tip = h(".tip", { hidden: true });
  #asked = false;
  #drawnAt = 0;

  constructor(select) {
    const frame = h(".canvas", null, this.#canvas, this.#tip);
    const legend = h(
      "ul.legend",
      null,
      LEGEND.map((name) => h(`li.${name}`, null, t(name))),
    );
    this.element = h("section.card.gantt", null, h(".toolbar", null, legend, this.#buttons()), frame);
    listen(this.#canvas, this.view, {
      changed: () => this.redraw(),
      hover: (x, y) => this.#hover(x, y),
      tap: (x, y) => {
        const { machine, task } = this.#under(x, y);
        if (machine && x < this.view.left) location.assign(pageOf(machine.id));
        else select(task?.order, { stay: true });
      },
    });
    new ResizeObserver(([{ contentRect }]) => {
      [this.view.width, this.view.height] = [contentRect.width, contentRect.height];
      this.#draw();
    }).observe(frame);
    setInterval(() => this.#clockHasMoved() && this.redraw(), 100);
  }

  /** Takes any of the scene's parts: model, selected, changed, trial. */
  show(parts) {
    const isFirst = parts.model && !this.scene.model;
    Object.assign(this.scene, parts);
    if (parts.model) {
      const { machines, taskCount, plan } = parts.model;
      this.view.rows = Math.max(1, machines.length);
      const counts = { version: plan.version, tasks: taskCount, machines: machines.length };
      this.#canvas.setAttribute("aria-label", t("Plan {version}: {tasks} tasks on {machines} machines", counts));
    }
    if (isFirst) {
      this.#chooseLength();
      this.#draw();
    }
    this.redraw();
  }

  /** Brings tasks into view, and zooms only if they do not fit. */
  reveal(tasks) {
    const rows = tasks.map((task) => this.scene.model.rowOf.get(task.machine)).filter((row) => row != null);
    if (!rows.length) return;
    const [from, to] = [Math.min(...tasks.map((it) => it.start)), Math.max(...tasks.map((it) => it.end))];
    const length = Math.max(to - from, this.view.length / 1.12);
    // The wait before the first task is part of the story, unless showing it would shrink the bars too much.
    const begin = to - now() < 2 * length ? Math.min(from, now()) : (from + to - length) / 2;
    if (from < this.view.from || to > this.view.to) this.view.show(begin, Math.max(to, begin + length));
    this.view.reveal(Math.min(...rows), Math.max(...rows));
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
    const [canvas, view, ratio] = [this.#canvas, this.view, devicePixelRatio];
    if (!this.scene.model || view.width <= view.left) return;
    const [width, height] = [Math.round(view.width * ratio), Math.round(view.height * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d", { alpha: false });
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.#drawnAt = now();
    view.keepUp(this.#drawnAt);
    draw(pen, view, { ...this.scene, now: this.#drawnAt });
  }

  /** A board stays open all day, and draws only what can be seen to change. */
  #clockHasMoved() {
    return Math.abs(this.view.x(now()) - this.view.x(this.#drawnAt)) >= 0.5 || clock(now()) !== clock(this.#drawnAt);
  }

  /** Wide enough for a stretch of work, and narrow enough to read the bars. */
  #chooseLength() {
    const tasks = this.scene.model.machines.flatMap((machine) => machine.tasks).filter((it) => it.status !== "done");
    if (!tasks.length) return;
    const mean = tasks.reduce((sum, task) => sum + task.end - task.setupStart, 0) / tasks.length;
    const idle = tasks.reduce((first, task) => Math.min(first, task.setupStart), Infinity) - now();
    const wanted = Math.min((this.#lastEnd() - now()) * 1.2, Math.max(0, idle) * 1.5 + mean * TASKS_ACROSS);
    this.view.length = Math.max(60, wanted);
  }

  #lastEnd() {
    const ends = this.scene.model.machines.map((machine) => machine.tasks.at(-1)?.end ?? 0);
    return ends.reduce((last, end) => Math.max(last, end), now() + 60);
  }

  #buttons() {
    const view = this.view;
    const button = (label, name, act) =>
      h(
        "button",
        { "aria-label": name, title: name, onclick: () => this.scene.model && (act(), this.redraw()) },
        label,
      );
    return h(
      ".zoom",
      null,
      button("−", t("Zoom out"), () => view.zoom(1.6, view.width / 2)),
      button("+", t("Zoom in"), () => view.zoom(1 / 1.6, view.width / 2)),
      button(t("All"), t("Whole plan"), () => view.show(now(), this.#lastEnd())),
      button(t("Now"), t("Follow the clock"), () => (view.following = true)),
    );
  }

  #under(x, y) {
    const view = this.view;
    const machine = y > view.top ? this.scene.model?.machines[view.rowAt(y)] : undefined;
    const within = (slack) =>
      machine.tasks.find((it) => view.x(it.setupStart) - slack <= x && x <= view.x(it.end) + slack);
    return { machine, task: machine && x >= view.left ? (within(0) ?? within(3)) : undefined };
  }

  #hover(x, y) {
    const { machine, task } = x == null ? {} : this.#under(x, y);
    const lines = task ? describe(task) : machine && x < this.view.left && describeMachine(machine);
    this.#tip.hidden = !lines;
    this.#canvas.style.cursor = lines ? "pointer" : "";
    if (!lines) return;
    fill(
      this.#tip,
      h("b", null, lines[0]),
      lines.slice(1).map((line) => line && h("div", null, line)),
    );
    const { offsetWidth: width, offsetHeight: height } = this.#tip;
    this.#tip.style.left = `${Math.max(0, Math.min(x + 14, this.view.width - width - 8))}px`;
    this.#tip.style.top = `${y + height + 24 > this.view.height ? y - height - 12 : y + 18}px`;
  }
}

function describe(task) {
  const { owner } = task;
  const setup = task.start > task.setupStart && `${t("setup")} ${span(task.start - task.setupStart)}`;
  return [
    taskName(task),
    `${task.quantity} × ${owner.product} · ${t(owner.priority)} · ${t(task.status)}`,
    `${task.machine} · ${when(task.start)} – ${when(task.end)}`,
    [setup, task.toolChange ? t("Change to {tool}", { tool: task.toolSet }) : task.toolSet].filter(Boolean).join(" · "),
    owner.due != null && `${t("Due")} ${when(owner.due)}${owner.lateBy ? ` · ${lateText(owner.lateBy)}` : ""}`,
  ];
}

function describeMachine(machine) {
  return [machine.id, stateText(machine), machine.reason, t("Click for its dispatch list")];
}
