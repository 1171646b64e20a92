// The planner's page.

import { get } from "./agent.js";
import { AlertsPanel } from "./alerts-panel.js";
import { ChangesPanel } from "./changes-panel.js";
import { fill, h } from "./dom.js";
import { figuresOf } from "./figures.js";
import { openForm } from "./forms.js";
import { frame } from "./frame.js";
import { Gantt } from "./gantt.js";
import { follow } from "./live.js";
import { MachinesPanel } from "./machines-panel.js";
import { unpack } from "./model.js";
import { OrdersPanel } from "./orders-panel.js";
import { clock } from "./time.js";
import { WhatIfPanel } from "./what-if-panel.js";
import { said, t } from "./words.js";

// Milliseconds. A wall display of a large plan would otherwise keep its computer, and the agent, busy all day.
const REST_PER_TASK = 1;
const LONGEST_REST = 3000;

/** What the panels share. */
const board = { model: null, selectedId: null, select, showTab, form: (kind, given) => openForm(board, kind, given) };
board.gantt = new Gantt(select);
board.whatIf = new WhatIfPanel(board);
const panels = {
  orders: new OrdersPanel(board),
  changes: new ChangesPanel(board),
  machines: new MachinesPanel(board),
  alerts: new AlertsPanel(board),
  whatIf: board.whatIf,
};
const tabs = Object.entries(panels).map(([name, panel]) => {
  const count = h("span.count");
  const button = h(`button.${name}`, { role: "tab", onclick: () => showTab(name) }, panel.title, count);
  return { name, panel, count, button };
});
const [shop, figures, cause] = [h("h1"), h(".figures"), h("button.cause", { onclick: () => showTab("changes") })];
const body = h(".panel", { role: "tabpanel" });
let tab = "orders";

function select(id, { stay = false } = {}) {
  board.selectedId = id;
  const order = board.model?.orderById.get(id);
  board.gantt.show({ selected: order });
  if (order && !stay) board.gantt.reveal(order.tasks);
  if (order && tab !== "changes") showTab("orders");
  else render();
}

function showTab(name) {
  tab = name;
  fill(body, panels[tab].element);
  body.scrollTop = 0;
  render();
}

function render() {
  for (const { name, panel, count, button } of tabs) {
    button.setAttribute("aria-selected", name === tab);
    count.textContent = (board.model && panel.count?.()) || "";
  }
  if (board.model) panels[tab].render();
}

async function load(heartbeat) {
  const model = (board.model = unpack(await get("/board/gantt")));
  shop.textContent = heartbeat.shop;
  document.title = [heartbeat.shop, "replan"].filter(Boolean).join(" · ");
  fill(figures, figuresOf(model));
  const { version, made, ...reason } = model.plan;
  fill(
    cause,
    h("b", null, t("Plan {version}", { version })),
    h("time", null, clock(made, true)),
    h("span", null, said(reason)),
  );
  board.gantt.show({ model, selected: model.orderById.get(board.selectedId) });
  panels.changes.follow();
  render();
  return Math.min(LONGEST_REST, model.taskCount * REST_PER_TASK);
}

const command = (label, kind, tone = "") =>
  h(`button.${tone}`, { onclick: () => board.model && board.form(kind) }, label);
const commands = h(
  ".commands.for-planner",
  null,
  command(t("Urgent order"), "order.created", "primary"),
  command(t("Pause or resume"), "order.paused"),
  command(t("Machine out or in"), "machine.down"),
);
const showState = frame(shop, { withLinks: true });
const side = h(
  "aside.card",
  null,
  h(
    ".tabs",
    { role: "tablist" },
    tabs.map((it) => it.button),
  ),
  body,
);
board.gantt.element.append(cause);
document.body.append(h("main", null, h(".summary", null, figures, commands), board.gantt.element, side));
addEventListener("keydown", (event) => event.key === "Escape" && !document.querySelector("dialog") && select(null));
addEventListener("lengthened", render);
showTab("orders");
follow(null, load, showState);
