// A time scale on which nights and weekends take next to no room.

import { common, firstAfter, openStretches } from "./hours.js";

const SHORTEST = 2 * 3600;
const KEPT = 1200;

/**
 * The `windows` in which all machines are closed that ever close for long, and whether these are all (`isWholeShop`).
 * Ovens and subcontractors go on at night, and do not count. Work on other machines stays unfolded.
 */
export function closedTime({ machines }) {
  const long = (windows) => windows.filter(([from, to]) => to - from >= SHORTEST);
  const ordinary = machines.filter((it) => it.state !== "removed" && !it.batch_size && !it.unlimited);
  const hours = ordinary.map((machine) => long(machine.breaks)).filter((windows) => windows.length);
  const closed = hours.length ? long(hours.reduce(common)) : [];
  const kept = closed.length ? ordinary.filter((it) => !long(it.breaks).length).flatMap((it) => it.tasks) : [];
  const busy = joined(kept.map((task) => [task.setupStart, task.end]));
  const windows = long(closed.flatMap(([from, to]) => openStretches(from, to, busy)));
  return { windows, isWholeShop: hours.length === ordinary.length };
}

function joined(stretches) {
  const windows = [];
  for (const [from, to] of stretches.sort((a, b) => a[0] - b[0])) {
    const last = windows.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else windows.push([from, to]);
  }
  return windows;
}

export class Folds {
  /** Each window as it lies on the folded scale. */
  #folded = [];

  constructor(windows = []) {
    this.windows = windows;
    let saved = 0;
    for (const [from, to] of windows) {
      this.#folded.push([from - saved, from - saved + KEPT]);
      saved += to - from - KEPT;
    }
  }

  fold(moment) {
    return carry(moment, this.windows, this.#folded);
  }

  unfold(place) {
    return carry(place, this.#folded, this.windows);
  }
}

function carry(value, here, there) {
  if (!here.length) return value;
  const i = firstAfter(here, value);
  if (i === here.length) return there[i - 1][1] + value - here[i - 1][1];
  const [[from, to], [since, until]] = [here[i], there[i]];
  return since + (value - from) * (value < from ? 1 : (until - since) / (to - from));
}
