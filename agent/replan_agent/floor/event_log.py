"""The log of events as the planner reads it, wherever it is kept, and the floor that follows from it."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from replan_agent.events.entry import Entry, internal_entry
from replan_agent.events.kinds import RETRACTION
from replan_agent.floor.apply import apply, time_passes_before
from replan_agent.floor.change import Effect
from replan_agent.floor.state import Floor
from replan_solver.errors import InputError
from replan_solver.messages import Text

_SNAPSHOT_EVERY = 300
_MOST_SNAPSHOTS = 32


class EventLog(Protocol):
    """Entries are numbered from 1. A snapshot has the number of the last entry in it."""

    def last_seq(self) -> int: ...

    def find(self, event_ids: Sequence[str]) -> dict[str, tuple[int, Entry]]: ...

    def entries(self, after: int = 0) -> Iterator[tuple[int, Entry]]: ...

    def retractions(self) -> dict[int, int]:
        """From each retraction to the entry that it takes back, oldest first."""

    def snapshot_before(self, seq: int) -> int | None: ...

    def snapshot(self, seq: int) -> Floor:
        """The caller's to change."""


class MemoryLog:
    """A log for a run that stores nothing."""

    def __init__(self) -> None:
        self._entries: list[Entry] = []
        self._by_id: dict[str, int] = {}
        self._retractions: dict[int, int] = {}
        self._snapshots: dict[int, Floor] = {}

    def extend(self, entries: Sequence[Entry], floor: Floor) -> None:
        """`floor` is what they have come to."""
        for entry in entries:
            self._entries.append(entry)
            if entry.id is not None and not entry.internal:
                self._by_id[entry.id] = len(self._entries)
            if entry.retracts is not None:
                self._retractions[len(self._entries)] = entry.retracts
        if not self._snapshots or len(self._entries) - max(self._snapshots) >= _SNAPSHOT_EVERY:
            if len(self._snapshots) >= _MOST_SNAPSHOTS:
                self._snapshots = dict(list(self._snapshots.items())[::2])
            self._snapshots[len(self._entries)] = floor.copy()

    def last_seq(self) -> int:
        return len(self._entries)

    def find(self, event_ids: Sequence[str]) -> dict[str, tuple[int, Entry]]:
        return {key: (seq, self._entries[seq - 1]) for key in event_ids if (seq := self._by_id.get(key))}

    def entries(self, after: int = 0) -> Iterator[tuple[int, Entry]]:
        return enumerate(self._entries[after:], after + 1)

    def retractions(self) -> dict[int, int]:
        return dict(self._retractions)

    def snapshot_before(self, seq: int) -> int | None:
        taken = list(self._snapshots)
        return taken[place - 1] if (place := bisect_left(taken, seq)) else None

    def snapshot(self, seq: int) -> Floor:
        return self._snapshots[seq].copy()


