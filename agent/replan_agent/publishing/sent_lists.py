"""The lists as they were last sent, and the messages that bring them up to date."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import takewhile
from operator import itemgetter
from typing import NamedTuple

from pydantic_core import from_json, to_json

from replan_agent.floor.state import Floor
from replan_agent.planning.planner import Planner
from replan_agent.planning.queues import changed_machines
from replan_agent.planning.rate_limit import RateLimit
from replan_agent.publishing import list_changes
from replan_agent.publishing.arrivals import Arrivals
from replan_agent.publishing.dispatch import DispatchList, ListMaker, list_from_document
from replan_agent.publishing.documents import moment_text
from replan_agent.publishing.known_rows import KnownRows
from replan_agent.publishing.messages import Message
from replan_agent.publishing.rows import ListRow, row_document
from replan_solver.messages import Text, as_text, several
from replan_solver.plan import TaskKey
from replan_solver.plan_table import table_of

MACHINES, OPERATORS = "dispatch", "operators"
"""The channels."""
ListKey = tuple[str, str]
"""Channel and subject."""

_PROGRESS_AT_ONCE, _PROGRESS_EVERY = 5, 2.0
"""A part counter would otherwise resend its machine's list for each piece. Seconds."""
_REVIEWS_AT_ONCE, _REVIEW_EVERY = 20, 0.25
"""Under a flood of reports that leave a list's work as it is, making it anew costs more than they do."""
_work_of = itemgetter(0, 1, 2, 3)


@dataclass(slots=True)
class SentList:
    """What a machine or an operator was told last."""

    content: DispatchList
    reason: Text
    words: dict[ListRow, bytes] = field(default_factory=dict)
    """Its rows as JSON, since most are in the next list too."""
    progress_limit: RateLimit = field(default_factory=partial(RateLimit, _PROGRESS_AT_ONCE))
    review_limit: RateLimit = field(default_factory=partial(RateLimit, _REVIEWS_AT_ONCE))
    depends_on: set[str] = field(default_factory=set)
    running: set[TaskKey] = field(init=False)
    waiting: list[object] = field(init=False)

    def __post_init__(self) -> None:
        rows = self.content.rows
        self.running = {row.task.key for row in takewhile(lambda row: row.details.status == "running", rows)}
        self.waiting = [_work_of(row.task) for row in rows[len(self.running) :]]


class Update(NamedTuple):
    """A list to send."""

    message: Message
    is_other_work: bool


class SentLists:
    """`steady` is in monotonic seconds."""

    def __init__(self, floor: Floor, told: Iterable[Message]) -> None:
        self.sent: dict[ListKey, SentList] = {}
        self.arrivals, self.known_rows = Arrivals(), KnownRows()
        self.held: dict[ListKey, float] = {}
        """Lists that may be out of date, and until when they have to wait."""
        self.changes_at: dict[ListKey, int] = {}
        latest = {(it.channel, it.subject): it.payload for it in told if it.channel in (MACHINES, OPERATORS)}
        for (channel, subject), payload in latest.items():
            if subject and payload:
                document = from_json(payload)
                reason = as_text(document if "code" in document else document["reason"])
                self.sent[channel, subject] = SentList(list_from_document(document, floor.timeline()), reason)

    def due(self, now: int, steady: float) -> set[ListKey]:
        """The lists that may have to be sent though nothing has happened."""
        rested = {key for key, until in self.held.items() if until <= steady}
        return rested.union(key for key, tick in self.changes_at.items() if tick <= now)

    def may_review(self, key: ListKey, steady: float) -> bool:
        """For a list whose work is the same. If not, it is held."""
        limit = self.sent[key].review_limit
        if wait := limit.wait(steady, _REVIEW_EVERY):
            self.held[key] = min(steady + wait, self.held.get(key, steady + wait))
        else:
            limit.count(steady, _REVIEW_EVERY)
        return not wait

    def has_same_work(self, planner: Planner, machine_id: str) -> bool:
        machine, old = planner.floor.machines.get(machine_id), self.sent.get((MACHINES, machine_id))
        if machine is None or old is None or not list_changes.AT_WORK.issuperset((machine.state, old.content.state)):
            return False
        return old.running == set(machine.running) and not self._has_other_work(planner, machine_id, old)

    def reordered(self, planner: Planner) -> Iterator[str]:
        """The machines whose waiting tasks are not those on their lists.

        Those that the last plan changed at the top come first, and need not wait until all lists have been compared.
        """
        machines = planner.floor.machines
        for key in dict.fromkeys((*changed_machines(planner.replaced, table_of(planner.published.waiting)), *machines)):
            if key in machines and (old := self.sent.get((MACHINES, key))) and self._has_other_work(planner, key, old):
                yield key

    def _has_other_work(self, planner: Planner, machine_id: str, old: SentList) -> bool:
        room = planner.floor.policy.list_length - len(planner.floor.machines[machine_id].running)
        waiting = planner.tracker.queues.get(machine_id, [])[: max(len(old.waiting), room)]
        return list(map(_work_of, waiting)) != old.waiting

    def withdraw(self, key: ListKey) -> Message:
        del self.sent[key]
        self.held.pop(key, None)
        self.changes_at.pop(key, None)
        return Message(*key, b"", retained=True)

    def depending_on(self, news: set[str]) -> Iterator[ListKey]:
        return (key for key, sent in self.sent.items() if not sent.depends_on.isdisjoint(news))


