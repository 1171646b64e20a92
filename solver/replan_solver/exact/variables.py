"""The model's variables for lots, tasks and their machines."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from replan_solver.plan import TaskKey
from replan_solver.problem import Job, Problem, ResolvedMachine, Step, Window

Amount = LinearExpr | int


@dataclass(eq=False)
class ModelLot:
    """A lot that a job may be cut into. One that is not `used` has size 0, and its tasks begin and end now."""

    job: Job
    number: int
    size: Amount
    used: IntVar
    tasks: list["TaskVars"] = field(default_factory=list)


class ModelSpan(NamedTuple):
    """An attended setup or work, and by operator whether they are at it. Nobody is if it takes no time."""

    phase: Literal["setup", "work"]
    since: IntVar
    until: IntVar
    operators: dict[str, IntVar]


@dataclass(eq=False)
class TaskVars:
    """A task's times, and its options by machine id. Exactly one is chosen if its lot is used."""

    lot: ModelLot
    step: Step
    through: int
    setup_start: IntVar
    held_from: IntVar
    """The later of `setup_start` and now, since what is past is not judged."""
    start: IntVar
    end: IntVar
    options: dict[str, "Option"] = field(default_factory=dict)
    spans: list[ModelSpan] = field(default_factory=list)

    @property
    def key(self) -> TaskKey:
        return self.lot.job.order, self.lot.number, self.step.operation


@dataclass(eq=False)
class Option:
    """A task on one of its machines. Each amount is 0 unless the option is `chosen`."""

    task: TaskVars
    machine: ResolvedMachine
    chosen: IntVar
    pieces: Amount
    takes_machine: IntVar
    """It is chosen, and has not joined another's load. Only then has it `work` and `setup`, which are its load's."""
    work: Amount
    setup: Amount = 0
    longer_setup: Amount = 0
    """By how much another of its load has a longer setup."""
    changes: IntVar = field(init=False)
    """Only for a task with a tool set."""
    claims: IntVar | None = None
    """It goes on with the copy that is mounted on the machine now."""
    after: dict["Option | None", IntVar] = field(default_factory=dict)
    """Whether it directly follows that option, or with None is first. Empty where the sequence decides no setup."""
    place: IntVar | None = None
    """Its place in the queue, where tasks that take no time leave that open."""

    @property
    def unit(self) -> int:
        return self.task.step.times[self.machine.id]

    @property
    def is_instant(self) -> bool:
        return self.task.step.work_on(self.machine, self.task.lot.job.quantity - self.task.through) == 0

    @property
    def may_be_under_way(self) -> bool:
        return self.machine.under_way is not None and self.machine.under_way.task == self.task.key


def total(terms: Iterable[Amount]) -> LinearExpr:
    return LinearExpr.sum(list(terms))


