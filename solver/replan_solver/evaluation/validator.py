"""The judge of plans. It shares no code with the kernels that make them."""

from collections import defaultdict

from replan_solver.evaluation.setups import setup_between
from replan_solver.plan import Plan, Task
from replan_solver.problem import TICKS, Job, Previous, Problem, ResolvedMachine, Step
from replan_solver.windows import advance, overlaps

_Entry = tuple[int, int, int, Task, Step, int]
"""Start, end and place in the plan, which sort a machine's queue; the task, its step, and when its lot is ready."""
_Use = tuple[int, int, Task | None]
"""A tool copy or a changer taken from and until, by a task or from before the plan."""


def validate(problem: Problem, plan: Plan) -> list[str]:
    """Every rule that the plan breaks; none if it is valid. Times in the messages are in the shop's unit."""
    return _Validation(problem, plan).run()


def _name(task: Task) -> str:
    return f"{task.order}/{task.lot}/{task.operation}"


def _time(ticks: int) -> str:
    return f"{ticks / TICKS:.3f}".rstrip("0").rstrip(".")


class _Validation:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.plan = plan
        self.broken: list[str] = []
        self.queues: dict[str, list[_Entry]] = {machine.id: [] for machine in problem.machines}
        self.holds: dict[str, list[_Use]] = defaultdict(list)
        self.changes: list[_Use] = []
        self.unclaimed = {name: sorted(copies, key=lambda copy: copy[0]) for name, copies in problem.tool_sets.items()}

    def run(self) -> list[str]:
        self.check_orders()
        for machine in self.problem.machines:
            if queue := self.queues[machine.id]:
                queue.sort()
                self.check_queue(machine, queue)
                self.collect_tool_uses(machine, queue)
        self.check_tools()
        return self.broken

    def fail(self, task: Task, message: str) -> None:
        self.broken.append(f"{_name(task)}: {message}")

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
            _, _, _, quantity, machine, _, start, end, _ = task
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

    def check_queue(self, machine: ResolvedMachine, queue: list[_Entry]) -> None:
        name, breaks, unavailable = machine.id, machine.breaks, machine.unavailable
        now, needs_part, change_time = self.problem.now, self.problem.setup_needs_part, self.problem.tool_change_time
        free = max(now, machine.free_at)
        before: Step | Previous | None = machine.previous
        first = queue[0][3]
        begun = first if self.is_under_way(machine, first) else None
        for start, end, _, task, step, ready in queue:
            setup_start = task.setup_start
            # A setup under way is a fact, so only its work has to wait for the machine and the lot.
            taken = start if task is begun else setup_start
            if taken < free:
                self.fail(task, f"takes {name} at {_time(taken)}, which is not free until {_time(free)}")
            if (taken if needs_part else start) < ready:
                self.fail(task, f"begins before its lot arrives at {_time(ready)}")
            setup = setup_between(machine, before, step)
            if step.tool_set and task.tool_change:
                setup += change_time
            if start < (advance(breaks, setup_start, setup) if breaks and setup else setup_start + setup):
                self.fail(task, f"starts at {_time(start)}, before its setup of {_time(setup)} is done")
            work = step.times[name] * task.quantity
            due_end = advance(breaks, start, work) if breaks else start + work
            if end != due_end:
                self.fail(task, f"ends at {_time(end)}, but its work ends at {_time(due_end)}")
            if unavailable and overlaps(unavailable, max(setup_start, now), end):
                self.fail(task, f"holds {name} while it is unavailable")
            before = step
            if end > free:
                free = end

    @staticmethod
    def is_under_way(machine: ResolvedMachine, first: Task) -> bool:
        setup = machine.under_way
        return setup is not None and setup.task == first.key and setup.since <= first.setup_start

    def collect_tool_uses(self, machine: ResolvedMachine, queue: list[_Entry]) -> None:
        mounted = None
        for position, (_, end, _, task, step, _) in enumerate(queue):
            tool_set = step.tool_set
            if tool_set is None:
                pass
            elif task.tool_change:
                since = task.setup_start
                self.holds[tool_set].append((since, end, task))
                self.changes.append((since, advance(machine.breaks, since, self.problem.tool_change_time), task))
            elif tool_set == mounted:
                since, _, holder = self.holds[tool_set][-1]
                self.holds[tool_set][-1] = (since, end, holder)
            elif position == 0 and self.claim_mounted_copy(machine, task, tool_set):
                self.holds[tool_set].append((self.problem.now, end, task))
            else:
                self.fail(task, f"needs {tool_set}, which is not on {machine.id}")
                tool_set = None
            mounted = tool_set

    def claim_mounted_copy(self, machine: ResolvedMachine, task: Task, tool_set: str) -> bool:
        copies = self.unclaimed.get(tool_set, [])
        copy = next((copy for copy in copies if copy.mounted_on == machine.id), None)
        if copy is None:
            return False
        copies.remove(copy)
        if task.start < copy.free_at:
            self.fail(task, f"starts before {tool_set} is free at {_time(copy.free_at)}")
        return True

    def check_tools(self) -> None:
        now = self.problem.now
        for tool_set, holds in self.holds.items():
            taken: list[_Use] = [(now, copy.free_at, None) for copy in self.unclaimed.get(tool_set, ())]
            copies = len(self.problem.tool_sets.get(tool_set, ()))
            self.check_capacity(taken + holds, copies, f"copy of {tool_set}")
        if self.problem.changers is not None:
            self.check_capacity(self.changes, self.problem.changers, "tool changer")

    def check_capacity(self, uses: list[_Use], capacity: int, what: str) -> None:
        """What lies before `now` is past, and is not judged."""
        now = self.problem.now
        uses = sorted((use for use in uses if use[1] > use[0] and use[1] > now), key=lambda use: max(use[0], now))
        ends = sorted(use[1] for use in uses)
        returned = 0
        for taken, (since, _, task) in enumerate(uses, 1):
            while ends[returned] <= since:
                returned += 1
            if taken - returned > capacity and task is not None:
                self.fail(task, f"no {what} is free at {_time(max(since, now))}")