class ListReview:
    """Compares lists with what was sent, at one moment. `cause` is the reason for a plan that is new."""

    def __init__(self, lists: SentLists, planner: Planner, cause: Text | None, now: float, steady: float) -> None:
        floor = planner.floor
        self._lists, self._planner, self._cause, self._steady = lists, planner, cause, steady
        self._timeline, self._slack, self._now = floor.timeline(), floor.tolerance() // 2, planner.ticks(now)
        self._text, self._time = cache(self._timeline.text), moment_text(self._timeline, now)
        self.maker = ListMaker(planner, self._now, floor.policy.list_length, lists.arrivals, lists.known_rows)

    def update(self, key: ListKey, new: DispatchList) -> Update | None:
        """`new` is the last list that `maker` made. What is returned is remembered as sent."""
        lists, old = self._lists, self._lists.sent.get(key)
        lists.held.pop(key, None)
        lists.changes_at.pop(key, None)
        if self.maker.changes_at is not None:
            lists.changes_at[key] = self.maker.changes_at
        if old is None:
            return Update(self._send(key, new, self._cause or self._planner.published.reason, None), True)
        old.depends_on = self.maker.depends_on
        is_other_work = list_changes.differs_in_work(old.content, new)
        if is_other_work or list_changes.differs_in_time(old.content, new, self._slack, self._now):
            return Update(self._send(key, new, self._reason(key, old.content, new), old), is_other_work)
        if not list_changes.differs_in_progress(old.content, new):
            return None
        if wait := old.progress_limit.wait(self._steady, _PROGRESS_EVERY):
            lists.held[key] = self._steady + wait
            return None
        old.progress_limit.count(self._steady, _PROGRESS_EVERY)
        # Why the work changed must not be pushed off the screen by the next piece.
        return Update(self._send(key, new, old.reason, old), False)

    def _reason(self, key: ListKey, old: DispatchList, new: DispatchList) -> Text:
        fate = list_changes.fate_on_machine if key[0] == MACHINES else list_changes.fate_with_operator
        told = several(
            list_changes.changes(old, new, partial(fate, self._planner, key[1]), self._timeline, self._slack)
        )
        return Text("with_detail", message=self._cause, detail=told) if self._cause else told

    def _send(self, key: ListKey, new: DispatchList, reason: Text, old: SentList | None) -> Message:
        (channel, subject), known = key, old.words if old else {}
        words = {row: known.get(row) or to_json(row_document(row, self._text)) for row in new.rows}
        sent = self._lists.sent[key] = SentList(new, reason, words, depends_on=self.maker.depends_on)
        if old:
            sent.progress_limit, sent.review_limit = old.progress_limit, old.review_limit
        head: dict[str, object] = {"machine" if channel == MACHINES else "operator": subject, "state": new.state}
        if channel == OPERATORS:
            head["until"] = None if new.until is None else self._text(new.until)
        head |= {"plan_version": self._planner.published.version, "time": self._time}
        head |= reason.as_fields("reason", self._planner.floor.policy.language)
        payload = b'%b,"tasks":[%b]}' % (to_json(head)[:-1], b",".join(words.values()))
        return Message(channel, subject, payload, retained=True)
