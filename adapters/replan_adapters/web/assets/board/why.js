// The chain of causes from /api/why-late, as a list with a bar for each link's share of the time.

import { h } from "../dom.js";
import { seconds, span } from "../time.js";
import { said, t } from "../words.js";

/** Time that any plan would need. It is summed, so that the waits stand out. */
const OWN_TIME = {
  work: (length) => t("Its own work takes {span}", length),
  setup: (length) => t("Setups take {span}", length),
  transfer: (length) => t("Transfers take {span}", length),
  wait_after: (length) => t("Cooling, drying and curing take {span}", length),
  closed: (length) => t("Breaks and closed time take {span}", length),
};

/** A wait for a part has that order's own chain. */
export function chainOf({ chain }) {
  const rows = chain
    .filter((link) => !OWN_TIME[link.kind])
    .map((link) => ["cause", said(link), link.duration ?? 0, link.chain?.length > 0 && chainOf(link)]);
  for (const [kind, sentence] of Object.entries(OWN_TIME)) {
    const total = chain.filter((link) => link.kind === kind).reduce((sum, link) => sum + link.duration, 0);
    if (total) rows.push(["own", sentence({ span: span(seconds(total)) }), total]);
  }
  const longest = Math.max(...rows.map((row) => row[2]));
  const bar = (duration) => duration > 0 && h("i", { style: { width: `${(100 * duration) / longest}%` } });
  return h(
    "ol.chain",
    null,
    rows.map(([tone, text, duration, inner]) => h(`li.${tone}`, null, text, bar(duration), inner)),
  );
}
