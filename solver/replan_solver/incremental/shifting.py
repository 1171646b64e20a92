"""A plan for when `repair` fails. It shares with it only the reading of a plan and the timing."""

import heapq

import numpy as np

from replan_solver.evaluation.setups import setup_between
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.encoding import Encoding
from replan_solver.kernels.objective import schedule_for
from replan_solver.kernels.repair.kept_tasks import resume
from replan_solver.kernels.runtime.structs import Ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.kernels.tables import NONE
from replan_solver.plan import Plan
from replan_solver.problem import Previous, Problem, Step
from replan_solver.windows import advance


def right_shift(problem: Problem, current: Plan) -> Plan:
    """A valid plan in which every current task that can keeps its lot, its machine and its turn.

    Every other task joins the end of a queue. So does the rest of its lot, which would hold up all behind it,
    and the work that needs its order.
    """
    encoded = EncodedPlan(problem, current)
    encoding = encoded.encoding
    p = encoding.tables
    if not p.tasks:
        return ()
    encoded.drop_rest_of_lots(np.flatnonzero(~encoded.stays))
    s, draft = schedule_for(problem, p), Draft(p)
    resume(s, encoded.kept_tasks(frozen=np.zeros(p.tasks, bool)))
    save(s, draft)
    is_new = np.bincount(p.job, draft.size, p.jobs) == 0
    draft.size[p.first_lot[:-1][is_new]] = p.quantity[is_new]
    missing = np.flatnonzero(~encoded.stays & (draft.size[p.lot] > 0))
    firsts, queues = missing[np.unique(p.lot[missing], return_index=True)[1]], _Queues(encoding, s, draft)
    depths = p.depth[p.order[p.job[p.lot[firsts]]]] if p.has_needs else np.zeros_like(firsts)
    for depth in np.unique(depths):
        queues.append_lots(firsts[depths == depth])
    load(s, draft)
    return encoding.plan_of(s)


class _Queues:
    """Adds to a draft by rough times, which leave secondary resources and parts out."""

    def __init__(self, encoding: Encoding, s: Schedule, draft: Draft) -> None:
        self._encoding, self._draft = encoding, draft
        p = encoding.tables
        self._end, self._machine = s.end.tolist(), s.machine.tolist()
        self._last = s.before[p.tasks : p.tasks + p.machines].tolist()

    def append_lots(self, firsts: Ints) -> None:
        """From these tasks on: rush lots, then the others as they become ready, by priority and due date."""
        p = self._encoding.tables
        pending = sorted(map(self._turn, firsts.tolist()))
        while pending:
            task = heapq.heappop(pending)[-1]
            self._append(task)
            if p.lot_after[task] != p.nowhere:
                heapq.heappush(pending, self._turn(task + 1))

    def _turn(self, task: int) -> tuple[int, ...]:
        p = self._encoding.tables
        job = p.job[p.lot[task]]
        ready = max(p.now, self._end[p.lot_before[task]], p.not_before[task])
        return -p.rush[job], ready, -p.priority[p.order[job]], p.due[p.order[job]], task

    def _append(self, task: int) -> None:
        p, draft = self._encoding.tables, self._draft
        options = range(p.first_option[task], p.last_option[task])
        self._end[task], option = min((self._end_on(task, option), option) for option in options)
        machine = self._machine[task] = p.machine[option]
        self._last[machine] = task
        draft.sequence[draft.count], draft.option[task] = task, option
        draft.count += 1

    def _end_on(self, task: int, option: int) -> int:
        p = self._encoding.tables
        index, in_lot = p.machine[option], p.lot_before[task]
        machine, last = self._encoding.problem.machines[index], self._last[index]
        before: Step | Previous | None = self._step(last) if last < p.tasks else machine.previous
        setup = setup_between(machine, before, self._step(task))
        transfer = p.wait_before[task] + (0 if self._machine[in_lot] in (NONE, index) else p.transfer[task])
        arrival = max(self._end[in_lot] + transfer, p.not_before[task], p.locked_start[task])
        free = p.free_at[index] if machine.unlimited else self._end[last]
        begin = max(free, arrival - (0 if p.setup_needs_part else setup))
        span = setup + self._step(task).work_on(machine, self._draft.size[p.lot[task]] - p.through[task])
        for since, until in machine.unavailable:
            if begin < until and since < advance(machine.breaks, begin, span):
                begin = until
        return int(advance(machine.breaks, begin, span))

    def _step(self, task: int) -> Step:
        return self._encoding.steps[int(self._encoding.step_of[task])]
