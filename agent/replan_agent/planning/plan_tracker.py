"""How the floor is getting on with the published plan: what is left of it, and where the two have come apart."""

from replan_agent.floor.state import Floor
from replan_agent.floor.work.effects import task_name
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_agent.planning.running_tasks import RunningTasks
from replan_solver.messages import Text
from replan_solver.plan import Plan, Task, TaskKey, queues
from replan_solver.windows import open_time


class PlanTracker:
    """Follows one published plan, and is replaced with it. `queues` has the tasks that still wait. Times are ticks."""

    def __init__(
        self,
        floor: Floor,
        resolved_shop: ResolvedShop,
        published: PublishedPlan,
        sorted_out: dict[str, list[Task]] | None = None,
    ) -> None:
        """`sorted_out` is the plan's queues, where the caller has them already."""
        self._floor, self._resolved_shop, self._published = floor, resolved_shop, published
        self._waiting = {task[:3]: task for task in published.waiting}
        self._assumed_ends = {task.key: task.end for task in published.running}
        self.queues = sorted_out or queues(published.waiting)
        """Each machine's tasks that have not started."""
        self._drift: Text | None = None

    @property
    def waiting(self) -> Plan:
        return tuple(self._waiting.values())

    def planned(self, key: TaskKey) -> Task | None:
        return self._waiting.get(key)

    def running(self, now: int) -> RunningTasks:
        self._resolved_shop.bring_up_to(now)
        return RunningTasks(self._floor, self._resolved_shop, now, self.planned)

    def catch_up(self, now: int) -> None:
        """Take in all that was reported since the plan was made."""
        for task in sorted(self._published.running + self._published.waiting, key=lambda task: task.start):
            self.take_report(task.key, now)

    def put_back_unstarted(self) -> None:
        """A task whose start was retracted is first on its machine again."""
        for task in self._published.running:
            work = self._floor.work_at(task.key)
            if work is None or not work.runs:
                self._waiting[task.key] = task
                self.queues.setdefault(task.machine, []).insert(0, task)

    def take_report(self, key: TaskKey, now: int) -> Text | None:
        """Note what the floor now knows of a task, and say why the plan no longer holds, if it does not."""
        work = self._floor.work_at(key)
        if work is None or not (work.is_done or work.state == "running"):
            return None
        run, surprise = work.runs[-1] if work.runs else None, None
        if planned := self._waiting.pop(key, None):
            queue = self.queues[planned.machine]
            if run and run.machine != planned.machine:
                surprise = Text(
                    "task.on_other_machine", task=task_name(*key), machine=run.machine, planned=planned.machine
                )
            elif queue[0] is not planned:
                surprise = Text("task.out_of_turn", task=task_name(*key), machine=planned.machine)
            queue.remove(planned)
            self._assumed_ends[key] = planned.end
        elif key not in self._assumed_ends:
            return None if work.is_done and not self._is_hindered(key) else Text("task.unplanned", task=task_name(*key))
        if run and run.ended is not None:
            self._compare_end(key, run.machine, run.ended, ended=True)
        if work.is_done:
            del self._assumed_ends[key]
        if run and not self._drift and self._floor.machines[run.machine].running:
            for task in self.running(now).on(run.machine):
                if task.key in self._assumed_ends:
                    self._compare_end(task.key, run.machine, task.end, ended=False)
        return surprise

    def drift(self, now: int) -> Text | None:
        """How the floor is off the plan by more than the tolerance, if it is."""
        if self._drift:
            return self._drift
        tolerance = self._floor.tolerance()
        if now < self._floor.timeline().at(self._published.made) - tolerance:
            return Text("plan.clock_set_back")
        self._resolved_shop.bring_up_to(now)
        for key, machine in self._floor.machines.items():
            pauses = self._resolved_shop.pauses[key]
            for task in machine.running:
                end = self._assumed_ends.get(task, now)
                if end < now and open_time(pauses, end, now) > tolerance:
                    return Text("drift.overrunning", task=task_name(*task), machine=key)
            queue = None if machine.running else self.queues.get(key)
            if queue and queue[0].start < now and open_time(pauses, queue[0].start, now) > tolerance:
                return Text("drift.not_started", task=task_name(*queue[0].key), machine=key)
        return None

    def _compare_end(self, key: TaskKey, machine: str, end: int, *, ended: bool) -> None:
        off = end - self._assumed_ends[key]
        if abs(off) > self._floor.tolerance():
            how = ("ended_late" if off > 0 else "ended_early") if ended else "behind" if off > 0 else "ahead"
            self._drift = self._drift or Text(f"drift.{how}", task=task_name(*key), machine=machine)
        elif key[0] in self._published.late and self._floor.orders[key[0]].closed_at is not None:
            self._drift = self._drift or Text("order.done", order=key[0])

    def _is_hindered(self, key: TaskKey) -> bool:
        """Work on a blocked order may have got it past what blocked it."""
        return key[0] in self._published.blocked
