"""Rolling back what a repair tries, also where that was too much for the journal."""

from replan_solver.kernels.links import place, unplace
from replan_solver.kernels.repair.kept_tasks import KeptTasks, resume
from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.runtime.structs import Ints, Struct
from replan_solver.kernels.schedule import Schedule, commit, roll_back
from replan_solver.kernels.sequence import Draft, save
from replan_solver.kernels.tables import NONE
from replan_solver.kernels.timing import retime


class Undo(Struct):
    """What it takes to go back if the journal overflows. Call `note_schedule` or `note_place` before the trial."""

    schedule: Schedule
    kept: KeptTasks
    """The schedule before insertions."""
    start: Ints
    """By task. Insertion reads it even of tasks that it has yet to time."""

    task: int
    """The task that is moved, and from here on what it had."""
    option: int
    before: int
    listed_before: int
    unreserved: int
    waited_for: int
    frozen: int

    def __init__(self, schedule: Schedule) -> None:
        super().__init__()
        self.schedule, self.kept = schedule, KeptTasks()
        self.kept.draft = Draft(schedule.tables)
        self.kept.allocate(("key", "end"), schedule.tables.tasks)
        self.allocate(("start",), schedule.tables.tasks)


@kernel
def note_schedule(undo: Undo) -> None:
    """For a schedule that has just been resequenced."""
    s, kept = undo.schedule, undo.kept
    save(s, kept.draft)
    for task in range(s.tables.tasks):
        kept.key[task], kept.end[task], undo.start[task] = s.key[task], s.end[task], s.start[task]


@kernel
def undo_insertions(undo: Undo) -> None:
    """Go back to `note_schedule`."""
    s = undo.schedule
    if not roll_back(s):
        for task in range(s.tables.tasks):
            s.start[task] = undo.start[task]
        resume(s, undo.kept)


@kernel
def note_place(undo: Undo, task: int) -> None:
    s = undo.schedule
    undo.task, undo.option, undo.before = task, s.option[task], s.before[task]
    undo.unreserved, undo.waited_for, undo.frozen = s.unreserved[task], s.waited_for[task], s.frozen[task]
    slot = s.slot[task] - 1
    while slot and s.listed[slot] == NONE:
        slot -= 1
    undo.listed_before = s.listed[slot] if slot else s.tables.nowhere


@kernel
def undo_move(undo: Undo) -> None:
    """Go back to `note_place`, since when only that task has moved."""
    s, task = undo.schedule, undo.task
    if not roll_back(s):
        unplace(s, task)
        place(s, task, undo.option, undo.before, s.slot[undo.listed_before])
        s.unreserved[task], s.waited_for[task], s.frozen[task] = undo.unreserved, undo.waited_for, undo.frozen
        retime(s)
        commit(s)
