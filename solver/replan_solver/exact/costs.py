"""The measures as expressions of the model. One may come out above its plan's true value, but never below."""

from collections.abc import Callable
from functools import cached_property
from itertools import permutations

from ortools.sat.python.cp_model import IntVar, LinearExpr

from replan_solver.exact.levels import Level, loss_of
from replan_solver.exact.queues import counts_inversions
from replan_solver.exact.variables import Amount, Option, TaskVars, Variables, total
from replan_solver.problem import Job


def _load(queue: list[Option]) -> LinearExpr:
    return total(option.work for option in queue)


def _busy(queue: list[Option]) -> LinearExpr:
    return _load(queue) + total(option.setup for option in queue)


class Costs:
    """Each measure is added to the model when it is first asked for."""

    def __init__(self, v: Variables, check_stop: Callable[[], None]) -> None:
        self.v, self.model, self._check_stop = v, v.model, check_stop
        self._limited = {name: queue for name, queue in v.queues.items() if not v.machines[name].unlimited}

    def of(self, level: Level) -> LinearExpr:
        return total(factor * getattr(self, name) for name, factor in level.items())

    @cached_property
    def _completions(self) -> list[tuple[Job, IntVar]]:
        jobs = {lot.job.order: lot.job for lot in self.v.lots}
        return [(jobs[order], completion) for order, completion in self.v.completions.items()]

    @cached_property
    def _lateness(self) -> list[tuple[Job, IntVar]]:
        lateness = []
        for job, completion in self._completions:
            if job.due is not None:
                lateness.append((job, late := self.v.amount(self.v.horizon - job.due)))
                self.model.add_max_equality(late, [completion - job.due, 0])
        return lateness

    @cached_property
    def makespan(self) -> Amount:
        makespan = self.v.moment()
        self.model.add_max_equality(makespan, [completion for _, completion in self._completions])
        for name, queue in self._limited.items():
            # Follows from the rest, but gives the linear relaxation its bound.
            self.model.add(
                makespan >= self.v.problem.now + (_load if self.v.machines[name].under_way else _busy)(queue)
            )
        return makespan

    @cached_property
    def tardiness(self) -> Amount:
        return total(late for _, late in self._lateness)

    @cached_property
    def weighted_tardiness(self) -> Amount:
        """The weights of a coarsened problem are whole."""
        return total(round(job.tardiness_weight) * late for job, late in self._lateness)

    @cached_property
    def priority_flow(self) -> Amount:
        return total((job.priority - 1) * completion for job, completion in self._completions)

    @cached_property
    def rush(self) -> Amount:
        """An unused lot ends now."""
        return total(lot.tasks[-1].end - self.v.problem.now * (1 - lot.used) for lot in self.v.lots if lot.job.rush)

    @cached_property
    def setup(self) -> Amount:
        return total(option.setup for queue in self.v.queues.values() for option in queue)

    @cached_property
    def total_load(self) -> Amount:
        return total(_load(queue) for queue in self._limited.values())

    @cached_property
    def max_load(self) -> Amount:
        most = self.v.span()
        self.model.add_max_equality(most, [0, *map(_load, self._limited.values())])
        return most

    @cached_property
    def quality(self) -> Amount:
        return total(loss_of(option.machine) * option.pieces for queue in self.v.queues.values() for option in queue)

    @cached_property
    def idle(self) -> Amount:
        return total(self._idle(queue) for queue in self._limited.values() if queue)

    def _idle(self, queue: list[Option]) -> IntVar:
        v, machine = self.v, queue[0].machine
        earliest = min([v.earliest, *(begin for begin, _ in v.breaks_of(machine))])
        first, last, idle = v.moment(earliest), v.moment(earliest), v.span()
        for option in queue:
            self.model.add(first <= v.open_time(machine, option.task.setup_start)).only_enforce_if(option.chosen)
            self.model.add(last >= v.open_time(machine, option.task.end)).only_enforce_if(option.chosen)
        self.model.add(idle == last - first - _busy(queue))
        return idle

    @cached_property
    def priority_inversions(self) -> Amount:
        inverted: dict[tuple[TaskVars, TaskVars], IntVar] = {}
        for name, queue in self.v.queues.items():
            self._check_stop()
            for low, high in permutations(queue if counts_inversions(self.v.machines[name]) else (), 2):
                if low.task.lot.job.priority < high.task.lot.job.priority:
                    if (low.task, high.task) not in inverted:
                        inverted[low.task, high.task] = self.v.flag()
                    in_order = (low.chosen, high.chosen, ~inverted[low.task, high.task])
                    self.model.add(high.task.end <= low.task.setup_start).only_enforce_if(*in_order)
                    if low.place is not None and high.place is not None:
                        self.model.add(high.place < low.place).only_enforce_if(*in_order)
        return total((high.lot.job.priority - low.lot.job.priority) * flag for (low, high), flag in inverted.items())
