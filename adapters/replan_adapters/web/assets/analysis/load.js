// Load against capacity.

import { get } from "../agent.js";
import { h, refill } from "../dom.js";
import { offsetAt, when } from "../time.js";
import { language, t } from "../words.js";
import { axisTitle, COLOURS, Figure } from "./charts.js";
import { complain, hours, meter, percent, Shortened, switcher, table, tile } from "./parts.js";

const FULL = 0.9;
const LOCALE = language === "zh" ? "zh-CN" : "en-GB";

export function loadView(reload) {
  const kinds = { machine: t("Machines"), group: t("Groups"), skill: t("Skills") };
  const kindName = { machine: t("Machine"), group: t("Group"), skill: t("Skill") };
  const [tiles, heading, controls, grid, more] = [h(".tiles"), h("header"), h("header"), h(".scrolls.heat"), h("div")];
  const [figure, shortened] = [new Figure(), new Shortened(25, () => draw())];
  const chart = h("section.card", null, heading, figure.node);
  const node = h(".stack", null, tiles, chart, h("section.card", null, controls, grid, more));
  let [figures, period, kind, id] = [null, "day", null, null];

  const choose = (row) => {
    ({ kind, id } = row);
    draw();
  };
  const loadOf = (row, place) => row.setup[place] + row.work[place];

  function periodLines(at) {
    const wall = new Date((at + offsetAt(at)) * 1000);
    const format = (parts) => wall.toLocaleDateString(LOCALE, { timeZone: "UTC", ...parts });
    const date = format({ day: "numeric", month: "short" });
    return figures.period === "week" ? [t("Week of {day}", { day: date })] : [format({ weekday: "short" }), date];
  }

  function summary() {
    const bottleneck = figures.rows[figures.bottleneck];
    if (!bottleneck) return tile(t("Bottleneck"), t("None"), t("No work is planned"));
    const busy = (row) => t("{share} busy until the plan ends", { share: percent(row.share) });
    const others = Object.keys(kinds)
      .map((it) => figures.rows.find((row) => row.kind === it && row.load && (it !== "group" || row.members > 1)))
      .filter((row) => row && row.kind !== bottleneck.kind);
    const titles = { machine: t("Busiest machine"), group: t("Busiest group"), skill: t("Busiest skill") };
    const left = figures.left_out > 0 && t("without {n} paused or blocked orders", { n: figures.left_out });
    return [
      tile(`${t("Bottleneck")} · ${kindName[bottleneck.kind]}`, bottleneck.id, busy(bottleneck), "alarm"),
      others.map((row) => tile(titles[row.kind], row.id, busy(row))),
      tile(t("The plan ends"), when(figures.end), left),
    ];
  }

  function drawChart(row) {
    const inHours = (values) => values.map((seconds) => +(seconds / 3600).toFixed(2));
    const bars = (label, name, more) => ({ label, data: inHours(row[name]), backgroundColor: COLOURS[name], ...more });
    const bar = { grouped: false, maxBarThickness: 64 };
    refill(heading, h("h2", null, `${kindName[row.kind]} ${row.id}`), h("p", null, t("Planned hours, from now on")));
    figure.show(t("Load against capacity of {name}", { name: row.id }), {
      type: "bar",
      data: {
        labels: figures.periods.map(periodLines),
        datasets: [
          bars(t("Work"), "work", { ...bar, stack: "load" }),
          bars(t("Setup"), "setup", { ...bar, stack: "load" }),
          bars(t("Capacity"), "capacity", { ...bar, stack: "capacity" }),
        ],
      },
      options: {
        interaction: { mode: "index", intersect: false },
        plugins: { tooltip: { callbacks: { title: ([it]) => periodLines(figures.periods[it.dataIndex]).join(" ") } } },
        scales: {
          x: { stacked: true, grid: { display: false }, ticks: { maxRotation: 0 } },
          y: { stacked: true, beginAtZero: true, title: axisTitle(t("Hours")), ticks: { maxTicksLimit: 6 } },
        },
      },
    });
  }

  function cell(row, place) {
    const [load, capacity] = [loadOf(row, place), row.capacity[place]];
    if (!capacity) return h("span.closed", { title: t("No capacity") }, "–");
    const share = load / capacity;
    const level = !load ? 0 : share >= FULL ? 4 : Math.ceil((3 * share) / FULL);
    const title = t("{load} of {capacity}", { load: hours(load), capacity: hours(capacity) });
    return h(`span.level-${level}`, { title }, percent(share));
  }

  function draw(fetched = figures) {
    figures = fetched;
    const bottleneck = figures.rows[figures.bottleneck];
    const present = Object.entries(kinds).filter(([it]) => figures.rows.some((row) => row.kind === it));
    const shownKind = present.some(([it]) => it === kind) ? kind : (bottleneck?.kind ?? "machine");
    const rows = figures.rows.filter((row) => row.kind === shownKind);
    const shown = rows.find((row) => row.id === id) ?? (rows.includes(bottleneck) ? bottleneck : rows[0]);
    const name = (row) => [
      h("button.quiet", { "data-key": `row ${row.id}`, "aria-pressed": row === shown }, row.id),
      row === bottleneck && h("span.chip.blocked", null, t("Bottleneck")),
    ];
    const columns = [
      [kindName[shownKind], name, "named"],
      [
        t("To the plan's end"),
        (row) => [meter(row.share, row === bottleneck ? "bad" : ""), percent(row.share)],
        "metered",
      ],
      [t("Load"), (row) => hours(row.load), "number"],
      ...figures.periods.map((at, place) => [
        periodLines(at).map((line) => h("div", null, line, " ")),
        (row) => cell(row, place),
        "cell",
      ]),
    ];
    const choosePeriod = (value) => {
      period = value;
      reload().catch(complain);
    };
    refill(tiles, summary());
    refill(
      controls,
      switcher(Object.fromEntries(present), shownKind, (value) => choose({ kind: value, id: null })),
      switcher({ day: t("By day"), week: t("By week") }, figures.period, choosePeriod),
    );
    refill(
      grid,
      table(columns, shortened.of(rows), (row) => ({ onclick: () => choose(row), "aria-selected": row === shown })),
    );
    refill(more, shortened.more(rows));
    chart.hidden = !shown;
    if (shown) drawChart(shown);
    return node;
  }

  return {
    fetch: async (asked = period) => ({ ...(await get("/board/analysis/load", { period })), period: asked }),
    draw,
  };
}
