"""What the values of nodes mean for a machine or a tool. Standard and mapped nodes end up in the same few shapes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from replan_adapters.sources.opcua.job_lists import JobOrder
from replan_adapters.sources.opcua.points import ABSENT, Point, octets_of
from replan_adapters.sources.sections import key_of
from replan_solver.messages import Text

_PRECEDENCE = ("down", "unknown", "setup", "executing", "idle")
_LOCK_REASONS = {1: "by_operator", 2: "broken", 3: "spent", 4: "measured_wrong"}
_LONGEST_NUMBER = 200
_UNFILLED = ("UncertainInitialValue", "BadWaitingForInitialData")

Role = Literal["plain", "job", "lifetime"]


class SensedState(NamedTuple):
    state: str | None
    reason: Text | None = None


@dataclass(eq=False, slots=True)
class StateSignal:
    point: Point
    meanings: Mapping[str, str]
    is_standard: bool = False
    """A standard signal says nothing by a value that has no meaning here. In a mapped one that is a fault."""
    identity: Point | None = None
    """A state machine names its state twice: in words that may be translated, and by this node."""
    is_essential: bool = True
    betters: Sequence["StateSignal"] = ()
    """It is heard only while these say nothing."""

    def sensed_state(self) -> SensedState:
        if any(better.sensed_state().state for better in self.betters):
            return SensedState(None)
        speaking = [it for it in (self.identity, self.point) if it and (it.bad or self._meaning(it))]
        point = self.point if self.point.bad or not speaking else max(speaking, key=lambda it: (it.rank, not it.bad))
        if point.bad:
            return SensedState("unknown", point.trouble)
        meaning = self._meaning(point)
        if meaning is None and (self.is_standard or point.value is None):
            return SensedState(None)
        reason = Text("opcua.node_is", node=point.label, value=str(point.value)[:80])
        return (
            SensedState(meaning, reason)
            if meaning
            else SensedState("unknown", Text("opcua.value.unnamed", what=reason))
        )

    def points(self) -> Iterator[Point]:
        return (point for point in (self.point, self.identity) if point)

    def _meaning(self, point: Point) -> str | None:
        if point.value is None:
            return None
        key = key_of(point.value)
        return self.meanings.get("".join(filter(str.isalnum, key)) if self.is_standard else key, self.meanings.get("*"))


class CounterValues(NamedTuple):
    """Of one group of counters."""

    key: str
    values: dict[str, int] | None
    role: Role
    wraps_at: tuple[int, ...] = ()
    orders: tuple[str, ...] = ()
    former_key: str = ""
    is_planned: bool = False
    """It is a job of the production plan."""
    has_ended: bool = False
    is_repeated: bool = False
    """The production plan shows the same pieces."""


@dataclass(eq=False, slots=True)
class Counters:
    points: dict[str, Point]
    """By kind: good, scrap or total."""
    role: Role = "plain"

    def reading(self, key: str) -> CounterValues:
        """It has no values while one is not believed, as the others alone would say something else."""
        values = {kind: int(point.number) for kind, point in self.points.items() if point.number is not None}
        spans = tuple(sorted({span for point in self.points.values() for span in point.wraps_at}))
        return CounterValues(key, None if _first_trouble(self.points.values()) else values, self.role, spans)


@dataclass(eq=False, slots=True)
class PlannedJob:
    """A job of a machine tool's production plan."""

    path: str
    identifier: Point
    order: Point
    state: StateSignal
    counters: Counters

    @property
    def id(self) -> str:
        return str(self.identifier.value or self.path.rpartition("/")[2])

    def job(self) -> JobOrder:
        state = self.state.sensed_state().state
        if any(point.bad in ABSENT for point in (self.identifier, self.order, *self.state.points())):
            state = "ended"
        elif self.order.bad and state in ("running", "interrupted"):
            state = "unknown"
        return JobOrder(self.id, state, _numbers([self.order.value]), {})

    def reading(self, key: str) -> CounterValues:
        reading = self.counters.reading(key)._replace(orders=self.job().orders, former_key=self.path, is_planned=True)
        # A place in the plan that is given to another job shows the last one's counts for a moment.
        is_stale = any(it.number and it.changed < self.identifier.changed for it in self.counters.points.values())
        return reading._replace(values=None) if is_stale else reading


