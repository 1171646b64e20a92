// Which stretch of time and which machines the Gantt shows, and where on the canvas.

const SHORTEST = 20;
const LONGEST = 400 * 86400;
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

export class Viewport {
  left = 132;
  top = 46;
  width = 800;
  height = 400;
  rows = 1;
  from = 0;
  length = 8 * 3600;
  scroll = 0;
  /** While true, the view moves on with the clock. */
  following = true;

  get rowHeight() {
    return clamp(Math.floor((this.height - this.top) / this.rows), 28, 132);
  }

  get overflow() {
    return Math.max(0, this.rows * this.rowHeight - (this.height - this.top));
  }

  get to() {
    return this.from + this.length;
  }

  x(moment) {
    return this.left + ((moment - this.from) / this.length) * (this.width - this.left);
  }

  y(row) {
    return this.top + row * this.rowHeight - this.scroll;
  }

  momentAt(x) {
    return this.from + ((x - this.left) / (this.width - this.left)) * this.length;
  }

  rowAt(y) {
    return Math.floor((y - this.top + this.scroll) / this.rowHeight);
  }

  /** The top and the height of the bars in a row. */
  lane(row) {
    const height = Math.min(52, this.rowHeight - 8);
    return [Math.round(this.y(row) + (this.rowHeight - height) / 2), height];
  }

  pan(dx, dy) {
    if (dx) this.following = false;
    this.from += this.momentAt(dx) - this.momentAt(0);
    this.scroll = clamp(this.scroll + dy, 0, this.overflow);
  }

  zoom(factor, x) {
    const [fixed, length] = [this.momentAt(x), clamp(this.length * factor, SHORTEST, LONGEST)];
    this.from = fixed - ((fixed - this.from) * length) / this.length;
    this.length = length;
  }

  show(from, to) {
    this.length = clamp((to - from) * 1.12, SHORTEST, LONGEST);
    this.from = from - this.length * 0.07;
    this.following = false;
  }

  keepUp(now) {
    if (this.following) this.from = now - this.length * 0.12;
    this.scroll = clamp(this.scroll, 0, this.overflow);
  }

  reveal(firstRow, lastRow = firstRow) {
    if (this.y(firstRow) < this.top || this.y(lastRow + 1) > this.height) {
      const spare = this.height - this.top - (lastRow - firstRow + 1) * this.rowHeight;
      this.scroll = clamp(firstRow * this.rowHeight - Math.max(0, spare / 2), 0, this.overflow);
    }
  }
}
