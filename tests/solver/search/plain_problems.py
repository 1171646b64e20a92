"""Random live problems with only the rules that the faster kernels know."""

import random
from dataclasses import replace

from replan_solver.kernels.dispatching import Dispatcher
from replan_solver.kernels.encoding import Encoding
from replan_solver.kernels.objective import goal_of, schedule_for
from replan_solver.kernels.sequence import Draft, save
from replan_solver.problem import ResolvedOperator
from replan_solver.search.construction import Setting, build
from replan_solver.search.search_setup import SearchSetup
from replan_solver.stopping import Countdown, Stop
from tests.solver.live_problems import live_problem, without_tools_and_windows


def plain_problem(rng: random.Random, objective: str, most_jobs: int = 10, split: bool = False):
    problem = without_tools_and_windows(live_problem(rng, most_jobs))
    jobs = tuple(job if split else job._replace(lots=job.lots[:1]) for job in problem.jobs)
    lasts = {job.steps[-1] for job in jobs}

    def change(step):
        lot_times = {name: rng.randint(1, 9) for name in step.times if rng.random() < 0.2}
        return replace(step, lot_times=lot_times, wait=0 if step in lasts else rng.choice([0, 0, 4]))

    return with_steps(replace(problem, jobs=jobs, objective=(objective,)), change)


def with_steps(problem, change):
    steps = {step: change(step) for job in problem.jobs for step in job.steps}
    return replace(problem, jobs=tuple(job._replace(steps=tuple(map(steps.get, job.steps))) for job in problem.jobs))


def with_needs(rng: random.Random, problem):
    names = list(dict.fromkeys(job.order for job in problem.jobs))
    rng.shuffle(names)

    def needs(job):
        return tuple(tuple(it for it in names[: names.index(job.order)] if rng.random() < 0.15) for _ in job.steps)

    return replace(problem, jobs=tuple(job._replace(needs=needs(job)) for job in problem.jobs))


def with_pools(rng: random.Random, problem):
    """And without setups."""
    skills = ["turner"] * rng.randint(1, 3) + ["fitter"] * rng.randint(1, 2)
    operators = tuple(ResolvedOperator(f"O{n}", frozenset([f"O{n}", skill])) for n, skill in enumerate(skills))
    machines = tuple(replace(machine, changeovers={}) for machine in problem.machines)
    problem = replace(problem, operators=operators, machines=machines)
    return with_steps(problem, lambda step: replace(step, setups={}, work_skill=rng.choice([None, *skills])))


def on_one_machine(rng: random.Random, problem):
    machine = problem.machines[0]
    jobs = {job.order: job for job in problem.jobs}.values()
    jobs = tuple(job._replace(steps=job.steps[:1], through=job.through[:1], release=0, at=None) for job in jobs)
    problem = replace(problem, jobs=jobs, machines=(machine,))
    return with_steps(problem, lambda step: replace(step, times={machine.id: rng.randint(0, 9)}, lot_times={}, wait=0))


def dispatched(problem):
    """The problem's structure, a schedule with a first plan, and that plan's draft."""
    encoding = Encoding(problem)
    schedule, draft = schedule_for(problem, encoding.tables), Draft(encoding.tables)
    build(Dispatcher(schedule, goal_of(problem, encoding.tables)), Setting(lots=2))
    save(schedule, draft)
    return SearchSetup(encoding, Countdown(Stop()), None).structure, schedule, draft
