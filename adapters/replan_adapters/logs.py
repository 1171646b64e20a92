"""The daemon's log, on standard error: a line for each plan, alert and rejected event."""

import json
import logging
from datetime import datetime

from replan_adapters.terminal import printable
from replan_agent.runtime.ports import Listener
from replan_agent.store.writing import Transaction

log = logging.getLogger("replan.agent")

_MOST_LINES = 20
"""Of one kind in one transaction. The database has them all."""
_LONGEST_ID = 200


class _Format(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="milliseconds")
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if not self._as_json:
            line = f"{time} {record.levelname:<7} {printable(record.getMessage())}"
            return f"{line}\n{trace}" if trace else line
        fields = {
            "time": time,
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        return json.dumps(fields | getattr(record, "facts", {}) | ({"trace": trace} if trace else {}))


def set_up_logging(level: str, style: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Format(style == "json"))
    # Libraries stay at warnings: their debug output is no use to an integrator, and may hold secrets.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("replan").setLevel(level.upper())
    logging.captureWarnings(True)


class TransactionLog(Listener):
    def committed(self, transaction: Transaction) -> None:
        rejected = [entry for entry in transaction.entries if entry.status == "rejected"]
        for entry in rejected[:_MOST_LINES]:
            name = entry.id and entry.id[:_LONGEST_ID]
            log.warning("Rejected event %s: %s", name or "without an id", entry.reason, extra=_facts(event=name))
        if log.isEnabledFor(logging.DEBUG):
            for entry in transaction.entries:
                log.debug("Event %s (%s): %s", entry.id, entry.type, entry.status, extra=_facts(event=entry.id))
        if plan := transaction.plan:
            took = None if transaction.reaction is None else round(transaction.reaction * 1000, 1)
            counts = {
                "tasks": len(plan.waiting),
                "moved": len(plan.moved),
                "late": len(plan.late),
                "blocked": len(plan.blocked),
            }
            log.info(
                "Plan %d%s: %s (%s)",
                plan.version,
                "" if took is None else f" in {took:g} ms",
                plan.reason,
                ", ".join(f"{count} {name}" for name, count in counts.items()),
                extra=_facts(plan_version=plan.version, reaction_ms=took, **counts),
            )
        for alert in transaction.alerts[:_MOST_LINES]:
            level = logging.WARNING if alert.raised else logging.INFO
            log.log(level, "%s", alert.message, extra=_facts(alert=alert.kind, subject=alert.subject))
        for name, many in (("rejected events", rejected), ("alerts", transaction.alerts)):
            if len(many) > _MOST_LINES:
                log.warning("And %d more %s", len(many) - _MOST_LINES, name)


def _facts(**facts: object) -> dict[str, object]:
    return {"facts": facts}
