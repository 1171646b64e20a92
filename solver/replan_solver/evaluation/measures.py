"""How good a plan is, and how far it is from another."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import chain
from operator import itemgetter

from replan_solver.evaluation.setups import planned_setup
from replan_solver.plan import Plan, Task, TaskKey, queues
from replan_solver.problem import TICKS, Job, Previous, Problem, ResolvedMachine, Step
from replan_solver.windows import open_time

MEASURES = (
    "makespan",
    "tardiness",
    "weighted_tardiness",
    "priority_flow",
    "priority_inversions",
    "setup",
    "idle",
    "max_load",
    "total_load",
    "quality",
)
COUNTS_AND_SHARES = ("priority_inversions", "quality", "moved")

_KEY = itemgetter(0, 1, 2)
_Entry = tuple[int, int, int, Task, Step, int]
"""Start, end and place in the plan, which sort a machine's queue; the task, its step and its priority."""


def measure(problem: Problem, plan: Plan) -> dict[str, float]:
    """Every measure of a valid plan, with times in ticks."""
    measures: dict[str, float] = dict.fromkeys(MEASURES, 0)
    by_machine, completions = _follow_jobs(problem, plan)
    for job, completion in completions.values():
        late = 0 if job.due is None else max(0, completion - job.due)
        measures["tardiness"] += late
        measures["weighted_tardiness"] += late * job.tardiness_weight
        measures["priority_flow"] += completion * (job.priority - 1)
    measures["makespan"] = max((completion for _, completion in completions.values()), default=0)

    good, all_pieces = 0.0, 0
    for machine in problem.machines:
        if queue := by_machine.get(machine.id):
            queue.sort()
            load, setup, pieces = _totals(problem, machine, queue)
            measures["setup"] += setup
            measures["idle"] += open_time(machine.breaks, queue[0][3].setup_start, queue[-1][1]) - load - setup
            measures["max_load"] = max(measures["max_load"], load)
            measures["total_load"] += load
            measures["priority_inversions"] += _inversions(queue) if machine.priority_order else 0
            good += pieces * machine.quality
            all_pieces += pieces
    measures["quality"] = good / all_pieces if all_pieces else 1.0
    return measures


def units(ticks: float) -> float:
    """A time in the shop's unit; whole where it can be, so that it prints as 135 and not 135.0."""
    return int(ticks // TICKS) if ticks % TICKS == 0 else round(ticks / TICKS, 3)


def in_units(measures: Mapping[str, float]) -> dict[str, float]:
    """Measures as users see them, with times in the shop's unit."""
    return {name: round(value, 6) if name in COUNTS_AND_SHARES else units(value) for name, value in measures.items()}


def moved(before: Plan, after: Plan) -> list[TaskKey]:
    """The tasks of both plans that changed machine, or whose predecessor among such tasks changed."""
    return moved_between(queues(before), queues(after))


def moved_between(before: Mapping[str, list[Task]], after: Mapping[str, list[Task]]) -> list[TaskKey]:
    """The same for plans that are given as each machine's queue."""
    old: dict[str, list[TaskKey]] = {}
    new: dict[str, list[TaskKey]] = {}
    for machine in {**after, **before}:
        was, now = (list(map(_KEY, plan.get(machine, ()))) for plan in (before, after))
        # Most queues stay as they were, and none of their tasks can be in another.
        if was != now:
            old[machine], new[machine] = was, now
    common = set(chain(*old.values())).intersection(chain(*new.values()))
    old_places = _places(old, common)
    return [key for key, place in _places(new, common).items() if place != old_places[key]]


def _places(plan: dict[str, list[TaskKey]], among: set[TaskKey]) -> dict[TaskKey, tuple[str, TaskKey | None]]:
    places: dict[TaskKey, tuple[str, TaskKey | None]] = {}
    for machine, queue in plan.items():
        predecessor = None
        for key in queue:
            if key in among:
                places[key] = (machine, predecessor)
                predecessor = key
    return places


def _follow_jobs(problem: Problem, plan: Plan) -> tuple[dict[str, list[_Entry]], dict[str, tuple[Job, int]]]:
    """Each machine's tasks, and each order's completion."""
    lots: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
    for index, task in enumerate(plan):
        lots[task[:2]][task[2]] = index
    by_machine: dict[str, list[_Entry]] = defaultdict(list)
    completions: dict[str, tuple[Job, int]] = {}
    for job in problem.jobs:
        order, priority = job.order, job.priority
        for lot in job.lots:
            if tasks := lots.get((order, lot)):
                for step in job.steps:
                    index = tasks[step.operation]
                    task = plan[index]
                    by_machine[task.machine].append((task.start, task.end, index, task, step, priority))
                if order not in completions or completions[order][1] < task.end:
                    completions[order] = (job, task.end)
    return by_machine, completions


def _totals(problem: Problem, machine: ResolvedMachine, queue: list[_Entry]) -> tuple[int, int, int]:
    """A machine's work, setup and pieces."""
    load = setup = pieces = 0
    before: Step | Previous | None = machine.previous
    for _, _, _, task, step, _ in queue:
        setup += planned_setup(problem, machine, before, step, task)
        load += step.times[machine.id] * task.quantity
        pieces += task.quantity
        before = step
    return load, setup, pieces


def _inversions(queue: list[_Entry]) -> int:
    inversions = normal = high = 0
    for entry in queue:
        if entry[5] == 1:
            normal += 1
        elif entry[5] == 2:
            high += 1
            inversions += normal
        else:
            inversions += 2 * normal + high
    return inversions
