"""The problem in its coarsest exact unit of time, as CP-SAT is much faster on small numbers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

from replan_solver.evaluation.least_times import may_need_single_ticks
from replan_solver.evaluation.measures import COUNTS_AND_SHARES
from replan_solver.plan import Plan
from replan_solver.problem import Problem, ResolvedMachine, Supply, Window

_Convert = Callable[[int], int]


def coarsened(problem: Problem) -> tuple[Problem, int]:
    """The same problem with whole weights on its orders, and how many ticks its unit has."""
    times = {int(may_need_single_ticks(problem))}

    def note(time: int) -> int:
        times.add(time)
        return time

    _converted(problem, note)
    resolution = math.gcd(*times) or 1
    scale = math.lcm(*(Fraction(str(job.tardiness_weight)).denominator for job in problem.jobs))
    factors = dict.fromkeys(COUNTS_AND_SHARES, 1) | {"weighted_tardiness": resolution / scale}
    weights = problem.weights and {name: it * factors.get(name, resolution) for name, it in problem.weights.items()}
    coarse = _converted(problem, lambda time: time // resolution)
    jobs = tuple(job._replace(weight=round(job.tardiness_weight * scale)) for job in coarse.jobs)
    return replace(coarse, jobs=jobs, weights=weights), resolution


def retimed(plan: Plan, convert: _Convert) -> Plan:
    return tuple(
        task._replace(
            setup_start=convert(task.setup_start),
            start=convert(task.start),
            end=convert(task.end),
            attendance=tuple(it._replace(since=convert(it.since), until=convert(it.until)) for it in task.attendance),
        )
        for task in plan
    )


def _converted(problem: Problem, convert: _Convert) -> Problem:
    steps = {
        step: replace(
            step,
            times=_each(step.times, convert),
            setups=_each(step.setups, convert),
            transfer=convert(step.transfer),
            lot_times=_each(step.lot_times, convert),
            wait=convert(step.wait),
        )
        for step in {step for job in problem.jobs for step in job.steps}
    }
    jobs = (
        job._replace(
            steps=tuple(steps[step] for step in job.steps),
            release=convert(job.release),
            not_before=tuple(map(convert, job.not_before)),
            due=None if job.due is None else convert(job.due),
        )
        for job in problem.jobs
        if job.steps
    )
    tool_sets = {
        name: tuple(copy._replace(free_at=convert(copy.free_at)) for copy in copies)
        for name, copies in problem.tool_sets.items()
    }
    return replace(
        problem,
        machines=tuple(_machine(machine, convert) for machine in problem.machines),
        jobs=tuple(jobs),
        tool_sets=tool_sets,
        tool_change_time=convert(problem.tool_change_time),
        now=convert(problem.now),
        operators=tuple(
            replace(it, breaks=_windows(it.breaks, convert), free_at=convert(it.free_at)) for it in problem.operators
        ),
        materials={
            name: tuple(Supply(convert(time), amount) for time, amount in supplies)
            for name, supplies in problem.materials.items()
        },
    )


def _machine(machine: ResolvedMachine, convert: _Convert) -> ResolvedMachine:
    return replace(
        machine,
        breaks=_windows(machine.breaks, convert),
        unavailable=_windows(machine.unavailable, convert),
        changeovers={family: _each(row, convert) for family, row in machine.changeovers.items()},
        free_at=convert(machine.free_at),
        under_way=machine.under_way and machine.under_way._replace(since=convert(machine.under_way.since)),
    )


def _each(times: Mapping[str, int], convert: _Convert) -> dict[str, int]:
    return {name: convert(time) for name, time in times.items()}


def _windows(windows: tuple[Window, ...], convert: _Convert) -> tuple[Window, ...]:
    return tuple((convert(begin), convert(end)) for begin, end in windows)
