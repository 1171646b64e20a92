// The agent's clock and the shop's time zone, whatever the tablet's are. Moments are POSIX seconds.

import { language, t, writing } from "./words.js";

export const DAY = 86400;
const LAST_MOMENT = 1e11;
const dayFormat = new Intl.DateTimeFormat(language === "zh" ? "zh-CN" : "en-GB", {
  timeZone: "UTC",
  weekday: "short",
  day: "numeric",
  month: "short",
});
const offsets = new Map();
let heartbeat = { now: Date.now() / 1000, speed: 1, zone: 0, unit: 60 };
let heardAt = performance.now();

export function setClock(heard) {
  if (heard.zone !== heartbeat.zone) offsets.clear();
  heartbeat = heard;
  heardAt = performance.now();
}

export const now = () => heartbeat.now + ((performance.now() - heardAt) / 1000) * heartbeat.speed;
export const moment = (timestamp) => Date.parse(timestamp) / 1000;
export const seconds = (units) => units * heartbeat.unit;

/** Seconds that the shop's wall clock is ahead of UTC. */
export function offsetAt(at) {
  if (typeof heartbeat.zone === "number") return heartbeat.zone;
  const slot = Math.floor(at / 900) * 900;
  if (!offsets.has(slot)) {
    const shown = new Date(slot * 1000).toLocaleString("sv-SE", { timeZone: heartbeat.zone });
    offsets.set(slot, Date.parse(`${shown.replace(" ", "T")}Z`) / 1000 - slot);
  }
  return offsets.get(slot);
}

const wall = (at) => new Date((at + offsetAt(at)) * 1000);
const dayNumber = (at) => Math.floor((at + offsetAt(at)) / DAY);

export const clock = (at, withSeconds = false) =>
  wall(at)
    .toISOString()
    .slice(11, withSeconds ? 19 : 16);
/** As a field for a date and a time holds it. */
export const wallText = (at) => wall(at).toISOString().slice(0, 16);
export const timestamp = (at) => new Date(Math.round(at * 1000)).toISOString();
export const unitName = () => ({ 1: t("s"), 60: t("min"), 3600: t("h") })[heartbeat.unit];
export const day = (at) => dayFormat.format(wall(at));

/** The time, with the day unless it is today. */
export function when(at) {
  const time = clock(at, heartbeat.unit === 1);
  return dayNumber(at) === dayNumber(now()) ? time : `${day(at)} ${time}`;
}

/** A point in time as an event gives it: a timestamp, which without an offset is the shop's, or units from the start. */
export function pointText(value) {
  const local = /^\d{4}-\d\d-\d\dT[\d:.]+$/.test(value) && moment(`${value}Z`);
  const stamped = local ? local - offsetAt(local) : /T.*(Z|[+-]\d\d:\d\d)$/.test(value) && moment(value);
  const at = typeof value === "number" ? heartbeat.start + seconds(value) : stamped;
  return at && Math.abs(at) < LAST_MOMENT ? when(at) : String(value);
}

writing.time = pointText;

/** From and to, with the day said once. */
export const stretch = (from, to) =>
  `${when(from)} – ${dayNumber(from) === dayNumber(to) ? clock(to, heartbeat.unit === 1) : when(to)}`;

export function zoneName() {
  const offset = offsetAt(now());
  const hours = new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16);
  return offset ? `UTC${offset < 0 ? "−" : "+"}${hours}` : "UTC";
}

export function span(length) {
  const minutes = Math.round(length / 60);
  if (length < 90) return t("{n} s", { n: Math.round(length) });
  if (minutes < 180) return t("{n} min", { n: minutes });
  if (length < 3 * DAY) return t("{n} h", { n: (length / 3600).toFixed(1) });
  return t("{n} days", { n: (length / DAY).toFixed(1) });
}
