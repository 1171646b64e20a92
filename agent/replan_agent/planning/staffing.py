"""Who attends the work that is running, and when that leaves each operator free for the plan."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

from replan_agent.floor.state import Floor
from replan_agent.floor.work.record import Run
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_solver.limits import MAX_CALENDAR_DAYS
from replan_solver.plan import Attendance, Task
from replan_solver.problem import Job, ResolvedOperator, Step, Window
from replan_solver.shop.schema import DAY_SECONDS
from replan_solver.windows import merged, open_time

_Closed = tuple[Sequence[Window], ...]


class Staffing:
    """For one moment. An operator is at one task at a time, so whichever task asks first is served first."""

    def __init__(self, floor: Floor, resolved_shop: ResolvedShop, *, keeps_turns: bool) -> None:
        """With `keeps_turns`, work that is handed over waits until the plan has the next operator come."""
        self._floor, self._resolved, self._keeps_turns = floor, resolved_shop.resolved_operators, keeps_turns
        self._taken: dict[str, tuple[Window, ...]] = {}

    def reported(self, run: Run, step: Step) -> str | None:
        """Who is at the task by its reports, or by a badge at its machine."""
        machine = self._floor.machines[run.machine]
        signed_on = machine.stamps.get("operator")
        for name in (run.operator,) if machine.spec.unlimited else (machine.operator, run.operator):
            if name is None or name not in self._resolved:
                continue
            skills = self._resolved[name].skills
            if name == machine.operator and signed_on in (run.stamp, run.reported, run.counts_stamp):
                # The floor is right about who works, but a setter who reports the start then goes on to the next.
                if step.work_skill in skills or step.setup_skill not in skills:
                    return name
            elif step.work_skill in skills and not self._has_left(name, run):
                return name
        return None

    def attend(
        self,
        skill: str,
        reported: str | None,
        planned: Sequence[Attendance],
        pauses: Sequence[Window],
        since: int,
        work: int,
    ) -> list[Attendance]:
        """The stretches in which the work is done. They fall short of it if all who could do it are gone."""
        able = [key for key, it in self._resolved.items() if skill in it.skills or key == reported]
        stretches: list[Attendance] = []
        while work > 0:
            turn = next((it for it in planned if it.until > since), planned[-1] if planned else None)
            preferred = [reported, turn.operator if turn else None]
            if self._keeps_turns and turn and turn.operator in able and any(it.until == since for it in planned):
                since, preferred = max(since, turn.since), preferred[::-1]
            names = [name for name in dict.fromkeys([*preferred, *able]) if name is not None and name in able]
            if (found := self._first_to_come(names, pauses, since)) is None:
                break
            name, begin, leaves = found
            since = int(min(begin + work, leaves))
            stretches.append(Attendance(name, "work", begin, since))
            work -= since - begin
        for stretch in stretches:
            self._taken[stretch.operator] = merged([*self._taken.get(stretch.operator, ()), stretch[2:]])
        return stretches

    def stay(self, name: str, since: int, until: int) -> None:
        """At work that overruns, so that no other task is credited with that time."""
        self._taken[name] = merged([*self._taken.get(name, ()), (since, until)])

    def _first_to_come(self, names: list[str], pauses: Sequence[Window], since: int) -> tuple[str, int, float] | None:
        """Who, from when and until when. The last who can do the work is counted on until an absence with no end."""
        operators, first = self._floor.operators, None
        stay = any(operators[name].gone_from is None for name in names)
        leaving = [] if stay else [name for name in names if not operators[name].is_gone]
        last = max(leaving, key=lambda name: operators[name].leaves_at or 0, default=None)
        for name in names:
            closed = (pauses, self._resolved[name].breaks, self._taken.get(name, ()))
            begin, gone = _next_open(closed, since), None if name == last else operators[name].gone_from
            if (gone is None or begin < gone) and (first is None or begin < first[1]):
                first = name, begin, min(_next_closed(closed, begin), inf if gone is None else gone)
                if begin == since:
                    break
        return first

    def _has_left(self, name: str, run: Run) -> bool:
        """Whether somebody who signed on before the task began has since signed on elsewhere."""
        machines = self._floor.machines
        here = machines[run.machine].stamps.get("operator")
        if here is None or not run.stamp.follows(here):
            return False
        return any(it.operator == name and it.stamps["operator"].follows(here) for it in machines.values())


def operators_for_plan(
    floor: Floor,
    resolved_shop: ResolvedShop,
    running: Sequence[Task],
    jobs: Sequence[Job],
    first: Iterable[Task],
    now: int,
) -> tuple[ResolvedOperator, ...]:
    """Those who are not gone, less the time that running work takes of them. `first` are the tasks next on machines."""
    # With `free_at`, a setup that they did before the running work would be planned again.
    have_set_up = {stretch.operator for task in first for stretch in task.attendance if stretch.since < now}
    taken: dict[str, list[Window]] = {}
    for task in running:
        for stretch in task.attendance:
            if stretch.until > now:
                taken.setdefault(stretch.operator, []).append(stretch[2:])
    leaving, last, operators = _replaceable(floor, resolved_shop, jobs), resolved_shop.last_operators, {}
    for key, operator in resolved_shop.resolved_operators.items():
        if floor.operators[key].is_gone:
            continue
        free_at, later = 0, leaving.get(key, [])
        for begin, end in sorted(taken.get(key, ())):
            is_next = begin <= max(now, free_at) or not open_time(operator.breaks, max(now, free_at), begin)
            if is_next and key not in have_set_up:
                free_at = end
            else:
                later = [*later, (begin, end)]
        breaks = merged([*operator.breaks, *later]) if later else operator.breaks
        old = last.get(key)
        is_same = old and (old.free_at, old.skills, old.breaks) == (free_at, operator.skills, breaks)
        operators[key] = old if old and is_same else replace(operator, breaks=breaks, free_at=free_at)
    resolved_shop.last_operators = operators
    return tuple(operators.values())


def _replaceable(floor: Floor, resolved_shop: ResolvedShop, jobs: Sequence[Job]) -> dict[str, list[Window]]:
    """The coming absences with no end that can be planned around, since others have the skills that are needed."""
    leaving = sorted((it.leaves_at, key) for key, it in floor.operators.items() if it.leaves_at is not None)
    if not leaving:
        return {}
    needed = {skill for job in jobs for step in job.steps for skill in (step.setup_skill, step.work_skill)}
    staff = {key: it.skills for key, it in resolved_shop.resolved_operators.items() if not floor.operators[key].is_gone}
    away, for_good = {}, floor.timeline().span(MAX_CALENDAR_DAYS * DAY_SECONDS)
    for since, key in leaving:
        if all(any(skill in it for other, it in staff.items() if other != key) for skill in staff[key] & needed):
            away[key] = [(since, since + for_good)]
            del staff[key]
    return away


def _next_open(closed: _Closed, tick: int) -> int:
    while True:
        before = tick
        for windows in closed:
            if (place := bisect_right(windows, (tick, inf))) and windows[place - 1][1] > tick:
                tick = windows[place - 1][1]
        if tick == before:
            return tick


def _next_closed(closed: _Closed, tick: int) -> float:
    places = ((windows, bisect_right(windows, (tick, inf))) for windows in closed)
    return min((windows[place][0] for windows, place in places if place < len(windows)), default=inf)
