// Every order that the agent knows, to sort and to export.

import { get, Refused } from "../agent.js";
import { h, refill } from "../dom.js";
import { chip } from "../listing.js";
import { moment, seconds, span } from "../time.js";
import { language, said, t } from "../words.js";
import { complain, dated, Shortened, switcher, table } from "./parts.js";

const PRIORITIES = ["normal", "high", "urgent"];
const STATES = ["blocked", "running", "planned", "paused", "done", "cancelled"];
const FILTERS = {
  all: () => true,
  open: (order) => !["done", "cancelled"].includes(order.state),
  late: (order) => order.late_by > 0,
  done: (order) => order.state === "done",
};

export function ordersView() {
  const { compare } = new Intl.Collator(language, { numeric: true });
  const time = (at) => at && dated(at);
  const marked = (value, text = value) => (value ? h("b.bad", null, text) : h("span.muted", null, "–"));
  const columns = [
    ["id", t("Order"), (order) => h("b", null, order.id)],
    ["product", t("Product"), (order) => order.product],
    ["rank", t("Priority"), (order) => (order.rank ? chip(order.priority) : h("span.muted", null, t(order.priority)))],
    ["stage", t("State"), (order) => h("span", { title: said(order) }, chip(order.state))],
    ["quantity", t("Quantity"), (order) => order.quantity, "number"],
    ["good", t("Good"), (order) => order.good || h("span.muted", null, "–"), "number"],
    ["scrap", t("Scrap"), (order) => marked(order.scrap), "number"],
    ["due", t("Due"), (order) => time(order.due), "free"],
    ["end", t("Finish"), (order) => time(order.end), "free"],
    ["late_by", t("Late by"), (order) => marked(order.late_by, span(seconds(order.late_by))), "number"],
  ];
  const label = t("Find an order or product");
  const search = h("input", { type: "search", placeholder: label, "aria-label": label, oninput: () => draw() });
  const save = h("button", { onclick: () => download(shown()).catch(complain) }, t("Export as xlsx"));
  const [filters, totals, list, more] = [h("div"), h("p"), h(".scrolls"), h("div")];
  const node = h("section.card.orders", null, h("header", null, filters, search, totals, save), list, more);
  const shortened = new Shortened(100, () => draw());
  let [orders, filter, key, direction] = [[], "all", "due", 1];

  /** Orders without a value come last either way. */
  function shown() {
    const text = search.value.trim().toLowerCase();
    const order = (a, b) => (typeof a === "string" ? compare(a, b) : a - b) * direction;
    return orders
      .filter((it) => FILTERS[filter](it) && `${it.id}\n${it.product}`.toLowerCase().includes(text))
      .sort((a, b) => (a[key] == null) - (b[key] == null) || order(a[key] ?? 0, b[key] ?? 0) || compare(a.id, b.id));
  }

  function sortBy(chosen, classes) {
    direction = chosen === key ? -direction : classes === "number" || chosen === "rank" ? -1 : 1;
    key = chosen;
    draw();
  }

  function draw(fetched = orders) {
    orders = fetched;
    const rows = shown();
    const sum = (name) => rows.reduce((total, order) => total + order[name], 0);
    const sortable = columns.map(([name, heading, cell, classes]) => [
      h("button", { "data-key": name, onclick: () => sortBy(name, classes) }, heading),
      cell,
      classes,
    ]);
    const sheet = table(sortable, shortened.of(rows));
    const sorted = sheet.tHead.rows[0].cells[columns.findIndex(([name]) => name === key)];
    sorted.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const choose = (value) => {
      filter = value;
      draw();
    };
    refill(filters, switcher({ all: t("All"), open: t("Not done"), late: t("Late"), done: t("Done") }, filter, choose));
    totals.textContent = t("Orders: {n} · {good} good, {scrap} scrap", {
      n: rows.length,
      good: sum("good"),
      scrap: sum("scrap"),
    });
    refill(list, sheet, !rows.length && h("p.empty", null, t("No order matches")));
    refill(more, shortened.more(rows));
    return node;
  }

  return { fetch: fetchOrders, draw };
}

async function fetchOrders() {
  return Object.entries((await get("/api/state")).orders).map(([id, order]) => ({
    ...order,
    id,
    rank: PRIORITIES.indexOf(order.priority),
    stage: STATES.indexOf(order.state),
    due: order.due && moment(order.due),
    end: order.end && moment(order.end),
  }));
}

async function download(orders) {
  const body = JSON.stringify(orders.map((order) => order.id));
  const response = await fetch(`/board/analysis/orders.xlsx?language=${language}`, { method: "POST", body }).catch(
    () => {
      throw new Error(t("The agent cannot be reached"));
    },
  );
  if (!response.ok) throw new Refused(response.status, await response.json().catch(() => null));
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: `${t("Orders").toLowerCase()}.xlsx` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