class Journal:
    """A log up to `last_seq`, and after it the entries that nobody has taken to the log yet."""

    def __init__(self, log: EventLog, last_seq: int | None = None) -> None:
        self.log, self._logged = log, log.last_seq() if last_seq is None else last_seq
        self.pending: list[Entry] = []
        self._known: dict[str, tuple[int, Entry] | None] = {}
        self._void: set[int] | None = None

    def append(self, entry: Entry) -> None:
        self.pending.append(entry)
        if self._void is not None and entry.type == RETRACTION:
            self._void = None
        if not entry.internal and (event_id := entry.id) is not None:
            self._known[event_id] = (self._logged + len(self.pending), entry)

    def take(self) -> list[Entry]:
        """The pending entries, which the caller must add to the log."""
        entries, self.pending, self._known = self.pending, [], {}
        self._logged += len(entries)
        return entries

    def last_seq(self) -> int:
        return self._logged + len(self.pending)

    def look_up(self, event_ids: Sequence[str]) -> None:
        """Ask the log for many ids at once. Its answers are kept until `take`."""
        if unknown := [key for key in event_ids if key not in self._known]:
            logged = {key: it for key, it in self.log.find(unknown).items() if it[0] <= self._logged}
            self._known |= dict.fromkeys(unknown) | logged

    def first_with(self, event_id: str) -> Entry | None:
        if event_id in self._known and self._known[event_id] is None:
            return None
        return found[1] if (found := self.find([event_id]).get(event_id)) else None

    def find(self, event_ids: Sequence[str]) -> dict[str, tuple[int, Entry]]:
        self.look_up(event_ids)
        found = {key: it for key in event_ids if (it := self._known[key])}
        void = self._void if self._void is not None or not found else retracted(self.retractions())
        # A retraction looks for its event before it is known to apply.
        self._void = None if self.pending and self.pending[-1].type == RETRACTION else void
        for seq, entry in found.values():
            entry.is_retracted = seq in (void or ())
        return found

    def entries(self, after: int = 0) -> Iterator[tuple[int, Entry]]:
        for seq, entry in self.log.entries(after):
            if seq > self._logged:
                break
            yield seq, entry
        yield from (it for it in enumerate(self.pending, self._logged + 1) if it[0] > after)

    def retractions(self) -> dict[int, int]:
        logged = {seq: target for seq, target in self.log.retractions().items() if seq <= self._logged}
        pending = enumerate(self.pending, self._logged + 1)
        return logged | {seq: entry.retracts for seq, entry in pending if entry.retracts is not None}

    def snapshot_before(self, seq: int) -> int | None:
        return self.log.snapshot_before(min(seq, self._logged + 1))

    def snapshot(self, seq: int) -> Floor:
        return self.log.snapshot(seq)


@dataclass(slots=True)
class Rebuilt:
    """A floor that was worked out again from the log, and how its events fared this time."""

    floor: Floor
    triggers: list[tuple[int, Effect]] = field(default_factory=list)
    """With the numbers of their entries."""
    overturned: dict[str, str] = field(default_factory=dict)
    """Events whose status is no longer the one that their senders were told, with the present one."""


def retracted(retractions: dict[int, int]) -> set[int]:
    """A retraction that was itself retracted takes nothing back."""
    void: set[int] = set()
    for seq, target in reversed(retractions.items()):
        if seq not in void:
            void.add(target)
    return void


def original_of(retractions: dict[int, int], seq: int) -> int:
    """The event at the end of a chain of retractions."""
    while seq in retractions:
        seq = retractions[seq]
    return seq


def snapshot_for(log: EventLog, last: int, retractions: dict[int, int]) -> int | None:
    """The newest snapshot up to `last` that holds nothing which a later retraction changes."""
    start = log.snapshot_before(last + 1)
    while start is not None:
        earliest = min((original_of(retractions, seq) for seq in retractions if seq > start), default=last + 1)
        if earliest > start:
            break
        start = log.snapshot_before(earliest)
    return start


def rebuild(log: EventLog, start: int, last: int, retractions: dict[int, int]) -> Rebuilt:
    """The floor after entry `last`, as if the retracted events had never come. `start` is from `snapshot_for`."""
    rebuilt, void = Rebuilt(log.snapshot(start)), retracted(retractions)
    floor = rebuilt.floor
    for seq, entry in log.entries(start):
        if seq > last:
            break
        if seq in retractions:
            rebuilt.triggers.append((seq, Effect(retraction_trigger(entry))))
        if seq in void or entry.unfit or entry.type == RETRACTION:
            continue
        if time_passes_before(floor, entry):
            rebuilt.triggers.append((seq, apply(floor, internal_entry("time.passed", entry.received))))
        try:
            effect, status = apply(floor, entry), "applied"
            if effect.trigger:
                rebuilt.triggers.append((seq, effect))
        except InputError:
            status = "rejected"
        if status != entry.status and not entry.internal and entry.id is not None:
            rebuilt.overturned[entry.id] = status
            floor.overturned[entry.id] = entry.received
    return rebuilt


def retraction_trigger(entry: Entry) -> Text:
    """An id tells the people at the machines nothing, so a reason takes its place."""
    if isinstance(reason := entry.data.get("reason"), str) and reason:
        return Text("event.retracted_for", reason=reason[:200])
    return Text("event.retracted", event=str(entry.data["event"])[:100])
