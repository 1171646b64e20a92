// One day's plan against what happened.

import { get } from "../agent.js";
import { h, refill } from "../dom.js";
import { clock, DAY, day, span } from "../time.js";
import { t, taskName } from "../words.js";
import { complain, dated, hours, percent, section, shareOf, Shortened, table, tile } from "./parts.js";

const HOUR = 3600;
const MOST_TICKS = 8;

const shifted = (date, days) => new Date(Date.parse(date) + days * DAY * 1000).toISOString().slice(0, 10);

export function dayView(reload) {
  const node = h(".stack");
  const [machines, tasks, orders] = [25, 12, 12].map((length) => new Shortened(length, () => draw()));
  let figures, chosen;

  function picker() {
    const step = (days, sign, label, disabled) => {
      const onclick = () => {
        chosen = shifted(figures.day, days);
        reload().catch(complain);
      };
      return h("button", { "data-key": label, "aria-label": label, disabled, onclick }, sign);
    };
    const name = { [figures.today]: t("Today so far"), [shifted(figures.today, -1)]: t("Yesterday") }[figures.day];
    const { version, made } = figures.plan;
    return h(
      ".picker",
      null,
      step(-1, "‹", t("The day before"), figures.day <= figures.first),
      step(1, "›", t("The day after"), figures.day >= figures.today),
      h("h2", null, [name, day(figures.from)].filter(Boolean).join(" · ")),
      h("p.muted", null, t("Against plan {version}, made {time}", { version, time: dated(made) })),
    );
  }

  function tiles(due, missed, late) {
    const [done, onTime] = [due.length - missed.length, figures.orders.length - late.length];
    const planned = shareOf(figures.planned, figures.open);
    return h(
      ".tiles",
      null,
      tile(
        t("Orders on time"),
        shareOf(onTime, figures.orders.length),
        figures.orders.length
          ? t("{n} of {all} that were due", { n: onTime, all: figures.orders.length })
          : t("None was due"),
      ),
      tile(
        t("Plan kept"),
        shareOf(done, due.length),
        t("{n} of {all} planned tasks done", { n: done, all: due.length }),
      ),
      tile(t("Utilisation"), shareOf(figures.worked, figures.open), t("{planned} was planned", { planned })),
      tile(t("Hours worked"), hours(figures.worked), t("{planned} was planned", { planned: hours(figures.planned) })),
    );
  }

  function timeline(missed) {
    const bars = figures.machines.flatMap((row) => [...row.planned_bars, ...row.worked_bars]);
    const edge = (time, round) => figures.from + HOUR * round((time - figures.from) / HOUR);
    const from = edge(
      bars.reduce((first, [begin]) => Math.min(first, begin), bars.length ? Infinity : figures.from),
      Math.floor,
    );
    const to = Math.max(
      from + HOUR,
      edge(
        bars.reduce((last, [, end]) => Math.max(last, end), bars.length ? 0 : figures.to),
        Math.ceil,
      ),
    );
    const place = (begin, end) => {
      const [left, right] = [begin, end].map((time) => Math.min(1, Math.max(0, (time - from) / (to - from))));
      return { left: percent(left, 3), width: percent(right - left, 3) };
    };
    const names = new Set(missed.map(taskName));
    const bar =
      (lane) =>
      ([begin, end, order, lot, operation]) => {
        const name = taskName({ order, lot, operation });
        const tone = lane === "meant" && names.has(name) ? "missed" : "";
        const title = `${name} ${clock(begin)}–${clock(end)}`;
        return h(`i.${lane}.${tone}`, { style: place(begin, end), title }, h("span", null, order));
      };
    const lanes = (row) =>
      h(
        ".lanes",
        null,
        row.closed.map(([begin, end]) => h("i.shut", { style: place(begin, end) })),
        row.planned_bars.map(bar("meant")),
        row.worked_bars.map(bar("ran")),
      );
    const every = HOUR * Math.ceil((to - from) / HOUR / MOST_TICKS);
    const ticks = Array.from({ length: Math.ceil((to - from) / every) }, (_, n) => from + n * every);
    const axis = h(
      ".axis",
      null,
      ticks.map((at) => h("i", { style: place(at, at + every) }, clock(at))),
    );
    const columns = [
      [t("Machine"), (row) => h("b", null, row.id)],
      [axis, lanes, "wide"],
      [t("Planned"), (row) => h("span.muted", null, shareOf(row.planned, row.open)), "number"],
      [t("Actual"), (row) => h("b", null, shareOf(row.worked, row.open)), "number"],
    ];
    const key = (classes, label) => h("span.key", null, h(`i.${classes}`), label);
    const keys = [key("meant", t("Planned")), key("meant.missed", t("Planned, not done")), key("ran", t("Actual"))];
    const rows = h(".scrolls", null, table(columns, machines.of(figures.machines)));
    return section(t("Work by machine"), keys, rows, machines.more(figures.machines));
  }

  function misses(missed, late) {
    const outcome = (task) =>
      task.outcome === "later"
        ? t("done {time}", { time: dated(task.end) })
        : h(`span.chip.${task.outcome}`, null, t(task.outcome));
    const taskColumns = [
      [t("Task"), (task) => h("b", null, taskName(task))],
      [t("Machine"), (task) => task.machine],
      [t("Planned end"), (task) => clock(task.planned_end)],
      [t("Since then"), outcome],
    ];
    const orderColumns = [
      [t("Order"), (order) => h("b", null, order.order)],
      [t("Due"), (order) => clock(order.due).replace("00:00", "24:00")],
      [t("Finish"), (order) => (order.end ? dated(order.end) : h("span.muted", null, t("Not done")))],
      [t("Late by"), (order) => order.end && h("b.bad", null, span(order.end - order.due)), "number"],
    ];
    const list = (columns, rows, shortened) =>
      rows.length
        ? [h(".scrolls", null, table(columns, shortened.of(rows))), shortened.more(rows)]
        : h("p.empty", null, t("None"));
    return h(
      ".halves",
      null,
      section(t("Planned, not done"), null, list(taskColumns, missed, tasks)),
      section(t("Due, not on time"), null, list(orderColumns, late, orders)),
    );
  }

  function draw(fetched = figures) {
    figures = fetched;
    const due = figures.tasks.filter((task) => task.outcome !== "withdrawn");
    const missed = due.filter((task) => task.outcome !== "done");
    const late = figures.orders.filter((order) => !order.on_time).sort((a, b) => a.due - b.due);
    refill(node, picker(), tiles(due, missed, late), timeline(missed), misses(missed, late));
    return node;
  }

  return { fetch: () => get("/board/analysis/day", chosen && { day: chosen }), draw };
}
