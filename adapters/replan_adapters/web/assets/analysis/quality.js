// E_k over time, and scrap as it is reported.

import { get } from "../agent.js";
import { h, refill } from "../dom.js";
import { piecesText } from "../operator/where.js";
import { clock, DAY, day, offsetAt, span, when } from "../time.js";
import { reasonName, t, taskName } from "../words.js";
import { axisTitle, COLOURS, Figure } from "./charts.js";
import { complain, dated, meter, percent, section, shareOf, Shortened, table, tile } from "./parts.js";

const HOUR = 3600;
const STEPS = [HOUR / 4, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY, 28 * DAY];
const MOST_TICKS = 8;

export function qualityView(reload) {
  const [tiles, heading, list, below] = [h(".tiles"), h("header"), h(".scrolls.choosable"), h(".halves.uneven")];
  const [figure, latest] = [new Figure(), new Shortened(10, () => draw())];
  const chart = h("section.card.trend", null, heading, figure.node);
  const node = h(
    ".stack",
    null,
    tiles,
    h(".halves.uneven", null, h("section.card.machines", null, list), chart),
    below,
  );
  const why = (reason) => (reason ? reasonName(reason) : h("span.muted", null, t("No reason given")));
  let [figures, machine] = [null, ""];

  function summary() {
    const [good, scrap] = ["good", "scrap"].map((name) => figures.machines.reduce((sum, row) => sum + row[name], 0));
    const [worst] = figures.machines;
    const [last] = figures.latest;
    return [
      tile(
        t("Yield"),
        shareOf(good, good + scrap, 1),
        t("in the last {span}", { span: span(figures.window).replace(".0", "") }),
      ),
      tile(t("Scrap"), scrap, t("of {pieces} reported", { pieces: piecesText(good + scrap) })),
      worst?.scrap > 0 && tile(t("Most scrap"), worst.id, piecesText(worst.scrap), "alarm"),
      last && tile(t("Last scrap"), when(last.time), `${last.machine} · ${piecesText(last.pieces)}`),
    ];
  }

  function machines() {
    const choose = (row) => {
      machine = row.id;
      reload().catch(complain);
    };
    const isShown = (row) => row.id === figures.trend.machine;
    const name = (row) => h("button.quiet", { "data-key": row.id, "aria-pressed": isShown(row) }, row.id);
    const columns = [
      [t("Machine"), name, "named"],
      [["E", h("sub", null, "k")], (row) => percent(row.quality, 1), "number"],
      [t("Yield"), (row) => shareOf(row.good, row.good + row.scrap, 1), "number"],
      [t("Scrap"), (row) => (row.scrap ? h("b.bad", null, row.scrap) : h("span.muted", null, "–")), "number"],
    ];
    return table(columns, figures.machines, (row) => ({ onclick: () => choose(row), "aria-selected": isShown(row) }));
  }

  function drawTrend({ machine: id, quality, scrap }) {
    const until = quality.at(-1)[0];
    const since = Math.min(quality[0][0], until - HOUR);
    const lowest = Math.min(...quality.map(([, value]) => value));
    const label = (it) =>
      it.dataset.yAxisID === "y" ? `E_k ${it.parsed.y.toFixed(1)}%` : `${t("Scrap")} ${it.parsed.y}`;
    const note = t("Scrap shows at once; E_k follows when it is next worked out.");
    refill(heading, h("h2", null, `${t("Machine")} ${id}`), h("p", null, note));
    figure.show(t("E_k and scrap of {name} over time", { name: id }), {
      type: "line",
      data: {
        datasets: [
          {
            label: "E_k",
            data: quality.map(([x, value]) => ({ x, y: 100 * value })),
            yAxisID: "y",
            stepped: true,
            pointRadius: 0,
            clip: 4,
            borderColor: COLOURS.work,
            backgroundColor: COLOURS.work,
          },
          {
            type: "bar",
            label: t("Scrap"),
            data: scrap.map(([x, y]) => ({ x, y })),
            yAxisID: "pieces",
            barThickness: 8,
            backgroundColor: COLOURS.scrap,
          },
        ],
      },
      options: {
        interaction: { mode: "nearest", axis: "x", intersect: false },
        plugins: { tooltip: { callbacks: { title: ([it]) => dated(it.parsed.x), label } } },
        scales: {
          x: timeAxis(since, until + (until - since) / 50),
          y: { min: Math.max(0, 5 * Math.floor(20 * lowest - 0.5)), max: 100, title: axisTitle("E_k (%)") },
          pieces: {
            position: "right",
            beginAtZero: true,
            suggestedMax: Math.max(4, ...scrap.map(([, pieces]) => 2 * pieces)),
            grid: { display: false },
            ticks: { precision: 0 },
            title: axisTitle(t("Scrap (pcs)")),
          },
        },
      },
    });
  }

  function scrapLists() {
    const most = figures.reasons[0]?.[1];
    const reasons = [
      [t("Reason"), ([reason]) => why(reason)],
      ["", ([, pieces]) => meter(pieces / most, "bad"), "metered"],
      [t("Pieces"), ([, pieces]) => pieces, "number"],
    ];
    const reports = [
      [t("Time"), (row) => dated(row.time)],
      [t("Task"), (row) => h("b", null, taskName(row))],
      [t("Machine"), (row) => row.machine],
      [t("Pieces"), (row) => row.pieces, "number"],
      [t("Reason"), (row) => why(row.reason), "free"],
      [t("Who"), (row) => row.operator],
    ];
    const list = (columns, rows) =>
      rows.length ? h(".scrolls", null, table(columns, rows)) : h("p.empty", null, t("No scrap has been reported"));
    return [
      section(t("Scrap by reason"), null, list(reasons, figures.reasons.slice(0, 10))),
      section(t("Latest scrap"), null, list(reports, latest.of(figures.latest)), latest.more(figures.latest)),
    ];
  }

  function draw(fetched = figures) {
    figures = fetched;
    refill(tiles, summary());
    refill(below, scrapLists());
    chart.hidden = !figures.trend;
    if (figures.trend) {
      refill(list, machines());
      drawTrend(figures.trend);
    }
    return node;
  }

  return { fetch: () => get("/board/analysis/quality", { machine }), draw };
}

/** Its ticks are round times on the shop's clock. */
function timeAxis(min, max) {
  const step = STEPS.find((it) => (max - min) / it <= MOST_TICKS) ?? STEPS.at(-1);
  const ticks = [];
  for (let wall = step * Math.ceil((min + offsetAt(min)) / step); wall - offsetAt(max) <= max; wall += step)
    ticks.push({ value: wall - offsetAt(wall - offsetAt(min)) });
  return {
    type: "linear",
    min,
    max,
    offset: false,
    grid: { offset: false },
    afterBuildTicks: (axis) => (axis.ticks = ticks),
    ticks: { maxRotation: 0, callback: (at) => (clock(at) === "00:00" ? day(at) : clock(at)) },
  };
}
