"""How long a task takes on a machine, and how much of that its counts leave. The floor and the plan share this."""

from typing import NamedTuple

from replan_agent.floor.work.pieces import pieces_left, pieces_of_run
from replan_agent.floor.work.record import Run, Work
from replan_solver.problem import Step
from replan_solver.shop.schema import Machine


class TaskTimes(NamedTuple):
    """In ticks of open time."""

    per_piece: int
    per_lot: int
    batch_size: int | None

    def work_for(self, pieces: int, done: int = 0) -> int:
        """The time for the lot comes first, so it is over if some are `done`; in an oven, for those fillings."""
        batch = self.batch_size
        fillings = -(-(done + pieces) // batch) + (-done // batch) if batch else int(not done)
        return self.per_piece * pieces + self.per_lot * fillings

    def pieces_past_lot_time(self, run: Run) -> int:
        """Scrap is found at any time. Where the lot's time is all there is, so is a sample or a part delivery."""
        counted = run.good + run.scrap
        is_past = counted % self.batch_size == 0 if self.batch_size else self.per_piece > 0
        return counted if run.good and is_past else 0

    def rest_of(self, work: Work) -> tuple[int, int]:
        """From when its last run has how much work left. Counts that do not end the time for the lot say nothing."""
        run = work.runs[-1]
        done = self.pieces_past_lot_time(run)
        if self.per_lot and not done and run.resumed_with is None:
            return run.start, self.work_for(pieces_of_run(work, run))
        return max(run.start, run.progress_at or run.start), self.work_for(pieces_left(work), done)


def times_on(step: Step, machine: Machine) -> TaskTimes:
    """On a machine that the step does not name, the others' times are all there is to go by."""
    if machine.id in step.times:
        return TaskTimes(step.times[machine.id], step.lot_times.get(machine.id, 0), machine.batch_size)
    others = max(1, len(step.times))
    return TaskTimes(sum(step.times.values()) // others, sum(step.lot_times.values()) // others, machine.batch_size)
