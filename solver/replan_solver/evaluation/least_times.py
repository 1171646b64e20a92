"""The least time that steps and routes take, on whichever of their machines."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from replan_solver.problem import Job, Problem, ResolvedMachine, Step


class LeastTimes:
    """Those of one step."""

    def __init__(self, step: Step, machines: Mapping[str, ResolvedMachine], now: int) -> None:
        self.step = step
        self.machines = [machines[name] for name in step.times if name in machines]
        self.names = frozenset(machine.id for machine in self.machines)
        self.free_at = max(now, min((machine.free_at for machine in self.machines), default=0))
        self.per_piece = min((step.times[name] for name in self.names), default=0)
        self.is_unlimited = any(machine.unlimited for machine in self.machines)
        self._has_oven = any(machine.batch_size for machine in self.machines)

    def work(self, pieces: int) -> int:
        """Of one lot. No machine takes less for them in several lots."""
        if not self.step.lot_times:
            return self.per_piece * pieces
        return min((self.step.work_on(machine, pieces) for machine in self.machines), default=0)

    def machine_time(self, pieces: int, smallest: int) -> int:
        """What the pieces add to the machines' loads, if no lot has fewer than `smallest`."""
        if self.is_unlimited:
            return 0
        if not self._has_oven:
            return self.work(pieces)
        return min(self._share(machine, pieces, smallest) for machine in self.machines)

    def _share(self, machine: ResolvedMachine, pieces: int, smallest: int) -> int:
        """A load takes at least the mean of its members' work, weighted by the room that they take."""
        if not machine.batch_size or smallest == pieces > machine.batch_size:
            return self.step.work_on(machine, pieces)
        return self.step.work_on(machine, min(smallest, machine.batch_size)) * pieces // machine.batch_size

    @cached_property
    def first_setup(self) -> int:
        """What is left of it where the operation is first run; later ones may be waived."""
        operation = self.step.product, self.step.operation
        if any(it.under_way or (it.previous and it.previous[:2] == operation) for it in self.machines):
            return 0
        return min((self.step.setups.get(name, 0) for name in self.names), default=0)


class Stage(NamedTuple):
    """A task's least times, for a lot of some size or more."""

    lead: int
    """From its start to that of the next task."""
    rest: int
    """From its start to the lot's completion."""
    tail: int
    """From its end to the lot's completion."""


def stages(job: Job, route: Sequence[LeastTimes], size: int) -> list[Stage]:
    """Pieces are taken to be sent ahead wherever they might be."""
    found: list[Stage] = []
    rest = tail = next_pieces = next_per_piece = 0
    for times, through in zip(reversed(route), reversed(job.through or (0,) * len(route)), strict=True):
        step, pieces = times.step, size - through
        work = times.work(pieces)
        if found and 0 < step.send_ahead < job.quantity:
            lead = times.work(min(step.send_ahead, pieces)) + step.wait
            tail += step.wait + next_per_piece * min(step.send_ahead, next_pieces)
            rest = max(work + tail, lead + rest)
        else:
            lead, tail = work + step.wait, step.wait + rest
            rest += lead
        found.append(Stage(lead, rest, tail))
        next_pieces, next_per_piece = pieces, times.per_piece
    return found[::-1]


def may_need_single_ticks(problem: Problem) -> bool:
    """Whether a best plan may have times that are no multiple of what divides all the problem's.

    Two loads that take no time must be a tick apart. And a task whose last pieces take no time, but come in a break,
    can end a tick after the break.
    """
    routes = {id(job.steps): job.steps for job in problem.jobs}.values()
    fed = [step for route in routes for before, step in pairwise(route) if before.send_ahead]
    fed += [job.steps[0] for job in problem.jobs if job.last_pieces]
    ovens = [machine for machine in problem.machines if machine.batch_size]
    return any(
        oven.id in step.times and not step.work_on(oven, 1) for oven in ovens for route in routes for step in route
    ) or any(0 in step.times.values() for step in fed)