@dataclass(eq=False, slots=True)
class Jobs:
    """A machine's jobs, by OPC 40501's production plan and by the job management of OPC 40001-3."""

    machine: str
    planned: list[PlannedJob] = field(default_factory=list)
    order_list: Point | None = None
    response_list: Point | None = None
    has_plan: bool = False
    counts: bool = True
    starts_tasks: bool = True

    @property
    def are_offered(self) -> bool:
        return self.has_plan or bool(self._lists())

    def listed(self) -> list[JobOrder]:
        """A job's order says in which state it is, and its response what came of it."""
        jobs: dict[str, JobOrder] = {it.id: it for it in (self.response_list and self.response_list.value) or ()}
        for order in (self.order_list and self.order_list.value) or ():
            response = jobs.get(order.id, order)
            jobs[order.id] = JobOrder(order.id, order.state, order.orders or response.orders, response.counts)
        return [job._replace(orders=_numbers(job.orders or [job.id])) for job in jobs.values()]

    def readings(self) -> list[CounterValues]:
        """A job goes by its identifier, since a server that restarts may list it under another name."""
        counting = [job for job in self.planned if job.counters.points]
        known = [job for job in counting if not job.identifier.bad]
        ids = [job.id for job in known]
        found = [job.reading(self._key(job.id) if ids.count(job.id) == 1 else job.path) for job in known]
        for job in (job for job in self.listed() if job.id not in ids):
            reading = CounterValues(self._key(job.id), job.counts, "job", orders=job.orders)
            found.append(reading._replace(has_ended=job.state == "ended", is_repeated=bool(counting)))
        return found if self.counts else []

    def shown(self, before: Sequence[str]) -> tuple[str, ...] | None:
        jobs = [*(job.job() for job in self.planned), *self.listed()]
        if running := _numbers(number for job in jobs if job.state == "running" for number in job.orders):
            return running
        if any(job.state == "unknown" for job in jobs) or any(it.bad not in (None, *_UNFILLED) for it in self._lists()):
            return None
        return _numbers(it for job in jobs if job.state == "interrupted" for it in job.orders if it in before)

    def counter_points(self) -> Iterator[Point]:
        for job in self.planned if self.counts else ():
            yield from (*job.counters.points.values(), job.identifier) if job.counters.points else ()
        yield from [self.response_list] if self.response_list and self.counts else ()

    def points(self) -> Iterator[Point]:
        for job in self.planned:
            yield from (job.identifier, job.order, *job.state.points(), *job.counters.points.values())
        yield from self._lists()

    def trouble(self) -> Text | None:
        # Jobs leave the plan when they are done, and many a server never fills the lists that its type demands.
        points = (*self.counter_points(), *self._lists())
        return _first_trouble(it for it in points if it.bad not in ABSENT + _UNFILLED * (it.shape == "jobs"))

    def _lists(self) -> list[Point]:
        return [it for it in (self.order_list, self.response_list) if it]

    def _key(self, job: str) -> str:
        return f"{self.machine}/job {job[:_LONGEST_NUMBER]}"


@dataclass(eq=False, slots=True)
class Heartbeat:
    """A node that keeps changing while the controller runs. One that has stopped goes on serving its last values."""

    point: Point
    within: float
    machine: str | None = None
    """None if it speaks for the whole server."""
    since: float = 0.0
    is_beating: bool | None = None
    """None until it has either beaten or failed to."""

    @property
    def trouble(self) -> Text | None:
        if self.is_beating is not False:
            return None
        return self.point.trouble or Text("opcua.heartbeat_stopped", node=self.point.label)

    def points(self) -> Iterator[Point]:
        yield self.point


