"""The plan's load against capacity, by machine, group and skill."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from replan_agent.analysis.periods import covered, midnight, outside, posix
from replan_agent.planning.planner import Planner
from replan_solver.plan import Task
from replan_solver.problem import Window
from replan_solver.shop.timeline import Timeline, to_ticks
from replan_solver.windows import gaps, merged

_PERIODS = {"day": (1, 7, 28), "week": (7, 4, 26)}
"""Days in each, and the fewest and most that are shown."""
_AS_LOADED = 0.05
"""A group whose share is this close to that of its busiest machine is the bottleneck as a whole."""


class _Use(NamedTuple):
    """Of one machine, or of one operator for one skill. Setup and work lie within capacity, and apart."""

    setup: Sequence[Window]
    work: Sequence[Window]
    capacity: Sequence[Window]


def load_figures(planner: Planner, now: float, period: str, pause: Callable[[], None]) -> dict[str, Any]:
    """`period` is "day" or "week". A row's `share` is for the time from now to the plan's end."""
    floor, timeline, since = planner.floor, planner.floor.timeline(), planner.ticks(now)
    tasks = [*planner.tracker.running(since).everywhere(), *planner.tracker.waiting]
    end = max([since, *(task.end for task in tasks)])
    days = _first_days(timeline, since, end, period)
    edges = [max(since, midnight(timeline, day)) for day in days]
    until = max(end, edges[-1])
    while planner.resolved_shop.horizon < until and planner.resolved_shop.reach_further(since):
        pause()
    machines = dict(_machines(planner, tasks, since, until, pause))
    groups = defaultdict(list)
    for key, use in machines.items():
        for group in floor.machines[key].spec.groups:
            groups[group].append(use)
    kinds = {
        "machine": {key: [use] for key, use in machines.items()},
        "group": groups,
        "skill": _skills(planner, tasks, since, until, pause),
    }
    rows: list[dict[str, Any]] = []
    for kind, named in kinds.items():
        for name, uses in named.items():
            pause()
            rows.append({"kind": kind, "id": name} | _row(timeline, uses, edges, end))
    rows.sort(key=lambda row: -row["share"])
    return {
        "periods": [posix(timeline, midnight(timeline, day)) for day in days[:-1]],
        "end": posix(timeline, end),
        "rows": rows,
        "bottleneck": _bottleneck(planner, rows),
        "left_out": sum(
            order.closed_at is None and (order.paused or key in planner.published.blocked)
            for key, order in floor.orders.items()
        ),
    }


def _first_days(timeline: Timeline, since: int, end: int, period: str) -> list[date]:
    """Of each period, and of the one after the last. Weeks begin on Monday."""
    size, fewest, most = _PERIODS[period]
    today = timeline.moment(since).date()
    first = today - timedelta(today.weekday() % size)
    count = min(most, max(fewest, (timeline.moment(end).date() - first).days // size + 1))
    return [first + timedelta(size * number) for number in range(count + 1)]


def _machines(
    planner: Planner, tasks: Sequence[Task], since: int, until: int, pause: Callable[[], None]
) -> Iterator[tuple[str, _Use]]:
    by_machine, tool_change = defaultdict(list), to_ticks(planner.floor.shop.tool_change.time)
    for task in tasks:
        by_machine[task.machine].append(task)
    for key, machine in planner.floor.machines.items():
        if machine.spec.unlimited or machine.removed:
            continue
        pause()
        outage = [(since, until if machine.down_until is None else machine.down_until)] if machine.down else []
        closed = merged([*planner.resolved_shop.pauses[key], *outage])
        setups, works = [], []
        for task in by_machine[key]:
            # A machine that only waits for its operator is held, but it is the skill that is short.
            setups += _attended(task, "setup") or [(task.setup_start, task.start)]
            setups += [(task.setup_start, min(task.start, task.setup_start + tool_change))] * task.tool_change
            works += _attended(task, "work") or [(task.start, task.end)]
        work = outside(works, closed, since, until)
        yield key, _Use(outside(setups, merged([*closed, *work]), since, until), work, gaps(closed, since, until))


def _attended(task: Task, phase: str) -> list[Window]:
    return [(it.since, it.until) for it in task.attendance if it.phase == phase]


def _skills(
    planner: Planner, tasks: Sequence[Task], since: int, until: int, pause: Callable[[], None]
) -> dict[str, list[_Use]]:
    """Time that an operator gives to one skill is no capacity for their others."""
    floor, resolved_shop = planner.floor, planner.resolved_shop
    stretches: dict[str, list[tuple[str | None, str, Window]]] = defaultdict(list)
    for task in tasks:
        order = floor.orders.get(task.order) if task.attendance else None
        if step := resolved_shop.steps(order).get(task.operation) if order else None:
            for it in task.attendance:
                skill = step.setup_skill if it.phase == "setup" else step.work_skill
                stretches[it.operator].append((skill, it.phase, (it.since, it.until)))
    skills = defaultdict(list)
    for key, operator in floor.operators.items():
        pause()
        gone = [] if operator.gone_from is None else [(operator.gone_from, until)]
        for skill in dict.fromkeys([*operator.spec.skills, *filter(None, (it[0] for it in stretches[key]))]):
            others = [window for name, _, window in stretches[key] if name != skill]
            closed = merged([*resolved_shop.resolved_operators[key].breaks, *gone, *others])
            setup, work = (
                outside([it[2] for it in stretches[key] if it[:2] == (skill, phase)], closed, since, until)
                for phase in ("setup", "work")
            )
            skills[skill].append(_Use(setup, work, gaps(closed, since, until)))
    return skills


def _row(timeline: Timeline, uses: Sequence[_Use], edges: Sequence[int], end: int) -> dict[str, Any]:
    def sums(periods: Sequence[int]) -> dict[str, list[float]]:
        return {
            name: [timeline.seconds(sum(it)) for it in zip(*(covered(one, periods) for one in windows), strict=True)]
            for name, windows in zip(_Use._fields, zip(*uses, strict=True), strict=True)
        }

    whole = {name: values[0] for name, values in sums([edges[0], end]).items()}
    load = whole["setup"] + whole["work"]
    return sums(edges) | {
        "members": len(uses),
        "load": load,
        "share": load / whole["capacity"] if load else 0.0,
        "busy_until": posix(timeline, max((use.work[-1][1] for use in uses if use.work), default=None)),
    }


def _bottleneck(planner: Planner, rows: list[dict[str, Any]]) -> int | None:
    """Its place among the rows, which have the largest share first."""
    if not rows or not rows[0]["load"]:
        return None
    groups = planner.floor.machines[rows[0]["id"]].spec.groups if rows[0]["kind"] == "machine" else ()
    for place, row in enumerate(rows):
        is_its_group = row["kind"] == "group" and row["id"] in groups and row["members"] > 1
        if is_its_group and row["share"] >= rows[0]["share"] - _AS_LOADED:
            return place
    return 0
