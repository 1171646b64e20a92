// A code as Code 128, for paper.

import "../vendor/jsbarcode/JsBarcode.code128.min.js";
import { h } from "../dom.js";

const SVG = "http://www.w3.org/2000/svg";
const QUIET_ZONE = 10;

/** The library's own pictures have inline styles, which the content policy forbids, so it only gives the bars. */
export function barcode(code) {
  const encoded = {};
  window.JsBarcode(encoded, code, { format: "CODE128" });
  const modules = encoded.encodings.map((part) => part.data).join("");
  const bars = [...modules.matchAll(/1+/g)].map((bar) => `M${bar.index} 0h${bar[0].length}v1h-${bar[0].length}z`);
  const [picture, path] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
  picture.setAttribute("viewBox", `${-QUIET_ZONE} 0 ${modules.length + 2 * QUIET_ZONE} 1`);
  picture.setAttribute("preserveAspectRatio", "none");
  path.setAttribute("d", bars.join(""));
  picture.append(path);
  return h(".barcode", null, picture, h("span", null, code));
}
