"""A time by which some best plan has ended."""

from replan_solver.exact.resources import longest_resource_setup, resource_free_times
from replan_solver.problem import Problem, Step
from replan_solver.windows import advance, merged


def safe_horizon(problem: Problem, counts_idle: bool) -> int:
    """Where waiting gains nothing, some task is under way or cooling at every moment at which all machines are open.

    Waiting can lessen idle time, but not once the last break and outage are past.
    """
    machines, work = problem.machines, _all_work(problem)
    arrivals = [time for job in problem.jobs for time in (job.release, *job.not_before)]
    arrivals += [supply.time for supplies in problem.materials.values() for supply in supplies]
    arrivals += [operator.free_at for operator in problem.operators]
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
    def for_each_lot(step: Step) -> int:
        machines = [machine for machine in problem.machines if machine.id in step.times]
        changeovers = (row.get(step.family_on(it), 0) for it in machines for row in it.changeovers.values())
        setup = (
            max(step.setups.values(), default=0) + max(changeovers, default=0) + longest_resource_setup(problem, step)
        )
        return setup + max(step.lot_times.values(), default=0) + step.transfer + step.wait

    def for_pieces(step: Step, pieces: int) -> int:
        ovens = (it for it in problem.machines if it.batch_size and it.id in step.lot_times)
        refills = max((step.lot_times[it.id] * ((pieces - 1) // it.batch_size) for it in ovens), default=0)
        return max(step.times.values()) * pieces + refills

    per_lot = {step: for_each_lot(step) for step in {step for job in problem.jobs for step in job.steps}}
    return sum(
        for_pieces(step, job.quantity) + per_lot[step] * len(job.lots) for job in problem.jobs for step in job.steps
    )
