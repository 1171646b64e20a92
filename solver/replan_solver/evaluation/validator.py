"""The judge of plans. It shares no code with the kernels that make them."""

from collections import defaultdict

from replan_solver.evaluation.findings import Findings, QueueEntry, time_text
from replan_solver.evaluation.setups import planned_setup
from replan_solver.evaluation.tool_checks import ToolChecks
from replan_solver.plan import Plan, Task
from replan_solver.problem import Job, Previous, Problem, ResolvedMachine, Step
from replan_solver.windows import advance, overlaps


def validate(problem: Problem, plan: Plan) -> list[str]:
    """Every rule that the plan breaks; none if it is valid. Times in the messages are in the shop's unit."""
    return _Validation(problem, plan).run()


class _Validation:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.plan = plan
        findings = Findings()
        self.broken, self.fail = findings.broken, findings.add
        self.resources = ToolChecks(problem, findings)
        self.queues: dict[str, list[QueueEntry]] = {machine.id: [] for machine in problem.machines}

    def run(self) -> list[str]:
        self.check_orders()
        for machine in self.problem.machines:
            if queue := self.queues[machine.id]:
                queue.sort()
                self.check_queue(machine, queue)
                self.resources.follow_queue(machine, queue)
        self.resources.check_capacities()
        return self.broken

    def check_orders(self) -> None:
        lots: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
        for index, task in enumerate(self.plan):
            if lots[task[:2]].setdefault(task[2], index) != index:
                self.fail(task, "is planned twice")
        for job in self.problem.jobs:
            sizes = [self.check_lot(job, lot, tasks) for lot in job.lots if (tasks := lots.pop((job.order, lot), None))]
            self.check_sizes(job, sizes)
        if lots:
            known = {job.order for job in self.problem.jobs}
            for order, lot in lots:
                reason = (
                    "is one lot more than the order may have" if order in known else "there is no such order to plan"
                )
                self.broken.append(f"{order}/{lot}: {reason}")

    def check_sizes(self, job: Job, sizes: list[int]) -> None:
        if not sizes:
            self.broken.append(f"{job.order}: is not planned")
        elif sum(sizes) != job.quantity or min(sizes) < 1:
            self.broken.append(f"{job.order}: lots of {sizes} do not make its {job.quantity} pieces")
        if len(sizes) > 1 and sum(size % job.lot_multiple != 0 for size in sizes) > 1:
            self.broken.append(f"{job.order}: more than one of its lots {sizes} is no multiple of {job.lot_multiple}")

    def check_lot(self, job: Job, lot: int, tasks: dict[str, int]) -> int:
        """Follow a lot along its route, queue its tasks on their machines, and return its size."""
        plan, queues = self.plan, self.queues
        ready, at, size = job.release, job.at, None
        for step, through, not_before in job.by_step():
            index = tasks.pop(step.operation, None)
            if index is None:
                self.broken.append(f"{job.order}/{lot}/{step.operation}: is not planned")
                continue
            task = plan[index]
            _, _, _, quantity, machine, _, start, end, _, _ = task
            if size is None:
                size = quantity + through
            elif quantity + through != size:
                self.fail(task, f"has {quantity} pieces, but its lot has {size - through}")
            if at != machine and at is not None:
                ready += step.transfer
            if not_before:
                ready = max(ready, not_before)
            if machine not in queues:
                self.fail(task, f"there is no machine {machine} to take it")
            elif machine not in step.times:
                self.fail(task, f"may not run on {machine}")
            else:
                queues[machine].append((start, end, index, task, step, ready))
            ready, at = end, machine
        for index in tasks.values():
            self.fail(plan[index], "is not on the lot's route")
        return size or 0

    def check_queue(self, machine: ResolvedMachine, queue: list[QueueEntry]) -> None:
        name, breaks, unavailable = machine.id, machine.breaks, machine.unavailable
        problem, now, needs_part = self.problem, self.problem.now, self.problem.setup_needs_part
        free = max(now, machine.free_at)
        before: Step | Previous | None = machine.previous
        first = queue[0][3]
        begun = first if self.is_under_way(machine, first) else None
        for start, end, _, task, step, ready in queue:
            setup_start = task.setup_start
            # A setup under way is a fact, so only its work has to wait for the machine and the lot.
            taken = start if task is begun else setup_start
            if taken < free:
                self.fail(task, f"takes {name} at {time_text(taken)}, which is not free until {time_text(free)}")
            if (taken if needs_part else start) < ready:
                self.fail(task, f"begins before its lot arrives at {time_text(ready)}")
            setup = planned_setup(problem, machine, before, step, task)
            if start < (advance(breaks, setup_start, setup) if breaks and setup else setup_start + setup):
                self.fail(task, f"starts at {time_text(start)}, before its setup of {time_text(setup)} is done")
            work = step.times[name] * task.quantity
            due_end = advance(breaks, start, work) if breaks else start + work
            if end != due_end:
                self.fail(task, f"ends at {time_text(end)}, but its work ends at {time_text(due_end)}")
            if unavailable and overlaps(unavailable, max(setup_start, now), end):
                self.fail(task, f"holds {name} while it is unavailable")
            before = step
            if end > free:
                free = end

    @staticmethod
    def is_under_way(machine: ResolvedMachine, first: Task) -> bool:
        setup = machine.under_way
        return setup is not None and setup.task == first.key and setup.since <= first.setup_start
