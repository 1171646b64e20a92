"""The validator's rules for tool sets and changers."""

from collections import defaultdict

from replan_solver.evaluation.findings import Findings, QueueEntry, time_text
from replan_solver.plan import Task
from replan_solver.problem import Problem, ResolvedMachine
from replan_solver.windows import advance

_Use = tuple[int, int, Task | None]
"""A tool copy or a changer taken from and until, by a task or from before the plan."""


class ToolChecks:
    """Call `follow_queue` with each machine's sorted queue, then `check_capacities` once."""

    def __init__(self, problem: Problem, findings: Findings) -> None:
        self.problem, self.fail = problem, findings.add
        self.holds: dict[str, list[_Use]] = defaultdict(list)
        self.changes: list[_Use] = []
        self.unclaimed = {name: sorted(copies, key=lambda copy: copy[0]) for name, copies in problem.tool_sets.items()}

    def follow_queue(self, machine: ResolvedMachine, queue: list[QueueEntry]) -> None:
        mounted = None
        for _, end, _, task, step, _ in queue:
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
            elif task is queue[0][3] and self._claim_mounted_copy(machine, task, tool_set):
                self.holds[tool_set].append((self.problem.now, end, task))
            else:
                self.fail(task, f"needs {tool_set}, which is not on {machine.id}")
                tool_set = None
            mounted = tool_set

    def _claim_mounted_copy(self, machine: ResolvedMachine, task: Task, tool_set: str) -> bool:
        copies = self.unclaimed.get(tool_set, [])
        copy = next((copy for copy in copies if copy.mounted_on == machine.id), None)
        if copy is None:
            return False
        copies.remove(copy)
        if task.start < copy.free_at:
            self.fail(task, f"starts before {tool_set} is free at {time_text(copy.free_at)}")
        return True

    def check_capacities(self) -> None:
        now = self.problem.now
        for tool_set, holds in self.holds.items():
            taken: list[_Use] = [(now, copy.free_at, None) for copy in self.unclaimed.get(tool_set, ())]
            copies = len(self.problem.tool_sets.get(tool_set, ()))
            self._check_capacity(taken + holds, copies, f"copy of {tool_set}")
        if self.problem.changers is not None:
            self._check_capacity(self.changes, self.problem.changers, "tool changer")

    def _check_capacity(self, uses: list[_Use], capacity: int, what: str) -> None:
        """What lies before `now` is past, and is not judged."""
        now = self.problem.now
        uses = sorted((use for use in uses if use[1] > use[0] and use[1] > now), key=lambda use: max(use[0], now))
        ends = sorted(use[1] for use in uses)
        returned = 0
        for taken, (since, _, task) in enumerate(uses, 1):
            while ends[returned] <= since:
                returned += 1
            if taken - returned > capacity and task is not None:
                self.fail(task, f"no {what} is free at {time_text(max(since, now))}")