@dataclass(eq=False, slots=True, kw_only=True)
class _OnHeartbeats:
    heartbeats: list[Heartbeat] = field(default_factory=list)

    @property
    def is_believed(self) -> bool:
        return all(it.is_beating for it in self.heartbeats)

    @property
    def stoppage(self) -> Text | None:
        return next((it.trouble for it in self.heartbeats if it.trouble), None)


@dataclass(eq=False, slots=True)
class MachineSignals(_OnHeartbeats):
    id: str
    states: list[StateSignal] = field(default_factory=list)
    counters: dict[str, Counters] = field(default_factory=dict)
    jobs: list[Jobs] = field(default_factory=list)
    orders: list[Point] = field(default_factory=list)

    def sensed_state(self) -> SensedState:
        if stoppage := self.stoppage:
            return SensedState("unknown", stoppage)
        verdicts = [(signal.sensed_state(), signal.is_essential) for signal in self.states]
        heard = [it for it, is_essential in verdicts if it.state and (is_essential or it.state != "unknown")]
        return min(heard, key=lambda it: _PRECEDENCE.index(it.state), default=SensedState(None))

    def readings(self) -> list[CounterValues]:
        plain = [group.reading(key) for key, group in self.counters.items()]
        return plain + [reading for jobs in self.jobs for reading in jobs.readings()]

    def shown_orders(self, before: Sequence[str] = ()) -> tuple[str, ...] | None:
        """The order numbers that it is working on. None if it does not say."""
        shown = [None if it.bad or it.sample is None else _numbers([it.value]) for it in self.orders]
        shown += [jobs.shown(before) for jobs in self.jobs if jobs.starts_tasks]
        if not shown or None in shown or not self.is_believed:
            return None
        return _numbers(number for some in shown for number in some or ())

    def trouble(self) -> Text | None:
        unclear = [it.reason for signal in self.states if (it := signal.sensed_state()).state == "unknown"]
        counters = (point for group in self.counters.values() for point in group.points.values())
        troubles = (self.stoppage, *unclear, _first_trouble((*counters, *self.orders)))
        return next(filter(None, (*troubles, *(jobs.trouble() for jobs in self.jobs))), None)

    @property
    def needs_settling(self) -> bool:
        groups = list(self.counters.values())
        has_pair = any("total" in group.points and len(group.points) > 1 for group in groups)
        return has_pair or len(groups) > 1 or any(any(jobs.counter_points()) for jobs in self.jobs)

    def counter_points(self) -> Iterator[Point]:
        yield from (point for group in self.counters.values() for point in group.points.values())
        yield from (point for jobs in self.jobs for point in jobs.counter_points())

    def points(self) -> Iterator[Point]:
        yield from (point for signal in self.states for point in signal.points())
        yield from (point for group in self.counters.values() for point in group.points.values())
        yield from (point for jobs in self.jobs for point in jobs.points())
        yield from self.orders


class Life(NamedTuple):
    value: Point
    limit: Point
    warning: Point
    counts_up: Point
    start: Point

    def has_reached(self, level: Point) -> bool:
        value, mark, start, up = self.value.number, level.number, self.start.number, self.counts_up.value
        if value is None:
            return False
        if up is None:
            before = self.warning.number if start is None else start
            up = before is None or self.limit.number is None or before <= self.limit.number
        if mark is None:
            return level is self.limit and not level.bad and not up and value <= 0
        # Controllers show a level of zero for a life that they do not watch.
        return value >= mark != 0 if up else value <= mark and not (mark == 0 and start == 0)


