"""The state of each operation of a lot. What is only assumed is worked out anew each time, so reports always win."""

from replan_agent.floor.hours import end_of_work
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.pieces import pieces_left
from replan_agent.floor.work.record import Lot, Work
from replan_agent.floor.work.routing import step_on
from replan_agent.floor.work.task_times import times_on


def derive_states(floor: Floor, order: OrderState, number: int, lot: Lot, as_of: int) -> None:
    """Call after `count_pieces`."""
    overtaken: list[Work] = []
    seen: Stamp | None = None
    finished: Stamp | None = None
    for work in reversed(lot.work):
        if not work.runs:
            is_skipped = seen is not None and not _was_begun_since(lot, work, seen)
            work.state = "omitted" if not work.needed else "assumed" if is_skipped else "waiting"
            continue
        run = work.runs[-1]
        run.assumed_end = run.overdue_at = None
        if work.finished:
            work.state, finished = "finished", _newer(finished, work.finished)
        elif run.end is not None:
            # Pieces that were set aside may well wait while the first ones go on.
            work.state = "assumed" if finished and finished.is_after(run.reported) else "waiting"
        elif run.tag_left is not None:
            work.state, run.assumed_end = "assumed", run.tag_left
        else:
            work.state = "running"
            if seen and seen.is_after(run.stamp):
                overtaken.append(work)
        seen = _newer(seen, run.reported)
    lot.overlaps, fed_until = bool(overtaken), None
    for work in reversed(overtaken):
        fed_until = _assume_end(floor, order, number, work, fed_until, as_of)
    lot.done = False
    for work in lot.work:
        if work.state == "running" or (work.state == "waiting" and pieces_left(work)):
            return
    lot.done = True


def _newer(known: Stamp | None, other: Stamp) -> Stamp:
    return other if known is None or other.is_after(known) else known


def _was_begun_since(lot: Lot, skipped: Work, seen: Stamp) -> bool:
    """Work that begins before a skipped operation shows that the lot has not passed it after all."""
    return any(work.begun and work.begun.is_after(seen) for work in lot.work[: lot.place_of(skipped)])


def _assume_end(floor: Floor, order: OrderState, number: int, work: Work, fed_until: int | None, as_of: int) -> int:
    """End an overtaken run if its machine has gone on to other work or it is overdue. Returns its likely end."""
    timeline, run = floor.timeline(), work.runs[-1]
    machine, task = floor.machines[run.machine], (order.spec.id, number, work.operation)
    step = step_on(floor, order, work.operation, machine.spec)
    since, left = times_on(step, machine.spec).rest_of(work)
    end = end_of_work(floor, machine, since, left, step.work_skill)
    end = max(end, timeline.at(run.reported.moment), end if fed_until is None else fed_until)
    run.overdue_at = end_of_work(floor, machine, end, floor.tolerance(), step.work_skill)
    for stamp, other in () if machine.spec.unlimited or machine.spec.batch_size else machine.starts:
        if other != task and stamp.is_after(run.stamp) and not run.reported.is_after(stamp):
            if (other_start := timeline.at(stamp.moment)) <= as_of:
                run.assumed_end = max(run.start, min(end, other_start))
            break
    if run.assumed_end is None and run.overdue_at <= as_of:
        run.assumed_end = end
    if run.assumed_end is None:
        return end
    work.state = "assumed"
    return run.assumed_end
