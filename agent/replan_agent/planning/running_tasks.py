"""When the tasks that run are expected to end."""

from collections.abc import Callable

from replan_agent.floor.state import Floor
from replan_agent.floor.work.pieces import pieces_left, pieces_of_run
from replan_agent.floor.work.record import Work
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_solver.plan import Task, TaskKey
from replan_solver.problem import Window
from replan_solver.windows import advance, merged

Planned = Callable[[TaskKey], Task | None]
"""A waiting task as some plan has it."""


class RunningTasks:
    """For one moment. The catalogue must have been brought up to it."""

    def __init__(self, floor: Floor, resolved_shop: ResolvedShop, now: int, planned: Planned | None = None) -> None:
        self._floor, self._resolved_shop, self._now, self._planned = floor, resolved_shop, now, planned
        self._ends: dict[TaskKey, int] = {}
        self._taken: dict[tuple[str, int], tuple[Window, ...]] = {}
        self.waits_for_plan = False
        """Whether an end that was asked for depends on when the plan has a waiting task."""

    def on(self, machine: str) -> list[Task]:
        """In the order in which they began."""
        tasks = []
        for key in self._floor.machines[machine].running:
            work = self._work(key)
            # What was reported lies in the past, even if the clock has since been set back.
            start = min(self._now, work.runs[-1].start)
            tasks.append(Task(*key, pieces_of_run(work, work.runs[-1]), machine, start, start, self.end_of(key)))
        return sorted(tasks, key=lambda task: task.start)

    def everywhere(self) -> list[Task]:
        return [task for key, machine in self._floor.machines.items() if machine.running for task in self.on(key)]

    def end_of(self, key: TaskKey) -> int:
        if key not in self._ends:
            # Two tasks may each wait for the other, one for its machine and one for its pieces.
            self._ends[key] = self._now
            self._ends[key] = self._expected_end(key)
        return self._ends[key]

    def _expected_end(self, key: TaskKey) -> int:
        work, now = self._work(key), self._now
        run, per_piece = work.runs[-1], self._time_per_piece(key, work.runs[-1].machine)
        pauses = self._resolved_shop.pauses[run.machine]
        starts = [task for _, task in self._floor.machines[run.machine].starts]
        taken = self._time_taken_from(run.machine, starts.index(key) + 1 if key in starts else 0)
        since = min(now, max(run.start, run.progress_at or run.start))
        end = advance(merged([*pauses, *taken]) if taken else pauses, since, per_piece * pieces_left(work))
        if end < (free := max(now, taken[-1][1] if taken else now)):
            end = advance(pauses, free, self._floor.tolerance())
        fed_until = self._feeders_end(key)
        return end if fed_until is None else max(end, advance(pauses, fed_until, per_piece))

    def _time_taken_from(self, machine: str, place: int) -> tuple[Window, ...]:
        """By the tasks from this place in the machine's starts on. On a shared machine the newest goes first."""
        starts = self._floor.machines[machine].starts
        if place == len(starts):
            return ()
        if (machine, place) not in self._taken:
            (stamp, key), taken = starts[place], self._time_taken_from(machine, place + 1)
            work = self._floor.work_at(key)
            if run := next((it for it in reversed(work.runs) if it.machine == machine), None) if work else None:
                since, ended = min(self._now, self._floor.timeline().at(stamp.moment)), run.ended
                taken = merged([(since, self.end_of(key) if ended is None else min(self._now, ended)), *taken])
            self._taken[machine, place] = taken
        return self._taken[machine, place]

    def _feeders_end(self, key: TaskKey) -> int | None:
        """When the last piece will have come, if some are still at earlier operations."""
        order, number, end = key[0], key[1], None
        for work in self._floor.orders[order].lots[number].work:
            feeder = (order, number, work.operation)
            if feeder == key:
                break
            if work.state == "running":
                end = self.end_of(feeder)
            elif work.state == "waiting" and (pieces := pieces_left(work)):
                self.waits_for_plan, planned = True, self._planned and self._planned(feeder)
                soonest = (self._now if end is None else end) + pieces * self._time_per_piece(feeder, None)
                end = max(soonest, planned.end if planned else soonest)
        return end

    def _time_per_piece(self, key: TaskKey, machine: str | None) -> int:
        times = self._resolved_shop.steps(self._floor.orders[key[0]], pinned=False)[key[2]].times
        if machine is None:
            return min(times.values(), default=0)
        # On a machine that the routing does not name, the others' times are all there is to go by.
        return times[machine] if machine in times else sum(times.values()) // max(1, len(times))

    def _work(self, key: TaskKey) -> Work:
        work = self._floor.work_at(key)
        assert work is not None
        return work
