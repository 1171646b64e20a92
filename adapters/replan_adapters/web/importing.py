"""Uploaded tables as events, as `replan import --send` makes them: tried on a copy of the floor, or sent."""

from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_json

from replan_adapters.files.tables.reading import Sendable
from replan_adapters.files.tables.sending import DEFINITIONS, Event, Outcome, send_tables
from replan_agent.events.entry import Entry
from replan_agent.events.intake import entries_of
from replan_agent.floor.event_log import EventLog, retracted
from replan_agent.floor.state import Filed, Floor
from replan_agent.planning.planner import Planner
from replan_agent.publishing.messages import result_of
from replan_agent.publishing.what_if import Trial
from replan_solver.messages import Language, as_text

Take = Callable[[list[Entry]], list[Entry]]
"""It gives entries back with their status."""
RowName = tuple[str, str]
"""Kind and id."""

_SENT_AT_ONCE = 2000
"""So many are planned as one, as in the preview. The floor's own events get their turn in between."""
_MOST_LISTED = 500
_TELLING = ("rejected", "cancelled", "updated", "new")


@dataclass(frozen=True, slots=True)
class Upload:
    name: str
    tables: Sendable
    """In the agent's time unit."""
    language: Language

    def preview(self, planner: Planner, now: float, pause: Callable[[], None]) -> dict[str, Any]:
        had_due = [key for key, order in planner.floor.orders.items() if order.due is not None]
        trial = Trial(planner, now, pause)
        report = self._report(self._send(planner.journal, trial.receive, lambda: now))
        effect = trial.outcome(self.language)
        # An order without a due date is late no longer, which is no good news.
        undated = [key for key in had_due if planner.floor.orders[key].due is None]
        effect |= {"undated": undated, "turn_on_time": [key for key in effect["turn_on_time"] if key not in undated]}
        return report | {key: value for key, value in effect.items() if key not in ("results", "orders")}

    def repeats(self, planner: Planner, now: float, pause: Callable[[], None]) -> dict[str, Any]:
        """The rows that say nothing new. In the log, they would put back an earlier upload that is undone."""
        before = _last_words(planner.floor)
        outcomes = self._send(planner.journal, Trial(planner, now, pause).receive, lambda: now)
        reworded = {("order", key) for key, word in _last_words(planner.floor).items() if before.get(key) != word}
        return {"rows": {(it.item.kind, it.item.name) for it in outcomes if it.state not in _TELLING} - reworded}

    def apply(
        self, log: EventLog, take: Take, clock: Callable[[], float], repeats: Container[RowName]
    ) -> dict[str, Any]:
        return self._report(self._send(log, take, clock, repeats))

    def _send(
        self, log: EventLog, take: Take, clock: Callable[[], float], left_out: Container[RowName] = ()
    ) -> list[Outcome]:
        void = retracted(log.retractions())

        def own(event: Event) -> Event:
            """An order's row has one id in every import, which must not bar it once an import has been undone."""
            key = event["id"]
            while void and (found := log.find([key]).get(key)) and found[0] in void:
                key = f"{event['id']}-after-{found[0]}"
            return event | {"id": key, "source": f"board: {self.name}"}

        def send(events: Sequence[Event]) -> list[Event]:
            results = [{"id": it["id"], "status": "applied"} for it in events if _row_name(it) in left_out]
            rest = [it for it in events if _row_name(it) not in left_out]
            for first in range(0, len(rest), _SENT_AT_ONCE):
                part = rest[first : first + _SENT_AT_ONCE]
                entries = take(entries_of(to_json([own(it) for it in part]), clock()))
                results += [
                    result_of(entry, self.language) | {"id": it["id"]} for it, entry in zip(part, entries, strict=False)
                ]
            return results

        # A copy of the floor remembers from one batch to the next, as the agent does, so it needs no dry run.
        return send_tables(lambda _: self.tables, self.tables, send, dry=False)

    def _report(self, outcomes: Sequence[Outcome]) -> dict[str, Any]:
        told = [it for it in outcomes if it.state != "unchanged" or it.reason]
        told.sort(key=lambda it: _TELLING.index(it.state) if it.state in _TELLING else len(_TELLING))
        return {
            "counts": Counter(it.state for it in outcomes if it.item.kind != "shop" or it.state != "unchanged"),
            "count": len(told),
            "rows": [
                {"kind": it.item.kind, "name": it.item.name, "state": it.state, "reason": it.reason}
                | ({"order": it.item.event["order"]} if it.item.kind == "order" and it.state == "new" else {})
                for it in told[:_MOST_LISTED]
            ],
            "notes": [as_text(note).in_language(self.language) for note in self.tables.notes],
        }


def _row_name(event: Event) -> RowName | None:
    return next(((kind, event[kind]["id"]) for kind in ("order", *DEFINITIONS) if kind in event), None)


def _last_words(floor: Floor) -> dict[str, Filed]:
    return {key: order.filed or Filed(order.spec) for key, order in floor.orders.items()}
