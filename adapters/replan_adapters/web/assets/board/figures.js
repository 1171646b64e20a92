// The plan's measures, as tiles.

import { h } from "../dom.js";
import { isOpen } from "../model.js";
import { clock, day, span } from "../time.js";
import { t } from "../words.js";

export function figuresOf(model) {
  const { measures } = model.plan;
  const length = (name) => (measures[name] ? span(measures[name] * model.tick) : "0");
  const open = model.orders.filter(isOpen);
  const paused = open.filter((order) => order.state === "paused");
  const end = measures.makespan > 0 && open.length > 0 && model.at(measures.makespan);
  const scrap = model.tasks.reduce((sum, task) => sum + task.scrap, 0);
  // These have no end, so they make the other figures look better than things are.
  const n = model.blocked.length + paused.length;
  const without = n > 0 && h("em.bad", null, t("without {n} on hold", { n }));
  const weighted = t("{span} weighted", { span: length("weighted_tardiness") });
  return [
    tile(t("Late orders"), model.late.length, t("of {n} open", { n: open.length }), model.late.length && "bad"),
    tile(t("Blocked"), model.blocked.length, t("{n} paused", { n: paused.length }), model.blocked.length && "bad"),
    tile(t("Tardiness"), length("tardiness"), without || weighted),
    tile(n ? t("Rest done by") : t("All done by"), end ? clock(end) : "–", end ? day(end) : ""),
    tile(t("Setup time"), length("setup"), t("{span} idle", { span: length("idle") })),
    tile(
      t("Expected yield"),
      `${((measures.quality ?? 1) * 100).toFixed(1)}%`,
      scrap ? h("em.bad", null, t("{n} scrapped in 24 h", { n: scrap })) : t("of the planned work"),
    ),
  ];
}

function tile(name, value, note, tone) {
  return h(`.tile.${tone || ""}`, null, h("span", null, name), h("b", null, value), h("small", null, note));
}
