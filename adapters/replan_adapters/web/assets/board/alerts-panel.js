// What needs a person. The agent's own troubles come first, and late orders last.

import { h, refill } from "../dom.js";
import { empty, group, line } from "../listing.js";
import { said, t } from "../words.js";

/** By the kinds of alert that each holds. The first takes all others. */
const GROUPS = [
  [t("Agent and links")],
  [t("People, material and locks"), /^(operator|material|lock)\./],
  [t("Reports to check"), /^task\./],
  [t("Blocked"), /^order\.blocked/],
  [t("Late"), /^order\.late/],
];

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
    const { alerts, orderById } = this.board.model;
    const lineOf = ({ kind, subject, ...message }) =>
      line(
        `${kind} ${subject}`,
        orderById.has(subject) && /^(order|task|lock)\./.test(kind) && (() => this.board.select(subject)),
        said(message),
      );
    const groupOf = ({ kind }) => GROUPS.find(([, kinds]) => kinds?.test(kind)) ?? GROUPS[0];
    refill(
      this.element,
      GROUPS.map((it) =>
        group(
          it[0],
          alerts.filter((alert) => groupOf(alert) === it),
          lineOf,
        ),
      ),
      !alerts.length && empty(t("Nothing needs attention")),
    );
  }
}
