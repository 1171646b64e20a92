"""When the tasks that run are expected to end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from replan_agent.floor.state import Floor
from replan_agent.floor.work.pieces import pieces_left, pieces_of_run
from replan_agent.floor.work.record import Run, Work
from replan_agent.floor.work.routing import recipe_of
from replan_agent.floor.work.task_times import TaskTimes, times_on
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_agent.planning.staffing import Staffing
from replan_solver.plan import Attendance, Task, TaskKey
from replan_solver.problem import Step, Window
from replan_solver.windows import advance, merged, open_time

Planned = Callable[[TaskKey], Task | None]
"""A waiting task as some plan has it."""


@dataclass(slots=True)
class _Load:
    recipe: str
    room: int
    tasks: list[TaskKey] = field(default_factory=list)
    work: int = 0
    end: int = 0


class RunningTasks:
    """For one moment. The resolved shop must have been brought up to it."""

    def __init__(
        self,
        floor: Floor,
        resolved_shop: ResolvedShop,
        now: int,
        planned: Planned | None = None,
        *,
        keeps_turns: bool = False,
    ) -> None:
        """`keeps_turns` is as for `Staffing`."""
        self._floor, self._resolved_shop, self._now, self._planned = floor, resolved_shop, now, planned
        self._staffing, self._is_staffed = Staffing(floor, resolved_shop, keeps_turns=keeps_turns), False
        self._ends: dict[TaskKey, int] = {}
        self._attendance: dict[TaskKey, list[Attendance]] = {}
        self._taken: dict[tuple[str, int], tuple[Window, ...]] = {}
        self._loads: dict[TaskKey, tuple[int, int]] = {}
        self._steady: set[TaskKey] = set()
        """Tasks whose ends depend on no other task, nor on the clock until they are overdue."""
        self.waits_for_plan = False
        """Whether an end that was asked for depends on when the plan has a waiting task."""
        self.unattended: dict[TaskKey, str] = {}
        """Tasks that were asked for and lack a skill which nobody is left for. They end as if somebody came now."""

    def on(self, machine: str) -> list[Task]:
        """In the order in which they began."""
        floor, state, tasks = self._floor, self._floor.machines[machine], []
        if not state.running:
            return []
        revision = floor.revisions.get(state.running[0][0])
        made_from = (*state.running, revision, floor.layout, state.starts, self._resolved_shop.pauses[machine])
        last = self._resolved_shop.last_running.get(machine)
        if last and last[0] == made_from and last[1] <= self._now <= last[2].end:
            return [last[2]]
        for key in state.running:
            work = self._work(key)
            # What was reported lies in the past, even if the clock has since been set back.
            start, end, pieces = (
                min(self._now, work.runs[-1].start),
                self.end_of(key),
                pieces_of_run(work, work.runs[-1]),
            )
            tasks.append(Task(*key, pieces, machine, start, start, end, False, tuple(self._attendance.get(key, ()))))
        if len(tasks) == 1 and tasks[0].key in self._steady:
            self._resolved_shop.last_running[machine] = made_from, self._now, tasks[0]
        return sorted(tasks, key=lambda task: task.start)

    def everywhere(self) -> list[Task]:
        return [task for key, machine in self._floor.machines.items() if machine.running for task in self.on(key)]

    def end_of(self, key: TaskKey) -> int:
        if not self._is_staffed and self._step(key).work_skill:
            self._staff_all()
        if key not in self._ends:
            # Two tasks may each wait for the other, one for its machine and one for its pieces.
            self._ends[key] = self._now
            self._ends[key] = self._expected_end(key)
        return self._ends[key]

    def first_pieces_done(self, key: TaskKey) -> int | None:
        """When the pieces that a running or ended task sends ahead are through it; None if it sends none."""
        step = self._step(key)
        if not step.send_ahead:
            return None
        work = self._work(key)
        run = work.runs[-1]
        if step.send_ahead >= work.pieces or self._floor.machines[run.machine].spec.batch_size:
            return None
        times = self._times(step, run.machine)
        per_piece, more = times.per_piece, step.send_ahead - work.good
        if run.ended is not None:
            return min(self._now, run.ended) - per_piece * (work.pieces - step.send_ahead)
        if more <= 0:
            return max(min(self._now, run.start), self._since(run) + per_piece * more)
        end, left = self.end_of(key), times.work_for(more, times.pieces_past_lot_time(run))
        if not step.work_skill:
            return min(end, advance(self._pauses(key, run)[1], self._since(run), left))
        for stretch in self._attendance.get(key, ()):
            if (left := left - (stretch.until - stretch.since)) <= 0:
                return stretch.until + left
        return end

    def _staff_all(self) -> None:
        """Operators go first where they were reported, then where they were planned, and to the newest task."""
        self._is_staffed, attended = True, []
        for key in [key for machine in self._floor.machines.values() for key in machine.running]:
            if (step := self._step(key)).work_skill:
                run = self._work(key).runs[-1]
                is_planned = key in self._resolved_shop.started
                attended.append((self._staffing.reported(run, step) is None, not is_planned, -run.start, key))
        for *_, key in sorted(attended):
            self.end_of(key)

    def _expected_end(self, key: TaskKey) -> int:
        work, step, now = self._work(key), self._step(key), self._now
        run = work.runs[-1]
        pauses, (free, interrupted) = self._resolved_shop.pauses[run.machine], self._pauses(key, run)
        times = self._times(step, run.machine)
        since, left = self._load_of(key, run.machine) or times.rest_of(work)
        end = self._do(key, step, run, interrupted, min(now, since), left)
        is_overdue = end < max(now, free)
        if is_overdue:
            if step.work_skill and (operator := self._staffing.reported(run, step)):
                self._staffing.stay(operator, end, now)
            end = self._do(key, step, run, pauses, max(now, free), self._floor.tolerance())
        fed_until, pieces = self._last_pieces(key, run.machine)
        is_ahead = max(run.start, run.progress_at or run.start) > now
        if fed_until is None and interrupted is pauses and not (is_overdue or is_ahead or step.work_skill):
            self._steady.add(key)
        if fed_until is None or (last := advance(pauses, fed_until, pieces * times.per_piece)) <= end:
            return end
        since = max(end, fed_until)
        return self._do(key, step, run, pauses, since, open_time(pauses, since, last))

    def _do(self, key: TaskKey, step: Step, run: Run, pauses: Sequence[Window], since: int, work: int) -> int:
        """When so much more work is done. If it is attended, somebody is found for it."""
        if not step.work_skill:
            return advance(pauses, since, work)
        as_planned = self._resolved_shop.started.get(key)
        turns = [it for it in as_planned.attendance if it.phase == "work"] if as_planned else []
        stretches = self._staffing.attend(
            step.work_skill, self._staffing.reported(run, step), turns, pauses, since, work
        )
        self._attendance.setdefault(key, []).extend(stretches)
        end = stretches[-1].until if stretches else since
        if (work := work - sum(it.until - it.since for it in stretches)) <= 0:
            return end
        self.unattended[key] = step.work_skill
        return advance(pauses, max(end, self._now), work)

    def _since(self, run: Run) -> int:
        return min(self._now, max(run.start, run.progress_at or run.start))

    def _times(self, step: Step, machine: str) -> TaskTimes:
        return times_on(step, self._floor.machines[machine].spec)

    def _load_of(self, key: TaskKey, machine: str) -> tuple[int, int] | None:
        """When the task's load began and how long it takes, if it shares an oven.

        A task joins a load that is in the oven when it starts, if it suits and fits, and the door closes behind it.
        """
        state = self._floor.machines[machine]
        if not state.spec.batch_size or len(state.running) < 2:
            return None
        if key not in self._loads:
            loads: list[_Load] = []
            for other in sorted(state.running, key=lambda it: self._work(it).runs[-1].start):
                work, recipe = self._work(other), recipe_of(self._floor, self._floor.orders[other[0]], other[2])
                start, pieces = min(self._now, work.runs[-1].start), pieces_of_run(work, work.runs[-1])
                fitting = (it for it in loads if it.recipe == recipe and start < it.end and pieces <= it.room)
                if (load := next(fitting, None)) is None:
                    loads.append(load := _Load(recipe, state.spec.batch_size))
                load.tasks.append(other)
                load.room -= pieces
                load.work = max(load.work, times_on(self._step(other), state.spec).work_for(pieces))
                load.end = advance(self._resolved_shop.pauses[machine], start, load.work)
                self._loads |= dict.fromkeys(load.tasks, (start, load.work))
        return self._loads[key]

    def _pauses(self, key: TaskKey, run: Run) -> tuple[int, Sequence[Window]]:
        """When newer tasks let go of a machine that it shares with them, and all the time over which it pauses."""
        machine, pauses = self._floor.machines[run.machine], self._resolved_shop.pauses[run.machine]
        if machine.spec.unlimited or machine.spec.batch_size or not machine.starts or machine.starts[-1][1] == key:
            return self._now, pauses
        starts = [task for _, task in machine.starts]
        taken = self._time_taken_from(run.machine, starts.index(key) + 1 if key in starts else 0)
        return (taken[-1][1], merged([*pauses, *taken])) if taken else (self._now, pauses)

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

    def _last_pieces(self, key: TaskKey, machine: str) -> tuple[int | None, int]:
        """When the last pieces will have come, if some are still on their way, and how many come then."""
        order, number, end, before = key[0], key[1], None, None
        for work in self._floor.orders[order].lots[number].work:
            if work.operation == key[2]:
                break
            feeder = (order, number, work.operation)
            if work.state == "running":
                end = self.end_of(feeder) + self._step(feeder).wait
            elif work.state == "waiting" and (pieces := pieces_left(work)):
                step, self.waits_for_plan, planned = self._step(feeder), True, self._planned and self._planned(feeder)
                quickest = min(
                    (time * pieces + step.lot_times.get(on, 0) for on, time in step.times.items()), default=0
                )
                soonest = (self._now if end is None else end) + quickest
                end = max(soonest, planned.end if planned else soonest) + step.wait
            before = before if work.state == "omitted" else work
        if before is None or not before.runs or not (step := self._step((order, number, before.operation))).send_ahead:
            return end, 1
        run = before.runs[-1]
        if before.is_done and run.ended is not None:
            end = max(end or 0, min(self._now, run.ended) + step.wait)
        transfer = self._step(key).transfer if run.machine != machine else 0
        return None if end is None else end + transfer, min(step.send_ahead, pieces_left(self._work(key)))

    def _step(self, key: TaskKey) -> Step:
        return self._resolved_shop.routes.steps(self._floor.orders[key[0]], pinned=False)[key[2]]

    def _work(self, key: TaskKey) -> Work:
        work = self._floor.work_at(key)
        assert work is not None
        return work
