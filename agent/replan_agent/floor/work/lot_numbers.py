"""Which lot a report means when it names none."""

from replan_agent.floor.work.facts import Report
from replan_agent.floor.work.pieces import pieces_left
from replan_agent.floor.work.record import Lot, Work
from replan_agent.floor.work.update import RecordUpdate
from replan_solver.messages import Text


def lot_meant(update: RecordUpdate, report: Report) -> int:
    first = update.record.lots.get(1)
    first_task = first.work_at(report.operation) if first else None
    first_is_due = bool(first and first_task and not first.done and not _is_through(first, first_task))
    if first_is_due and len(update.record.lots) == 1 and not _is_far_below(report, first_task):
        return 1
    lots = update.all_lots()
    tasks = {number: work for number, lot in lots.items() if (work := lot.work_at(report.operation))}
    first_is_due |= first is None and 1 in tasks
    running = [number for number, work in tasks.items() if work.state == "running"]
    here = [number for number in running if tasks[number].runs[-1].machine == report.machine]
    waiting = [number for number, work in tasks.items() if work.state == "waiting" and pieces_left(work)]
    ready = [number for number in waiting if _has_arrived(lots[number], tasks[number])]
    counted = (report.good or 0) + (report.scrap or 0)
    same_size = [it for it in ready if it != 1 and counted == pieces_left(tasks[it])]
    if first_is_due:
        # Taking it for lot 1 would pull that off its own machine, or wipe out what it has made.
        if here and 1 not in here and (report.kind != "started" or 1 in running):
            return _last_reported(tasks, here)
        return same_size[0] if same_size and report.kind == "finished" and _is_far_below(report, first_task) else 1
    if here:
        return _last_reported(tasks, here)
    reported = running or [number for number, work in tasks.items() if work.runs]
    last = _last_reported(tasks, reported) if reported else 1 if 1 in tasks else next(iter(tasks), 1)
    if report.kind == "started":
        # A lot that is still further back is meant only if the last one cannot be here any more.
        has_left = last not in tasks or _has_left(lots[last], tasks[last])
        return ready[0] if ready else waiting[0] if waiting and has_left else last
    if last not in tasks or running or not waiting:
        return last
    if not tasks[last].is_done:
        return waiting[0] if lots[last].done else last
    # Such a count is no correction of a finished lot, when a lot that it fits waits for the operation.
    made = tasks[last].counted or tasks[last].pieces
    fitting = [it for it in ready or waiting if 0 < 2 * counted < made and counted <= pieces_left(tasks[it])]
    if meant := (same_size if counted != made else []) or fitting:
        return meant[0]
    update.notes.append(Text("report.lot_not_waiting_one", lot=last, waiting=waiting[0]))
    return last


def _is_far_below(report: Report, work: Work | None) -> bool:
    return work is not None and report.good is not None and 2 * report.good < work.good


def _is_through(lot: Lot, work: Work) -> bool:
    """An assumed end gives way to a report, unless the lot has since finished a later operation."""
    if work.state == "assumed" and work.runs:
        return any(it.finished for it in lot.work[lot.place_of(work) + 1 :])
    return work.is_done


def _last_reported(tasks: dict[int, Work], numbers: list[int]) -> int:
    return max(numbers, key=lambda it: ((stamp := tasks[it].runs[-1].reported).moment, stamp.arrival))


def _has_arrived(lot: Lot, work: Work) -> bool:
    earlier = lot.work[: lot.place_of(work)]
    return all(it.runs or it.unreported or it.state != "waiting" for it in earlier)


def _has_left(lot: Lot, work: Work) -> bool:
    """Counts that reach the lot's size may well go on rising, so they alone do not say that."""
    has_gone_on = any(it.runs for it in lot.work[lot.place_of(work) + 1 :])
    return not work.finished_by_counts and (lot.done or has_gone_on)
