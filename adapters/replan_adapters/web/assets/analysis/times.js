// Operations whose real times differ from the routing. A planner can adopt them, and undo that.

import { get, newEvent, post, send } from "../agent.js";
import { h, refill, toast } from "../dom.js";
import { Entries } from "../operator/entries.js";
import { operationName, t } from "../words.js";
import { complain, percent, section, Shortened, table } from "./parts.js";

/** The agent refuses if that time is no longer `was`. */
async function withTime(time, was, real) {
  const product = await get("/board/analysis/adoption", { ...time, was, real });
  const change = [time.operation, time.field, time.name, was, "→", real].filter((it) => it !== "").join(" ");
  return newEvent("product.defined", { product, source: `board: ${change}` });
}

export function timesView(reload) {
  const [node, entries, shortened] = [h(".stack"), new Entries("real times"), new Shortened(50, () => draw())];
  let [figures, isBusy] = [null, false];

  const inUnit = (n) => ({ s: t("{n} s", { n }), min: t("{n} min", { n }), h: t("{n} h", { n }) })[figures.unit];

  /** One at a time, since each adoption states the whole product. */
  function act(label, key, run) {
    const onclick = async () => {
      if (isBusy) return;
      isBusy = true;
      await run().catch(complain);
      await reload().catch(complain);
      isBusy = false;
    };
    return h("button.for-planner", { "data-key": key, onclick }, label);
  }

  async function adopt({ product, operation, field, name, routing, real }) {
    const time = { product, operation, field, name: name ?? "" };
    const what = [product, operationName(operation), name].filter(Boolean).join(" · ");
    const text = t("{what}: {real} adopted in place of {routing}", {
      what,
      real: inUnit(real),
      routing: inUnit(routing),
    });
    await entries.enter([await withTime(time, routing, real)], text, null, { time, routing, real });
  }

  /** A later edit states the whole product, with the adopted time in it. Then only a further edit puts that back. */
  async function undo(entry) {
    const { time, routing, real } = entry.about;
    const trial = [newEvent("event.retracted", { event: entry.events[0].id })];
    const isRestated = (await post("/board/undoing", trial)).notes.length > 0;
    if (!isRestated) return toast((await entries.undo(entry)) ?? t("Undone"));
    await send([await withTime(time, real, routing)]);
    entries.forget(entry);
    toast(t("The time is put back, and the routing's later changes stay"));
  }

  function lastAdoption() {
    const entry = entries.last();
    const words = entry && h("div", { role: "status" }, h("b", null, entry.text), h("p", null, entry.note));
    return entry && h(".adopted.for-planner", null, words, act(t("Undo"), "undo", () => undo(entry)));
  }

  function draw(fetched = figures) {
    figures = fetched;
    const difference = ({ real, routing }) =>
      h(
        `span.chip.${real > routing ? "blocked" : "running"}`,
        null,
        real > routing ? "+" : "−",
        percent(Math.abs(real / routing - 1)),
      );
    const columns = [
      [t("Product"), (row) => h("b", null, row.product)],
      [t("Operation"), (row) => row.operation],
      [t("Machine or group"), (row) => row.name ?? t("All")],
      [t("Time for"), (row) => h("span.muted", null, row.field === "time" ? t("a piece") : t("a lot"))],
      [t("Routing"), (row) => inUnit(row.routing), "number"],
      [t("Actual"), (row) => h("b", null, inUnit(row.real)), "number"],
      [t("Difference"), difference, "number"],
      [t("Runs"), (row) => row.runs, "number"],
      [t("Range"), (row) => h("span.muted", null, `${row.least} – ${row.most}`), "number"],
      ["", (row) => act(t("Adopt"), JSON.stringify([row.product, row.operation, row.name]), () => adopt(row)), "act"],
    ];
    const none = figures.compared
      ? t("Every time with enough runs ({n}) is within 10% of the routing", { n: figures.compared })
      : t("No operation has three runs yet whose start and finish were reported");
    refill(
      node,
      lastAdoption(),
      section(
        t("Real times that differ from the routing"),
        t("The median of three or more undisturbed runs, without closed time, where it is 10% or more off."),
        figures.rows.length
          ? h(".scrolls", null, table(columns, shortened.of(figures.rows)))
          : h("p.empty", null, none),
        shortened.more(figures.rows),
      ),
    );
    return node;
  }

  return { fetch: () => get("/board/analysis/times"), draw };
}
