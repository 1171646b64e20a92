"""A time by which some best plan has ended."""

from replan_solver.exact.resources import longest_resource_setup, resource_free_times
from replan_solver.problem import Problem, Step
from replan_solver.windows import advance, merged


def safe_horizon(problem: Problem, counts_idle: bool) -> int:
    """Where waiting gains nothing, some task is under way at every moment at which all machines are open.

    Waiting can lessen idle time, but not once the last break and outage are past.
    """
    machines, work = problem.machines, _all_work(problem)
    arrivals = (time for job in problem.jobs for time in (job.release, *job.not_before))
    since = max(problem.now, *arrivals, *(each.free_at for each in machines), *resource_free_times(problem))
    closed = merged(window for machine in machines for window in machine.breaks)
    outages = merged(window for machine in machines for window in machine.unavailable)
    if counts_idle:
        return max([since, *(end for _, end in closed + outages)]) + work
    for begin, end in outages:
        if begin < advance(closed, since, work):
            since = max(since, end)
    return advance(closed, since, work)


def _all_work(problem: Problem) -> int:
    def longest_setup(step: Step) -> int:
        rows = (row for machine in problem.machines if machine.id in step.times for row in machine.changeovers.values())
        changeover = max((row.get(step.family, 0) for row in rows), default=0)
        return max(step.setups.values(), default=0) + changeover + longest_resource_setup(problem, step) + step.transfer

    setups = {step: longest_setup(step) for step in {step for job in problem.jobs for step in job.steps}}
    return sum(
        max(step.times.values()) * job.quantity + setups[step] * len(job.lots)
        for job in problem.jobs
        for step in job.steps
    )
