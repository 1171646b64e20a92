// What needs a person. The agent's own troubles come first, and late orders last.

import { h, refill } from "./dom.js";
import { empty, group, line } from "./listing.js";
import { said, t } from "./words.js";

export class AlertsPanel {
  title = t("Alerts");
  element = h(".alerts");

  constructor(board) {
    this.board = board;
  }

  count() {
    return this.board.model.alerts.length;
  }

  render() {
    const { alerts } = this.board.model;
    const lineOf = ({ kind, subject, ...message }) =>
      line(`${kind} ${subject}`, /^(order|task)\./.test(kind) && (() => this.board.select(subject)), said(message));
    refill(
      this.element,
      group(
        t("Agent and links"),
        alerts.filter((it) => !/^(order|task)\./.test(it.kind)),
        lineOf,
      ),
      group(
        t("Reports to check"),
        alerts.filter((it) => it.kind.startsWith("task.")),
        lineOf,
      ),
      group(
        t("Blocked"),
        alerts.filter((it) => it.kind === "order.blocked"),
        lineOf,
      ),
      group(
        t("Late"),
        alerts.filter((it) => it.kind === "order.late"),
        lineOf,
      ),
      !alerts.length && empty(t("Nothing needs attention")),
    );
  }
}
