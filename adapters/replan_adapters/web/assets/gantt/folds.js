// A time scale on which nights and weekends take next to no room.

import { common, firstAfter } from "./hours.js";

const SHORTEST = 2 * 3600;
const KEPT = 1200;

/**
 * The `windows` in which all machines are closed that ever close for long, and whether these are all (`isWholeShop`).
 * Ovens and subcontractors go on at night, and do not count.
 */
export function closedTime({ machines }) {
  const long = (windows) => windows.filter(([from, to]) => to - from >= SHORTEST);
  const ordinary = machines.filter((it) => it.state !== "removed" && !it.batch_size && !it.unlimited);
  const hours = ordinary.map((machine) => long(machine.breaks)).filter((windows) => windows.length);
  return { windows: hours.length ? long(hours.reduce(common)) : [], isWholeShop: hours.length === ordinary.length };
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
