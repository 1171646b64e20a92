// The planner's page.

import { get, newEvent, send } from "../agent.js";
import { fill, h } from "../dom.js";
import { openForm, openMenu } from "../forms/form.js";
import { openUpload } from "../forms/upload.js";
import { frame } from "../frame.js";
import { Gantt } from "../gantt/gantt.js";
import { follow } from "../live.js";
import { familyOf, unpack } from "../model.js";
import { clock } from "../time.js";
import { said, t, taskName } from "../words.js";
import { AlertsPanel } from "./alerts-panel.js";
import { ChangesPanel } from "./changes-panel.js";
import { EventsPanel } from "./events-panel.js";
import { figuresOf } from "./figures.js";
import { Move, lockOf, nameOf } from "./move.js";
import { OrdersPanel } from "./orders-panel.js";
import { complain, confirm } from "./sending.js";
import { ShopPanel } from "./shop-panel.js";
import { WhatIfPanel } from "./what-if-panel.js";

// Milliseconds. A wall display of a large plan would otherwise keep its computer, and the agent, busy all day.
const REST_PER_TASK = 1;
const LONGEST_REST = 3000;
/** A dropped task's preview stands in for the plan until that has come, but no longer than this. */
const PREVIEW_STAYS = 3000;

/** What the panels and the Gantt share. */
export const board = {
  model: null,
  selectedId: null,
  task: null,
  select,
  choose,
  showTab,
  decide,
  menu: (given) => openMenu(board, given),
  command: (label, form, given, tone = "") =>
    h(
      `button.for-planner.${tone}`,
      { "data-key": `${form} ${Object.values(given)}`, onclick: () => board.model && openForm(board, form, given) },
      label,
    ),
  mayMove: (task) => task.status === "waiting" && document.body.dataset.role === "planner",
  pickUp: (task) => board.mayMove(task) && (choose(task), new Move(board, task)),
  unlock: (task) => decide(newEvent("task.unlocked", nameOf(task))),
  toggleLock: (task) =>
    board.mayMove(task) && (task.lock ? board.unlock(task) : decide(lockOf(task, task.machine, task.start))),
};
board.gantt = new Gantt(board);
board.whatIf = new WhatIfPanel(board);
const panels = {
  orders: new OrdersPanel(board),
  shop: new ShopPanel(board),
  changes: new ChangesPanel(board),
  events: new EventsPanel(),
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
let previewEnds;

function select(id) {
  const order = board.gantt.scene.model?.orderById.get(id);
  if (order) board.gantt.reveal([...familyOf(order)].flatMap((it) => it.tasks));
  mark(id, null, tab === "changes");
}

function choose(task) {
  mark(task?.order, task, board.whatIf.events.length > 0);
}

function mark(id, task, keepsTab) {
  Object.assign(board, { selectedId: id, task });
  board.gantt.show({ selectedId: id, task });
  if (board.model?.orderById.has(id) && !keepsTab) showTab("orders");
  else render();
}

/** A lock, or the end of one. It joins the what-if if one is open. */
async function decide(event) {
  try {
    if (board.whatIf.events.length) return await board.whatIf.add(event);
    const names = { task: taskName(event), machine: event.machine };
    const text = event.machine ? t("{task} is locked on {machine}", names) : t("{task} is unlocked", names);
    previewEnds = { after: board.model.triggered, timer: setTimeout(endPreview, PREVIEW_STAYS) };
    confirm((await send([event])) ?? text, [event]);
  } catch (error) {
    endPreview();
    complain(error);
  }
}

function endPreview() {
  clearTimeout(previewEnds?.timer);
  previewEnds = undefined;
  if (!board.gantt.scene.move) board.gantt.show({ preview: null });
}

function showTab(name) {
  tab = name;
  if (body.firstChild !== panels[tab].element) fill(body, panels[tab].element);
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
  board.gantt.show({ live: model });
  if (model.triggered > previewEnds?.after) endPreview();
  panels.changes.follow();
  panels.whatIf.follow();
  render();
  return Math.min(LONGEST_REST, model.tasks.length * REST_PER_TASK);
}

function escape({ key }) {
  if (key !== "Escape" || document.querySelector("dialog")) return;
  if (board.gantt.scene.move) board.gantt.scene.move.cancel();
  else select(null);
}

const commands = h(
  ".commands.for-planner",
  null,
  board.command(t("Add an order"), "order.created", {}, "primary"),
  h("button", { onclick: openUpload }, t("Upload")),
  h("button", { onclick: () => board.model && board.menu({}) }, t("Change…")),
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
board.gantt.frame.before(board.whatIf.banner);
board.gantt.element.append(cause);
document.body.append(h("main", null, h(".summary", null, figures, commands), board.gantt.element, side));
addEventListener("keydown", escape);
addEventListener("lengthened", render);
showTab("orders");
follow(null, load, showState);
