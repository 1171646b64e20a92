"""Taking up a current plan, in which tasks may be missing."""

from replan_solver.kernels.runtime.jit import entry
from replan_solver.kernels.runtime.structs import Ints, Struct
from replan_solver.kernels.schedule import Schedule, commit
from replan_solver.kernels.sequence import Draft, arrange, link_draft
from replan_solver.kernels.timing import retime


class KeptTasks(Struct):
    """A current plan's tasks that stay, and its times by task."""

    draft: Draft
    key: Ints
    end: Ints
    """For an unplaced task: until when it holds back the rest of its lot."""


@entry
def resume(s: Schedule, kept: KeptTasks) -> None:
    """Time the current tasks, which keep their turns for resources."""
    p = s.tables
    link_draft(s, kept.draft)
    for task in range(p.tasks):
        s.key[task] = kept.key[task]
        if not s.slot[task] and p.lot_after[task] != p.nowhere:
            s.end[task] = kept.end[task]
    arrange(s, False)
    retime(s)
    commit(s)
