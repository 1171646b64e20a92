// Charts in the page's own look.

import "../vendor/chart.js/chart.umd.min.js";
import { h } from "../dom.js";

export const COLOURS = { work: "#2563eb", setup: "#f5a742", capacity: "#dfe4ec", scrap: "#e5594e", grid: "#eef1f5" };

const { defaults } = window.Chart;
Object.assign(defaults, { animation: false, maintainAspectRatio: false, color: "#5d6779", borderColor: COLOURS.grid });
defaults.font.family = getComputedStyle(document.body).fontFamily;
Object.assign(defaults.plugins.legend, { align: "end", onClick: null });
Object.assign(defaults.plugins.legend.labels, { boxWidth: 12, boxHeight: 12 });

/** It stays in place while its figures change. */
export class Figure {
  #canvas = h("canvas", { role: "img" });
  #chart;
  node = h(".chart", null, this.#canvas);

  show(label, { type, data, options }) {
    this.#canvas.setAttribute("aria-label", label);
    this.#chart ??= new window.Chart(this.#canvas, { type });
    Object.assign(this.#chart, { data, options });
    this.#chart.update();
  }
}

export const axisTitle = (text) => ({ display: true, text });
