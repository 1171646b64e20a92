"""Random problems with every field that a live floor fills in, and the ways in which such a problem changes."""

import random
from dataclasses import replace

from replan_solver.evaluation.measures import MEASURES
from replan_solver.plan import Plan, TaskKey, queues
from replan_solver.problem import Job, Previous, Problem, ResolvedMachine, Step, ToolCopy, UnderWay


def live_problem(rng: random.Random, most_jobs: int = 7) -> Problem:
    now = rng.choice([0, 50, 1000])
    names = [f"M{number}" for number in range(rng.randint(1, 5))]
    tools = [f"T{number}" for number in range(rng.choice([0, 0, 1, 2, 3]))]
    routes = [_route(rng, f"P{number}", names, tools) for number in range(rng.randint(1, 4))]
    jobs = [
        job for n in range(rng.randint(1, most_jobs)) for job in _jobs(rng, f"W{n}", rng.choice(routes), names, now)
    ]
    matrix = {a: {b: rng.randint(0, 9) for b in "AB"} for a in "AB"}
    weights = {name: rng.choice([0, 0.5, 1, 20]) for name in rng.sample(MEASURES, 3)}
    return Problem(
        machines=tuple(_machine(rng, name, jobs, matrix, now) for name in names),
        jobs=tuple(jobs),
        objective=tuple(rng.sample(MEASURES, rng.randint(1, 3))),
        tool_sets={tool: tuple(_copy(rng, names, now) for _ in range(rng.choice([1, 1, 2, 3]))) for tool in tools},
        tool_change_time=rng.choice([0, 2, 5]),
        changers=rng.choice([None, 1, 1, 2]),
        setup_needs_part=rng.random() < 0.3,
        now=now,
        weights=weights if rng.random() < 0.15 else None,
    )


def _route(rng: random.Random, product: str, machines: list[str], tools: list[str]) -> tuple[Step, ...]:
    family = rng.choice("AB")
    return tuple(
        Step(
            product,
            f"op{number}",
            family,
            {name: rng.choice([0, *range(1, 12)]) for name in rng.sample(machines, rng.randint(1, len(machines)))},
            {name: rng.randint(0, 8) for name in machines if rng.random() < 0.5},
            rng.choice(tools) if tools and rng.random() < 0.6 else None,
            rng.choice([0, 0, 3]),
        )
        for number in range(rng.randint(1, 4))
    )


def _jobs(rng: random.Random, order: str, route: tuple[Step, ...], machines: list[str], now: int) -> list[Job]:
    job = Job(
        order,
        route,
        quantity=rng.choice([1, 2, 3, 5, 8]),
        lots=rng.choice([(1,), (1,), (1, 2), (2, 3, 5)]),
        lot_multiple=rng.choice([1, 1, 2, 3]),
        release=now + rng.choice([-20, 0, 0, 30]),
        due=rng.choice([None, now + rng.randint(-60, 150)]),
        priority=rng.randint(1, 3),
        rush=rng.random() < 0.1,
    )
    if rng.random() < 0.1:
        job = job._replace(not_before=_not_before(rng, route, now))
    if rng.random() < 0.7:
        return [job]
    steps, at = route[rng.randrange(len(route)) :], rng.choice([*machines, "gone"])
    through = rng.choice([(), *(tuple(rng.choice(pieces) for _ in steps) for pieces in ([0, 1, 3], [1, 2]))])
    not_before = rng.choice([(), _not_before(rng, steps, now)])
    return [job, job._replace(steps=steps, quantity=4, lots=(9,), at=at, through=through, not_before=not_before)]


def _not_before(rng: random.Random, steps: tuple[Step, ...], now: int) -> tuple[int, ...]:
    return tuple(rng.choice([0, now + rng.randint(-10, 90)]) for _ in steps)


def windows(rng: random.Random, now: int) -> tuple[tuple[int, int], ...]:
    edges = sorted(rng.sample(range(now - 10, now + 200), 2 * rng.choice([0, 0, 1, 3])))
    return tuple(zip(edges[::2], edges[1::2], strict=True))


def _machine(rng: random.Random, name: str, jobs: list[Job], matrix: dict, now: int) -> ResolvedMachine:
    job, last = rng.choice(jobs), rng.choice(jobs).steps[0]
    under_way = UnderWay((job.order, job.lots[0], job.steps[0].operation), now - rng.randint(1, 6))
    return ResolvedMachine(
        name,
        quality=rng.choice([1, 1, 0.98, 0.8]),
        priority_order=rng.random() < 0.8,
        breaks=windows(rng, now),
        unavailable=windows(rng, now),
        changeovers=matrix if rng.random() < 0.5 else {},
        free_at=now + rng.choice([-5, 0, 0, 12]),
        previous=Previous(last.product, last.operation, last.family) if rng.random() < 0.5 else None,
        under_way=under_way if rng.random() < 0.3 else None,
    )


def _copy(rng: random.Random, machines: list[str], now: int) -> ToolCopy:
    return ToolCopy(now + rng.choice([-9, 0, 0, 15]), rng.choice([None, "gone", *machines]))


def disturbed(rng: random.Random, problem: Problem) -> Problem:
    """The problem a little later, after orders came, went and changed, and perhaps a machine was removed."""
    jobs = [_changed(rng, job) for job in problem.jobs if rng.random() < 0.85]
    jobs.append(rng.choice(problem.jobs)._replace(order=f"N{rng.random()}", rush=rng.random() < 0.5))
    machines, gone = problem.machines, rng.choice(problem.machines).id
    if rng.random() < 0.5 and all(step.times.keys() - {gone} for job in jobs for step in job.steps):
        machines = tuple(machine for machine in machines if machine.id != gone)
        jobs = [job._replace(steps=tuple(without_machine(step, gone) for step in job.steps)) for job in jobs]
    return replace(problem, machines=machines, jobs=tuple(jobs), now=problem.now + rng.choice([0, 7]))


def ends_of_queues(rng: random.Random, plan: Plan) -> frozenset[TaskKey]:
    """On each machine the tasks from some place on, as an urgent order would displace them."""
    return frozenset(task.key for queue in queues(plan).values() for task in queue[rng.randint(0, len(queue)) :])


def without_machine(step: Step, machine: str) -> Step:
    return replace(step, times={name: time for name, time in step.times.items() if name != machine})


def _changed(rng: random.Random, job: Job) -> Job:
    match rng.randrange(10):
        case 0:
            return job._replace(quantity=max(job.through, default=0) + rng.randint(1, 9))
        case 1:
            steps, through, not_before = zip(*rng.sample([*job.by_step()], rng.randint(1, len(job.steps))), strict=True)
            return job._replace(steps=steps, through=through, not_before=not_before)
        case 2:
            return job._replace(lot_multiple=rng.randint(1, 4), lots=job.lots[: rng.randint(1, 3)])
        case 3:
            return job._replace(not_before=tuple(time and time + rng.randint(-20, 40) for time in job.not_before))
    return job


def without_tools_and_windows(problem):
    jobs = tuple(job._replace(steps=tuple(replace(s, tool_set=None) for s in job.steps)) for job in problem.jobs)
    machines = tuple(replace(m, breaks=(), unavailable=(), under_way=None) for m in problem.machines)
    jobs = tuple(job._replace(rush=False, not_before=()) for job in jobs)
    return replace(problem, jobs=jobs, machines=machines, objective=("makespan", "setup"), weights=None)