@dataclass(eq=False, slots=True)
class ToolSignals(_OnHeartbeats):
    name: str
    tool_set: str
    locks: list[tuple[Point, Mapping[str, str]]] = field(default_factory=list)
    why_locked: Point | None = None
    lives: list[Life] = field(default_factory=list)
    machine: str | None = None
    """On whose list of tools it is, which it may leave."""
    identity: object = None
    """Equal for one tool that several machines list."""
    family: object = None
    """Equal for sister tools, which stand in for each other."""

    @property
    def has_left(self) -> bool:
        return self.machine is not None and any(point.bad in ABSENT for point in self.points())

    def fault(self) -> Text | None:
        """Why it cannot be used."""
        if any(_is_locked(*lock) for lock in self.locks):
            why = self.why_locked.number if self.why_locked else None
            return Text(f"opcua.fault.{_LOCK_REASONS.get(int(why or 0), 'locked')}")
        return Text("opcua.fault.spent") if any(life.has_reached(life.limit) for life in self.lives) else None

    def is_worn(self) -> bool:
        return any(life.has_reached(life.warning) for life in self.lives)

    def trouble(self, *, was_unusable: bool = False) -> Text | None:
        """A limit that cannot be read matters only if it would free a tool."""
        limits = [life.limit for life in self.lives if was_unusable]
        return _first_trouble([*(lock[0] for lock in self.locks), *(life.value for life in self.lives), *limits])

    def points(self) -> Iterator[Point]:
        yield from (point for point, _ in self.locks)
        yield from [self.why_locked] if self.why_locked else ()
        yield from (point for life in self.lives for point in life)


@dataclass(eq=False, slots=True)
class TagSignal:
    """A node that shows the tag which is at a station."""

    point: Point
    station: str

    def tag(self) -> str | None:
        value = self.point.value
        if (octets := octets_of(value)) is not None:
            return octets.hex().upper() if any(octets) else None
        return str(value) if value else None

    def points(self) -> Iterator[Point]:
        yield self.point


Part = MachineSignals | ToolSignals | TagSignal | Heartbeat


@dataclass(slots=True)
class Signals:
    """All that is watched on one server."""

    machines: dict[str, MachineSignals] = field(default_factory=dict)
    tools: dict[tuple[str, str], ToolSignals] = field(default_factory=dict)
    tags: list[TagSignal] = field(default_factory=list)
    heartbeats: list[Heartbeat] = field(default_factory=list)
    scanners: list[Any] = field(default_factory=list)
    next_jobs: dict[str, dict[str, Point]] = field(default_factory=dict)
    """The nodes that are written, by machine and field."""
    findings: list[tuple[int, str]] = field(default_factory=list)
    """Level and text for the log: what matched and what did not."""
    mistakes: list[Text] = field(default_factory=list)
    """Where the config and the server do not agree, so that something goes unwatched."""
    is_whole: bool = True
    """All that was to be browsed could be."""

    def parts(self) -> list[Part]:
        return [*self.machines.values(), *self.tools.values(), *self.tags, *self.heartbeats]

    def outline(self) -> list[object]:
        """Equal for two surveys that found the same."""
        written = (point for points in self.next_jobs.values() for point in points.values())
        points = [(it.node, it.label) for it in (*(it for part in self.parts() for it in part.points()), *written)]
        tools = [(key, tool.identity, tool.family) for key, tool in self.tools.items()]
        return [*self.machines, *tools, *self.scanners, *points, *self.mistakes]


def _is_locked(point: Point, meanings: Mapping[str, str]) -> bool:
    if meanings and point.value is not None:
        return meanings.get(key_of(point.value), meanings.get("*")) == "locked"
    return bool(point.value) and key_of(point.value) not in ("0", "false")


def _first_trouble(points: Iterable[Point]) -> Text | None:
    return next((point.trouble for point in points if point.bad), None)


def _numbers(values: Iterable[Any]) -> tuple[str, ...]:
    """Order numbers, each once. Nothing but zeros is none."""
    texts = (str(int(it) if isinstance(it, float) and it.is_integer() else it or "") for it in values)
    return tuple(sorted({text[:_LONGEST_NUMBER] for text in texts if text.strip("0")}))
