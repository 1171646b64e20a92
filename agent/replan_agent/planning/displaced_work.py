"""Work that an urgent order has pushed back. Its place was not chosen, so the time fence does not hold it there."""

from itertools import dropwhile, takewhile

from replan_agent.floor.state import Floor
from replan_agent.planning.plan_tracker import PlanTracker
from replan_solver.plan import Plan, TaskKey, queues
from replan_solver.problem import Problem


class DisplacedWork:
    """It may move until a search has had its say, or for as long as the time fence lasts."""

    def __init__(self) -> None:
        self._first_tasks: set[TaskKey] = set()
        self._since = 0.0

    def note(
        self, tracker: PlanTracker, problem: Problem, plan: Plan, expedited: set[str], floor: Floor, now: float
    ) -> bool:
        """On each machine, the work behind an urgent task that is new there, or that such a task has delayed.

        Call it while `tracker` still follows the plan before. It returns whether there is such an urgent task.
        """
        rush, planned = {job.order for job in problem.jobs if job.rush}, tracker.planned
        if not rush:
            return False
        new = {it.key for it in plan if it.order in rush and (it.order in expedited or not planned(it.key))}
        if not new:
            return False
        # What begins later cannot come within the time fence before this is forgotten.
        horizon = problem.now + 2 * floor.timeline().span(floor.policy.freeze)
        tolerance = floor.tolerance()
        for queue in queues(tuple(it for it in plan if it.setup_start <= horizon)).values():
            for before, task in zip([None, *queue], queue, strict=False):
                was = planned(task.key)
                is_delayed = was and task.start > was.start + tolerance
                if task.order not in rush and ((before and before.key in new) or is_delayed):
                    self._first_tasks.add(task.key)
                    break
        self._since = now
        return True

    def clear(self) -> None:
        self._first_tasks.clear()

    def unfrozen(self, tracker: PlanTracker, now: float, freeze: float, until: int) -> frozenset[TaskKey]:
        """Displaced work and all behind it, as far as it begins before the tick `until`. `freeze` is in seconds."""
        if not self._first_tasks or now > self._since + freeze:
            return frozenset()
        behind = (dropwhile(lambda task: task.key not in self._first_tasks, it) for it in tracker.queues.values())
        return frozenset(task.key for queue in behind for task in takewhile(lambda it: it.setup_start < until, queue))
