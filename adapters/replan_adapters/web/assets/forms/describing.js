// An event in a few words. It may come from anywhere and may have been rejected, so no field is taken on trust.

import { pointText } from "../time.js";
import { operationName, reasonName, t } from "../words.js";

const NAMES = {
  "order.created": t("Order added"),
  "order.changed": t("Order changed"),
  "order.set": t("Order changed"),
  "order.paused": t("Order paused"),
  "order.resumed": t("Order resumed"),
  "order.cancelled": t("Order cancelled"),
  "lot.split": t("Lot split"),
  "task.locked": t("Task locked"),
  "task.unlocked": t("Task unlocked"),
  "task.started": t("Task started"),
  "task.progress": t("Progress reported"),
  "task.paused": t("Task set aside"),
  "task.finished": t("Task finished"),
  "product.defined": t("Routing changed"),
  "calendar.defined": t("Calendar changed"),
  "row.imported": t("Spreadsheet"),
  "downtime.booked": t("Downtime booked"),
  "overtime.booked": t("Overtime booked"),
  "machine.added": t("Machine added"),
  "machine.changed": t("Machine changed"),
  "machine.removed": t("Machine removed"),
  "machine.down": t("Machine down"),
  "machine.up": t("Machine up"),
  "machine.state": t("Machine state"),
  "machine.counted": t("Pieces counted"),
  "quality.measured": t("Pieces inspected"),
  "operator.defined": t("Operator changed"),
  "operator.absent": t("Operator absent"),
  "operator.present": t("Operator present"),
  "material.expected": t("Delivery expected"),
  "material.received": t("Delivery received"),
  "material.counted": t("Stock counted"),
  "tool.unavailable": t("Tool set out"),
  "tool.available": t("Tool set back"),
  "rfid.read": t("Tag read"),
  "tag.assigned": t("Tag assigned"),
};
const SUBJECTS = ["order", "machine", "operator", "material", "product", "calendar", "tool_set", "tag"];

const DETAILS = {
  product: String,
  machine: String,
  quantity: (it) => `× ${it}`,
  stock: (it) => `= ${it}`,
  priority: (it) => t(String(it)),
  good: (it) => `${t("Good")} ${it}`,
  scrap: (it) => `${t("Scrap")} ${it}`,
  due: (it) => `${t("Due")} ${pointText(it)}`,
  start: pointText,
  from: (it) => `${t("From")} ${pointText(it)}`,
  until: (it) => `${t("Until")} ${pointText(it)}`,
  release: (it) => `${t("Not before")} ${pointText(it)}`,
  max_lots: (it) => `${t("Most lots")} ${it}`,
  needs: (it) => `${t("Needs orders")} ${it.join?.(", ") ?? it}`,
  groups: (it) => `${t("Groups")} ${it.join?.(", ") ?? it}`,
  calendar: (it) => `${t("Calendar")} ${it}`,
  quality: (it) => `${t("Expected yield")} ${+(100 * it).toFixed(2)}%`,
  batch_size: (it) => `${t("Pieces in a load")} ${it}`,
  priority_order: (it) => `${t("Higher priority goes first")}: ${it ? t("Yes") : t("No")}`,
  reason: (it) => reasonName(String(it)),
};
const isTold = (value) => (Array.isArray(value) ? value.length > 0 : value != null && typeof value !== "object");

/** The pages' own events may say after "board: " which file they come from, or what they change. */
const remarkOf = ({ source }) => (String(source).startsWith("board: ") ? source.slice("board: ".length) : undefined);

export function senderOf({ source, operator, type }) {
  const isOwn = source === "board" || remarkOf({ source });
  const names = [String(type).startsWith("task.") && operator, isOwn ? t("Board") : source];
  return names.filter((it) => typeof it === "string").join(" · ");
}

export function eventName(event, rows) {
  const { name, subject } = describeEvent(event, rows);
  return [name, subject].filter(Boolean).join(" ");
}

/** An import is told by how many of its `rows` changed something. */
export function describeEvent(event, rows) {
  const name = Object.hasOwn(NAMES, event.type) ? NAMES[event.type] : event.type;
  if (rows) return { name, subject: remarkOf(event) ?? event.source, details: t("Rows changed: {n}", { n: rows }) };
  const key = SUBJECTS.find((it) => event[it] != null);
  const inner = [event[key], event.receipt].find((it) => typeof it === "object");
  const facts = { ...event, [key]: undefined, ...inner };
  const told = Object.entries(DETAILS).filter(([field]) => isTold(facts[field]));
  const words = [event[key]?.id ?? event[key], event.operation].filter((it) =>
    ["string", "number"].includes(typeof it),
  );
  return {
    name,
    subject: words.map((it, i) => (i ? operationName(it) : it)).join(" "),
    details: [...told.map(([field, word]) => word(facts[field])), remarkOf(event)].filter(Boolean).join(" · "),
  };
}
