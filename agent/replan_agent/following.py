"""How the floor is getting on with the standing plan: what is left of it, and where the two have come apart."""

from replan_agent.catalogue import Catalogue
from replan_agent.floor.state import Floor, Work
from replan_agent.floor.tasks import task_name
from replan_agent.outlook import running_tasks, tolerance_of
from replan_agent.standing import Standing
from replan_solver.plan import Plan, Task, TaskKey, queues
from replan_solver.windows import open_time


class Following:
    def __init__(
        self, floor: Floor, catalogue: Catalogue, standing: Standing, sorted_out: dict[str, list[Task]] | None = None
    ) -> None:
        """`sorted_out` is the plan's queues, where the caller has them already."""
        self._floor, self._catalogue, self._standing = floor, catalogue, standing
        self._waiting = {task[:3]: task for task in standing.waiting}
        self._assumed_ends = {task.key: task.end for task in standing.running}
        self.queues = sorted_out or queues(standing.waiting)
        """Each machine's tasks that have not started."""
        self._drift: str | None = None

    @property
    def waiting(self) -> Plan:
        return tuple(self._waiting.values())

    def planned(self, key: TaskKey) -> Task | None:
        return self._waiting.get(key)

    def catch_up(self, now: int) -> None:
        """Take in all that was reported since the plan was made."""
        for task in sorted(self._standing.running + self._standing.waiting, key=lambda task: task.start):
            if self.work(task.key):
                self.take_report(task.key, now)

    def take_report(self, key: TaskKey, now: int) -> str | None:
        """Note what the floor now knows of a task, and say why the plan no longer holds, if it does not."""
        work = self.work(key)
        run = work.runs[-1] if work and work.runs else None
        if work is None or not (work.finished or (run and run.end is None)):
            return None
        surprise = None
        if planned := self._waiting.pop(key, None):
            queue = self.queues[planned.machine]
            if run and run.machine != planned.machine:
                surprise = f"{task_name(*key)} was reported on {run.machine}, not {planned.machine}"
            elif queue[0] is not planned:
                surprise = f"{task_name(*key)} was reported out of turn on {planned.machine}"
            queue.remove(planned)
            self._assumed_ends[key] = planned.end
        elif key not in self._assumed_ends:
            return None if work.finished and not self._is_hindered(key) else f"{task_name(*key)} was reported unplanned"
        if run:
            self._compare_end(key, run.machine, run.end, now)
        if work.finished:
            del self._assumed_ends[key]
        return surprise

    def drift(self, now: int) -> str | None:
        """How the floor is off the plan by more than the tolerance, if it is."""
        if self._drift:
            return self._drift
        tolerance = tolerance_of(self._floor)
        if now < self._floor.timeline().at(self._standing.made) - tolerance:
            return "The clock was set back"
        self._catalogue.bring_up_to(now)
        for key, machine in self._floor.machines.items():
            breaks = self._catalogue.resources[key].breaks
            for order, lot in machine.running:
                task = (order, lot, self._floor.orders[order].lots[lot].work[-1].operation)
                end = self._assumed_ends.get(task, now)
                if end < now and open_time(breaks, end, now) > tolerance:
                    return f"{task_name(*task)} is overrunning on {key}"
            queue = None if machine.running else self.queues.get(key)
            if queue and queue[0].start < now and open_time(breaks, queue[0].start, now) > tolerance:
                return f"{task_name(*queue[0].key)} has not started on {key}"
        return None

    def _compare_end(self, key: TaskKey, machine: str, end: int | None, now: int) -> None:
        finished = end is not None
        if end is None:
            self._catalogue.bring_up_to(now)
            running = running_tasks(self._floor, self._catalogue, self._floor.machines[machine], now)
            end = next(task.end for task in running if task.key == key)
        off = end - self._assumed_ends[key]
        if abs(off) > tolerance_of(self._floor):
            how = ("ended late" if off > 0 else "ended early") if finished else "is behind" if off > 0 else "is ahead"
            self._drift = self._drift or f"{task_name(*key)} {how} on {machine}"
        elif key[0] in self._standing.late and self._floor.orders[key[0]].closed_at is not None:
            self._drift = self._drift or f"Order {key[0]} is done"

    def _is_hindered(self, key: TaskKey) -> bool:
        """Work on a blocked order may have got it past what blocked it."""
        return key[0] in self._standing.blocked

    def work(self, key: TaskKey) -> Work | None:
        order = self._floor.orders.get(key[0])
        lot = order.lots.get(key[1]) if order else None
        return next((work for work in lot.work if work.operation == key[2]), None) if lot else None
