"""Random live problems in which people, parts, ovens, outside work and material matter too."""

import random
from collections import Counter
from dataclasses import replace

from replan_solver.problem import LastPieces, Problem, ResolvedOperator, Supply
from tests.solver.live_problems import disturbed, live_problem, windows


def whole_shop_problem(rng: random.Random, most_jobs: int = 7) -> Problem:
    problem = live_problem(rng, most_jobs)
    kinds = [{}, {}, {}, {"unlimited": True}, {"batch_size": rng.choice([4, 9, 20])}]
    machines = tuple(replace(machine, **rng.choice(kinds)) for machine in problem.machines)
    operators = _operators(rng, problem.now)
    skills = [None, *sorted({skill for operator in operators for skill in operator.skills})]
    steps = {step: _step(rng, step, machines, skills) for job in problem.jobs for step in job.steps}
    weights = {job.order: rng.choice([None, None, 0, 2, 5]) for job in problem.jobs}
    jobs = []
    for job in problem.jobs:
        earlier = sorted({other.order for other in jobs} - {job.order})
        needs = tuple(tuple(order for order in [*earlier, "done"] if rng.random() < 0.25) for _ in job.steps)
        sent = LastPieces(job.release + rng.randint(0, 30), rng.randint(1, 5))
        jobs.append(
            job._replace(
                steps=tuple(steps[step] for step in job.steps),
                weight=weights[job.order],
                needs=needs if rng.random() < 0.5 else (),
                last_pieces=sent if len(job.lots) == 1 and rng.random() < 0.2 else None,
            )
        )
    return with_material(rng, replace(problem, machines=machines, operators=operators, jobs=tuple(jobs)))


def disturbed_whole_shop(rng: random.Random, problem: Problem) -> Problem:
    """Orders, machines, hours and deliveries change, and an old order may come to need a new one."""
    later = disturbed(rng, problem)
    jobs = [job._replace(needs=job.needs[: len(job.steps)]) for job in later.jobs]
    if rng.random() < 0.4 and len(jobs) > 1:
        index, part = rng.randrange(len(jobs) - 1), jobs[-1].order
        jobs[-1] = jobs[-1]._replace(needs=())
        jobs[index] = jobs[index]._replace(needs=((), *[(part,)] * len(jobs[index].steps))[-len(jobs[index].steps) :])
    operators = (replace(it, breaks=windows(rng, later.now)) if rng.random() < 0.3 else it for it in later.operators)
    return with_material(rng, replace(later, jobs=tuple(jobs), operators=tuple(operators)))


def with_material(rng: random.Random, problem: Problem) -> Problem:
    """Just enough of each, or a little more, some of it late."""
    demand = Counter()
    for job in problem.jobs:
        for step, through, _ in job.by_step():
            demand.update({name: amount * (job.quantity - through) for name, amount in step.consumes.items()})
    materials = {}
    for name, total in sorted(demand.items()):
        first, second = sorted(rng.randint(0, total) for _ in range(2))
        times = sorted(problem.now + rng.randint(1, 120) for _ in range(2))
        last = total - second + rng.choice([0, 3])
        materials[name] = (Supply(0, first), Supply(times[0], second - first), Supply(times[1], last))
    return replace(problem, materials=materials)


def with_locks(rng: random.Random, problem: Problem, plan, count: int) -> tuple[Problem, dict]:
    """Some tasks of the plan locked where they are, so that all locks can be kept; and their starts."""
    planned, jobs, starts = {task.key: task for task in plan}, list(problem.jobs), {}
    whole = [index for index, job in enumerate(jobs) if len(job.lots) == 1]
    for index in rng.sample(whole, min(count, len(whole))):
        job = jobs[index]
        step = rng.choice(job.steps)
        task = planned[job.order, job.lots[0], step.operation]
        pinned = replace(step, times={task.machine: step.times[task.machine]})
        jobs[index] = job._replace(
            steps=tuple(pinned if it is step else it for it in job.steps),
            locked_starts=tuple(task.start if it is step else None for it in job.steps),
        )
        starts[task.key] = task.start
    return replace(problem, jobs=tuple(jobs)), starts


def _operators(rng: random.Random, now: int) -> tuple[ResolvedOperator, ...]:
    return tuple(
        ResolvedOperator(
            f"O{number}",
            frozenset([f"O{number}", *rng.sample(["setter", "fitter"], rng.randint(1, 2))]),
            windows(rng, now),
            now + rng.choice([-30, -3, 0, 9]),
        )
        for number in range(rng.randint(0, 3))
    )


def _step(rng: random.Random, step, machines, skills):
    on = [machine for machine in machines if machine.id in step.times]
    in_oven, is_plain = any(it.batch_size for it in on), not any(it.batch_size or it.unlimited for it in on)
    return replace(
        step,
        tool_set=step.tool_set if is_plain else None,
        lot_times={it.id: rng.randint(1, 25) for it in on if rng.random() < (0.9 if it.batch_size else 0.2)},
        times={it.id: 0 if it.batch_size and rng.random() < 0.7 else step.times[it.id] for it in on},
        wait=rng.choice([0, 0, 0, 6]),
        send_ahead=rng.choice([0, 0, 1, 3]),
        setup_skill=None if in_oven else rng.choice([None, *skills]),
        work_skill=None if in_oven else rng.choice([None, *skills]),
        consumes={name: rng.randint(1, 3) for name in ("steel", "brass") if rng.random() < 0.2},
        recipe=rng.choice([None, "A", "A", "B"]),
    )