def lot_numbers(problem: Problem, job: Job) -> tuple[tuple[int, ...], bool]:
    """The lots that a job can fill, and whether they are alike. A setup under way sets its lot apart."""
    if any(machine.under_way and machine.under_way.task[0] == job.order for machine in problem.machines):
        return job.lots, False
    return job.lots[: -(-job.quantity // job.lot_multiple)], True


class Variables:
    """The CP-SAT `model` with its variables. No time passes `horizon`, so some best plan has to end by then."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        self.problem, self.horizon, self.model = problem, horizon, CpModel()
        self.machines = {machine.id: machine for machine in problem.machines}
        self._begun = {each.under_way.task for each in problem.machines if each.under_way}
        self.earliest = min([problem.now, *(each.under_way.since for each in problem.machines if each.under_way)])
        self.queues: dict[str, list[Option]] = {name: [] for name in self.machines}
        self.lots: list[ModelLot] = []
        self._open_times: dict[tuple[tuple[Window, ...], int], IntVar] = {}

    @property
    def tasks(self) -> Iterator[TaskVars]:
        return (task for lot in self.lots for task in lot.tasks)

    @cached_property
    def completions(self) -> dict[str, IntVar]:
        """By order, once all jobs are added."""
        ends: dict[str, list[Amount]] = defaultdict(list)
        for lot in self.lots:
            ends[lot.job.order].append(lot.tasks[-1].end + lot.job.steps[-1].wait * lot.used)
        completions = {order: self.moment() for order in ends}
        for order, completion in completions.items():
            self.model.add_max_equality(completion, ends[order])
        return completions

    def moment(self, earliest: int | None = None) -> IntVar:
        return self.model.new_int_var(self.problem.now if earliest is None else earliest, self.horizon, "")

    def amount(self, most: int, least: int = 0) -> IntVar:
        return self.model.new_int_var(least, max(least, most), "")

    def span(self, least: int = 0) -> IntVar:
        return self.amount(self.horizon - self.earliest, least)

    def flag(self) -> IntVar:
        return self.model.new_bool_var("")

    def breaks_of(self, machine: ResolvedMachine) -> tuple[Window, ...]:
        return tuple(window for window in machine.breaks if window[1] > self.earliest and window[0] < self.horizon)

    def open_time(self, machine: ResolvedMachine, moment: IntVar) -> IntVar:
        """The moment on a clock that stands still during the machine's breaks."""
        if not (breaks := self.breaks_of(machine)):
            return moment
        if (breaks, moment.index) not in self._open_times:
            first, last = min(self.earliest, breaks[0][0]), max(self.horizon, breaks[-1][1])
            clock = self._open_times[breaks, moment.index] = self.moment(first)
            edges, lost, stretches = [first, *(edge for window in breaks for edge in window), last + 1], 0, []
            for number, (begin, end) in enumerate(pairwise(edges)):
                if begin < end:
                    stretches.append(inside := self.flag())
                    self.model.add_linear_constraint(moment, begin, end - 1).only_enforce_if(inside)
                    self.model.add(clock == (begin if number % 2 else moment) - lost).only_enforce_if(inside)
                lost += (end - begin) * (number % 2)
            self.model.add_exactly_one(stretches)
        return self._open_times[breaks, moment.index]

    def add_job(self, job: Job) -> None:
        for lot in self._cut(job):
            self.lots.append(lot)
            for step, through, _ in job.by_step():
                lot.tasks.append(self._task(lot, step, through))

    def _cut(self, job: Job) -> list[ModelLot]:
        model, (numbers, alike) = self.model, lot_numbers(self.problem, job)
        if len(numbers) == 1:
            return [ModelLot(job, numbers[0], job.quantity, model.new_constant(1))]
        lots = [ModelLot(job, number, self.amount(job.quantity), self.flag()) for number in numbers]
        whole, rest = divmod(job.quantity, job.lot_multiple)
        takes_rest = [self.flag() for _ in lots]
        model.add(sum(takes_rest) == (rest > 0))
        model.add(total(lot.size for lot in lots) == job.quantity)
        for lot, odd in zip(lots, takes_rest, strict=True):
            model.add(lot.size == job.lot_multiple * self.amount(whole) + rest * odd)
            model.add(lot.size >= 1).only_enforce_if(lot.used)
            model.add(lot.size == 0).only_enforce_if(~lot.used)
        for larger, smaller in pairwise(lots if alike else ()):
            model.add(larger.size >= smaller.size)
        return lots

    def _task(self, lot: ModelLot, step: Step, through: int) -> TaskVars:
        model, now = self.model, self.problem.now
        setup_start = held_from = self.moment()
        if (lot.job.order, lot.number, step.operation) in self._begun:
            setup_start = self.moment(self.earliest)
            model.add_max_equality(held_from, [setup_start, now])
        task = TaskVars(lot, step, through, setup_start, held_from, self.moment(), self.moment())
        for name in step.times:
            if name in self.machines:
                task.options[name] = self._option(task, self.machines[name])
                self.queues[name].append(task.options[name])
        model.add_exactly_one(~lot.used, *(option.chosen for option in task.options.values()))
        if not isinstance(lot.size, int):
            model.add(total(option.pieces for option in task.options.values()) == lot.size)
            for moment in (setup_start, task.start, task.end):
                model.add(moment == now).only_enforce_if(~lot.used)
        return task

    def _option(self, task: TaskVars, machine: ResolvedMachine) -> Option:
        chosen, lot, step = self.flag(), task.lot, task.step
        if isinstance(lot.size, int):
            size = lot.size - task.through
            return Option(task, machine, chosen, size * chosen, chosen, step.work_on(machine, size) * chosen)
        pieces, fillings = self.amount(lot.job.quantity), chosen
        self.model.add(pieces == lot.size).only_enforce_if(chosen)
        self.model.add(pieces <= lot.job.quantity * chosen)
        if machine.batch_size:
            fillings = self.amount(lot.job.quantity)
            self.model.add_linear_constraint(fillings * machine.batch_size - pieces, 0, machine.batch_size - 1)
        work = step.times[machine.id] * pieces + step.lot_times.get(machine.id, 0) * fillings
        return Option(task, machine, chosen, pieces, chosen, work)
