"""What is left of a problem when the work that has to stay is taken as started, for kernels that know no terms."""

from dataclasses import replace

from replan_solver.incremental.baseline import Causes
from replan_solver.incremental.merging import held_work
from replan_solver.incremental.terms import Terms
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.encoding import Encoding
from replan_solver.kernels.objective import schedule_for
from replan_solver.kernels.repair.completing import repaired
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.plan import Plan, Task, TaskKey, queues
from replan_solver.problem import Job, Previous, Problem, ResolvedMachine


class FreeWork:
    """Only queues and routes carry over, so a plan from it must be timed again under all the rules."""

    def __init__(self, problem: Problem, current: Plan, terms: Terms) -> None:
        held = held_work(problem, current, terms)
        self._held = tuple(task for task in current if task[:3] in held)
        by_key = {task.key: task for task in self._held}
        last = {queue[-1].key: machine for machine, queue in queues(self._held).items()}
        ran: dict[str, tuple[int, Previous]] = {}
        jobs = []
        for job in problem.jobs:
            done = 0
            for step in job.steps:
                if (key := (job.order, job.lots[0], step.operation)) not in by_key:
                    break
                if key in last:
                    ran[last[key]] = by_key[key].end, Previous(step.product, step.operation, step.family)
                done += 1
            jobs.append(_rest_of(job, done, by_key) if done else job)
        machines = tuple(_after(machine, ran.get(machine.id)) for machine in problem.machines)
        self._problem = replace(problem, machines=machines, jobs=tuple(jobs))
        self._encoding = Encoding(self._problem)
        self.tables = self._encoding.tables

    def draft_of(self, plan: Plan, causes: Causes | None = None) -> Draft:
        """The plan may be stale."""
        draft = Draft(self.tables)
        unavailable, restored = ((causes or {}).get(name, frozenset()) for name in ("unavailable", "restored"))
        save(repaired(EncodedPlan(self._problem, plan), unavailable=unavailable, restored=restored), draft)
        return draft

    def plan_of(self, draft: Draft) -> Plan:
        """For the whole problem."""
        s = schedule_for(self._problem, self.tables)
        load(s, draft)
        return (*self._held, *self._encoding.plan_of(s))


def _rest_of(job: Job, done: int, planned: dict[TaskKey, Task]) -> Job:
    step = job.steps[done - 1]
    last = planned[job.order, job.lots[0], step.operation]
    return job._replace(
        steps=job.steps[done:],
        release=last.end + step.wait,
        at=last.machine,
        through=job.through[done:],
        not_before=job.not_before[done:],
        needs=job.needs[done:],
        last_pieces=None,
        locked_starts=job.locked_starts[done:],
    )


def _after(machine: ResolvedMachine, ran: tuple[int, Previous] | None) -> ResolvedMachine:
    if ran:
        return replace(machine, free_at=ran[0], previous=ran[1], under_way=None)
    return replace(machine, under_way=None) if machine.under_way else machine
