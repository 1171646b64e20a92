// Which stretch of time and which rows the Gantt shows, and where on the canvas.

import { Folds } from "./folds.js";
import { firstAfter } from "./hours.js";

const SHORTEST = 20;
const LONGEST = 400 * 86400;
const MOST_LANES = 14;
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

export class Viewport {
  left = 132;
  top = 46;
  width = 800;
  height = 400;
  /** In seconds of the folded scale, as is #origin. */
  length = 8 * 3600;
  scroll = 0;
  /** While true, the view moves on with the clock. */
  following = true;
  folds = new Folds();
  #origin = 0;
  /** The top and the bottom of each row. */
  #rows = [[0, 0]];

  /** Machines come first, each with its number of lanes, and then the operators. */
  layOut(lanes, operators) {
    const shares = lanes.map((count) => Math.max(1, 0.6 * Math.min(count, MOST_LANES)));
    shares.push(...Array(operators).fill(0.8));
    const unit = clamp((this.height - this.top) / shares.reduce((sum, it) => sum + it, 0), 30, 96);
    let bottom = 0;
    this.#rows = shares.length ? shares.map((share) => [bottom, (bottom += Math.floor(share * unit))]) : [[0, 0]];
  }

  foldAway(windows) {
    const from = this.from;
    this.folds = new Folds(windows);
    this.#origin = this.folds.fold(from);
  }

  get rows() {
    return this.#rows.length;
  }

  get overflow() {
    return Math.max(0, this.#rows.at(-1)[1] - (this.height - this.top));
  }

  get from() {
    return this.folds.unfold(this.#origin);
  }

  get to() {
    return this.folds.unfold(this.#origin + this.length);
  }

  /** For a second of open time. */
  get pixels() {
    return (this.width - this.left) / this.length;
  }

  between(from, to) {
    return this.folds.fold(to) - this.folds.fold(from);
  }

  x(moment) {
    return this.left + (this.folds.fold(moment) - this.#origin) * this.pixels;
  }

  momentAt(x) {
    return this.folds.unfold(this.#origin + (x - this.left) / this.pixels);
  }

  /** The top of a row, or the bottom of the last. */
  y(row) {
    return this.top - this.scroll + (this.#rows[row]?.[0] ?? this.#rows.at(-1)[1]);
  }

  heightOf(row) {
    return this.y(row + 1) - this.y(row);
  }

  rowAt(y) {
    return firstAfter(this.#rows, y - this.top + this.scroll);
  }

  /** The top and the height of the bars in one of a row's lanes. */
  lane(row, lane = 0, lanes = 1) {
    const pitch = Math.min(52, (this.heightOf(row) - 8) / lanes);
    const top = this.y(row) + (this.heightOf(row) - pitch * lanes) / 2 + lane * pitch;
    return [Math.round(top), lanes > 1 ? Math.max(1, Math.floor(pitch) - 2) : pitch];
  }

  pan(dx, dy) {
    if (dx) this.following = false;
    this.#origin += dx / this.pixels;
    this.scroll = clamp(this.scroll + dy, 0, this.overflow);
  }

  zoom(factor, x) {
    const fixed = this.#origin + (x - this.left) / this.pixels;
    this.length = clamp(this.length * factor, SHORTEST, LONGEST);
    this.#origin = fixed - (x - this.left) / this.pixels;
  }

  show(from, to) {
    this.length = clamp(this.between(from, to) * 1.12, SHORTEST, LONGEST);
    this.#origin = this.folds.fold(from) - this.length * 0.07;
    this.following = false;
  }

  keepUp(now) {
    if (this.following) this.#origin = this.folds.fold(now) - this.length * 0.12;
    this.scroll = clamp(this.scroll, 0, this.overflow);
  }

  /** Pans no further than it must. */
  revealMoment(moment) {
    const [x, margin] = [this.x(moment), (this.width - this.left) / 8];
    if (x < this.left || x > this.width - margin)
      this.pan(x - clamp(x, this.left + margin, this.width - 2 * margin), 0);
  }

  revealRows(first, last = first) {
    if (this.y(first) < this.top || this.y(last + 1) > this.height) {
      const spare = this.height - this.top - (this.y(last + 1) - this.y(first));
      this.pan(0, this.y(first) - this.top - Math.max(0, spare / 2));
    }
  }
}
