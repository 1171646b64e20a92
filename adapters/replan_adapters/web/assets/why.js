// The chain of causes from /api/why-late, as a list with a bar for each link's share of the time.

import { h } from "./dom.js";
import { moment, seconds, span, when } from "./time.js";
import { language, said, t } from "./words.js";
import { causes } from "./zh-causes.js";

/** Time that any plan would need. It is summed, so that the waits stand out. */
const OWN_TIME = {
  work: "Its own work takes {span}",
  setup: "Setups take {span}",
  transfer: "Transfers take {span}",
  closed: "Breaks and closed time take {span}",
};
const NAMED = 3;

export function chainOf({ chain }) {
  const rows = chain
    .filter((link) => !OWN_TIME[link.kind])
    .map((link) => ["cause", sentenceOf(link), link.duration ?? 0]);
  for (const [kind, sentence] of Object.entries(OWN_TIME)) {
    const total = chain.filter((link) => link.kind === kind).reduce((sum, link) => sum + link.duration, 0);
    if (total) rows.push(["own", t(sentence, { span: span(seconds(total)) }), total]);
  }
  const longest = Math.max(...rows.map((row) => row[2]));
  const bar = (duration) => duration > 0 && h("i", { style: { width: `${(100 * duration) / longest}%` } });
  return h(
    "ol.chain",
    null,
    rows.map(([tone, text, duration]) => h(`li.${tone}`, null, text, bar(duration))),
  );
}

function sentenceOf(link) {
  if (language !== "zh" || !causes[link.kind]) return link.text;
  const behind = link.behind ?? [];
  return causes[link.kind]({
    ...link,
    span: span(seconds(link.duration ?? 0)),
    time: link.until && when(moment(link.until)),
    state: link.state && t(link.state),
    reason: link.kind === "blocked" ? said(link.reason) : link.reason,
    ahead: behind.slice(0, NAMED).join("、") + (behind.length > NAMED ? ` 等 ${behind.length} 个订单` : ""),
  });
}
