// Each machine's state, its yield E_k with the trend, and how it has spent this shift.

import { get } from "../agent.js";
import { h, refill } from "../dom.js";
import { pageOf, stateText } from "../model.js";
import { seconds, span } from "../time.js";
import { t } from "../words.js";
import { scrapChip } from "./order-detail.js";

const KINDS = ["working", "setup", "idle", "down", "unknown"];
const FETCH_EVERY = 5000;
const SVG = "http://www.w3.org/2000/svg";

export class MachineList {
  element = h("div");
  #figures = new Map();
  #fetchedAt = -Infinity;

  constructor(board) {
    this.board = board;
    setInterval(() => this.element.isConnected && board.model && this.#fetch(), 1000);
  }

  render() {
    this.#fetch();
    refill(
      this.element,
      this.board.model.machines.map((machine) => this.#machine(machine)),
    );
  }

  async #fetch() {
    if (performance.now() - this.#fetchedAt < FETCH_EVERY) return;
    this.#fetchedAt = performance.now();
    const figures = await get("/board/figures").catch(() => null);
    if (figures) this.#figures = new Map(Object.entries(figures));
    this.render();
  }

  #machine(machine) {
    const figures = this.#figures.get(machine.id);
    const [kind, label] = { down: ["machine.up", t("Put back")], removed: ["machine.added", t("Put back")] }[
      machine.state
    ] ?? ["machine.down", t("Take out")];
    const command = (text, form) => this.board.command(text, form, { machine: machine.id }, "quiet");
    const scrap = machine.tasks.reduce((sum, task) => sum + task.scrap, 0);
    return h(
      ".resource",
      null,
      h(
        ".head",
        null,
        h("a", { href: pageOf(machine.id), "data-key": `page ${machine.id}` }, machine.id),
        h(`span.chip.${machine.state}`, null, stateText(machine)),
        scrapChip({ scrap }),
      ),
      h(".acts", null, machine.state !== "removed" && command(t("Edit"), "machine.changed"), command(label, kind)),
      figures && [timeUse(figures.time), trend(figures)],
    );
  }
}

function timeUse(time) {
  const title = KINDS.map((kind) => `${t(kind)}: ${span(seconds(time[kind]))}`).join("\n");
  const total = KINDS.reduce((sum, kind) => sum + time[kind], 0) || 1;
  const parts = KINDS.map((kind) => h(`i.${kind}`, { style: { width: `${(100 * time[kind]) / total}%` } }));
  return h(
    ".use",
    { title },
    h("small", null, t("{span} idle", { span: span(seconds(time.idle)) })),
    h(".shares", null, parts),
  );
}

function trend({ quality, trend: history }) {
  const values = history.length > 1 ? history : [quality, quality];
  // A range of at least five points keeps noise from looking like a trend.
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const range = Math.max(0.05, high - low);
  const points = values.map(
    (value, i) => `${1 + (62 * i) / (values.length - 1)},${12 - (20 * (value - (low + high) / 2)) / range}`,
  );
  const [picture, curve] = ["svg", "polyline"].map((name) => document.createElementNS(SVG, name));
  picture.setAttribute("viewBox", "0 0 64 24");
  curve.setAttribute("points", points.join(" "));
  picture.append(curve);
  const falling = values.at(-1) < values[0] - 0.02;
  return h(
    `.trend.${falling ? "bad" : ""}`,
    null,
    picture,
    h("span", null, "E", h("sub", null, "k"), ` ${(quality * 100).toFixed(1)}%`),
  );
}
