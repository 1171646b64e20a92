"""How the floor is getting on with the published plan: what is left of it, and where the two have come apart."""

from collections.abc import Mapping

from replan_agent.floor.rfid import station_named
from replan_agent.floor.state import Floor
from replan_agent.floor.tags import tag_key
from replan_agent.floor.work.routing import operation_of
from replan_agent.floor.work.status import task_name
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.planning.queues import Queues
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_agent.planning.running_tasks import RunningTasks
from replan_solver.messages import Text
from replan_solver.plan import Plan, Task, TaskKey
from replan_solver.plan_table import PlanTable, table_of
from replan_solver.windows import open_time


class PlanTracker:
    """Follows one published plan, and is replaced with it. `queues` has the tasks that still wait. Times are ticks."""

    def __init__(self, floor: Floor, resolved_shop: ResolvedShop, published: PublishedPlan) -> None:
        self._floor, self._resolved_shop, self._published = floor, resolved_shop, published
        self._started = {task[:3]: task for task in published.running}
        """As the plan has them."""
        resolved_shop.started = self._started
        self._follow(published.waiting)
        self._drift: Text | None = None
        self._reported_at: dict[str, int] = {}
        """Machines whose running tasks have yet to be compared with the plan. Counts come by the thousand."""
        self._running: tuple[object, RunningTasks] | None = None

    def _follow(self, waiting: Plan) -> None:
        self._plan = self._waiting = table_of(waiting)
        self._begun: set[int] = set()
        """The rows of `_plan` that wait no more."""
        self.queues = Queues(self._plan)

    @property
    def waiting(self) -> PlanTable:
        if len(self._waiting) + len(self._begun) != len(self._plan):
            self._waiting = self._plan.without(self._begun)
        return self._waiting

    def planned(self, key: TaskKey) -> Task | None:
        row = self._plan.row_of(key)
        return None if row is None or row in self._begun else self._plan[row]

    def running(self, now: int) -> RunningTasks:
        """One object serves all lists of a moment, since an operator's tasks depend on each other."""
        floor = self._floor
        self._resolved_shop.bring_up_to(now)
        moment = (now, floor.arrivals, floor.next_expiry, self._resolved_shop.horizon)
        if self._running is None or self._running[0] != moment:
            self._running = moment, RunningTasks(floor, self._resolved_shop, now, self.planned, keeps_turns=True)
        return self._running[1]

    def lot_for_read(self, read: Mapping[str, object]) -> int | None:
        """Of the order whose tag an `rfid.read` has, the next lot on that station's machine."""
        tag, name = read.get("tag"), read.get("station")
        owner = self._floor.tags.get(tag_key(tag)) if isinstance(tag, str) else None
        station = station_named(self._floor, name) if owner and isinstance(name, str) else None
        if owner is None or station is None:
            return None
        return next((task.lot for task in self.queues.get(station.machine, ()) if task.order == owner[0]), None)

    def catch_up(self, now: int) -> None:
        """Take in all that was reported since the plan was made."""
        for task in sorted(self._published.tasks, key=lambda task: task.start):
            self.take_report(task.key, now)

    def put_back_unstarted(self) -> None:
        """A task whose start was retracted is first on its machine again."""
        reported = ((task, self._floor.work_at(task.key)) for task in self._published.running)
        if unstarted := [task for task, work in reported if work is None or not work.runs]:
            self._follow((*self.waiting, *unstarted))
            for task in unstarted:
                self._started.pop(task.key, None)

    def take_report(self, key: TaskKey, now: int) -> Text | None:
        """Note what the floor now knows of a task, and say why the plan no longer holds, if it does not."""
        work = self._floor.work_at(key)
        if work is None or not (work.is_done or work.state == "running"):
            return None
        run, surprise, self._running = work.runs[-1] if work.runs else None, None, None
        row = None if key in self._started else self._plan.row_of(key)
        if row is not None and row not in self._begun:
            self._begun.add(row)
            planned = self._plan[row]
            queue = self.queues[planned.machine]
            if run and run.machine != planned.machine:
                surprise = Text(
                    "task.on_other_machine", task=task_name(*key), machine=run.machine, planned=planned.machine
                )
            elif not self._is_in_turn(planned, queue[0]):
                surprise = Text("task.out_of_turn", task=task_name(*key), machine=planned.machine)
            queue.remove(planned)
            self._started[key] = planned
        elif key not in self._started:
            return None if work.is_done and not self._is_hindered(key) else Text("task.unplanned", task=task_name(*key))
        if run and run.ended is not None:
            self._compare_end(key, run.machine, run.ended, ended=True)
        if work.is_done:
            del self._started[key]
            surprise = surprise or self._unblocking(key)
        if run and self._floor.machines[run.machine].running and not self._is_changing_load(key, run.machine):
            self._reported_at[run.machine] = now
            if self._floor.operators and work.state == "running" and self._is_attended(key):
                tasks = (it for it in self.running(now).on(run.machine) if it.key in self._started)
                surprise = surprise or next(filter(None, (self._other_operator(it, now) for it in tasks)), None)
        elif run:
            self._reported_at.pop(run.machine, None)
        return surprise

    def drift(self, now: int) -> Text | None:
        """How the floor is off the plan by more than the tolerance, if it is."""
        self._compare_running()
        if self._drift:
            return self._drift
        tolerance = self._floor.tolerance()
        if now < self._floor.timeline().at(self._published.made) - tolerance:
            return Text("plan.clock_set_back")
        self._resolved_shop.bring_up_to(now)
        for key, machine in self._floor.machines.items():
            pauses = self._resolved_shop.pauses[key]
            for task in machine.running:
                end = self._started[task].end if task in self._started else now
                if end < now and open_time(pauses, end, now) > tolerance:
                    return Text("drift.overrunning", task=task_name(*task), machine=key)
            is_held = machine.running and not (machine.spec.unlimited or machine.spec.batch_size)
            queue = None if is_held else self.queues.get(key)
            if queue and queue[0].start < now and open_time(pauses, queue[0].start, now) > tolerance:
                return Text("drift.not_started", task=task_name(*queue[0].key), machine=key)
        return None

    def _compare_running(self) -> None:
        reported_at, self._reported_at = self._reported_at, {}
        for machine, tick in reported_at.items():
            for task in () if self._drift else self.running(tick).on(machine):
                if task.key in self._started:
                    self._compare_end(task.key, machine, task.end, ended=False)

    def _is_in_turn(self, task: Task, first: Task) -> bool:
        spec = self._floor.machines[task.machine].spec
        return task == first or spec.unlimited or (bool(spec.batch_size) and task.start == first.start)

    def _is_changing_load(self, key: TaskKey, machine: str) -> bool:
        """A load is reported task by task, and meanwhile what is in the oven says nothing of its end."""
        if not self._floor.machines[machine].spec.batch_size:
            return False
        queue = self.queues.get(machine)
        return key not in self._started or bool(queue and queue[0].start == self._started[key].start)

    def _unblocking(self, key: TaskKey) -> Text | None:
        """A task that ends as planned may yet free other work: it had no operator, or completes a part on hold."""
        order, blocked = self._floor.orders[key[0]], self._published.blocked
        was_unattended = key[0] in blocked and blocked[key[0]].code == "blocked.all_absent"
        frees_others = order.closed_at is not None and (key[0] in blocked or (order.paused and bool(blocked)))
        return Text("task.has_ended", task=task_name(*key)) if was_unattended or frees_others else None

    def _is_attended(self, key: TaskKey) -> bool:
        return operation_of(self._floor, self._floor.orders[key[0]], key[2]).attend.work is not None

    def _other_operator(self, task: Task, now: int) -> Text | None:
        """The plan counts on somebody for other work who turns out to be at this."""
        there = next((it for it in task.attendance if it.until > now), None)
        turns = [it for it in self._started[task.key].attendance if it.phase == "work"]
        planned = next((it for it in turns if it.until > now), turns[-1] if turns else None)
        if there and (planned is None or planned.operator != there.operator):
            return Text("task.other_operator", task=task_name(*task.key), operator=there.operator)
        return None

    def _compare_end(self, key: TaskKey, machine: str, end: int, *, ended: bool) -> None:
        off = end - self._started[key].end
        if abs(off) > self._floor.tolerance():
            how = ("ended_late" if off > 0 else "ended_early") if ended else "behind" if off > 0 else "ahead"
            self._drift = self._drift or Text(f"drift.{how}", task=task_name(*key), machine=machine)
        elif self._floor.orders[key[0]].closed_at is not None and key[0] in self._published.late:
            self._drift = self._drift or Text("order.done", order=key[0])

    def _is_hindered(self, key: TaskKey) -> bool:
        """Work on a blocked order may have got it past what blocked it."""
        return key[0] in self._published.blocked
