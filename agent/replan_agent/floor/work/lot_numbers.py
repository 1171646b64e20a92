"""Which lot a report means when it names none."""

from replan_agent.floor.work.facts import Report
from replan_agent.floor.work.pieces import pieces_left
from replan_agent.floor.work.record import Lot, Work
from replan_agent.floor.work.update import RecordUpdate
from replan_solver.messages import Text


def lot_meant(update: RecordUpdate, report: Report) -> int:
    first = update.record.lots.get(1)
    if first and not first.done and (work := first.work_at(report.operation)) and not _is_through(first, work):
        return 1
    lots = update.all_lots()
    tasks = {number: work for number, lot in lots.items() if (work := lot.work_at(report.operation))}
    if first is None and 1 in tasks:
        return 1
    running = [number for number, work in tasks.items() if work.state == "running"]
    if here := [number for number in running if tasks[number].runs[-1].machine == report.machine]:
        return _last_reported(tasks, here)
    waiting = [number for number, work in tasks.items() if work.state == "waiting" and pieces_left(work)]
    ready = [number for number in waiting if _has_arrived(lots[number], tasks[number])]
    reported = running or [number for number, work in tasks.items() if work.runs]
    last = _last_reported(tasks, reported) if reported else 1 if 1 in tasks else next(iter(tasks), 1)
    if report.kind == "started":
        # A lot that is still further back is meant only if the last one cannot be here any more.
        has_left = last not in tasks or _has_left(lots[last], tasks[last])
        return ready[0] if ready else waiting[0] if waiting and has_left else last
    if last in tasks and not running:
        # So small a count is no correction of a finished lot, when a lot of that size waits for the operation.
        counted, had = (report.good or 0) + (report.scrap or 0), tasks[last].pieces
        fitting = [it for it in ready or waiting if 0 < counted <= pieces_left(tasks[it])]
        if fitting and tasks[last].is_done and 2 * counted < had:
            return fitting[0]
        if waiting and (lots[last].done and not tasks[last].is_done):
            return waiting[0]
        if waiting and tasks[last].is_done:
            update.notes.append(Text("report.lot_not_waiting_one", lot=last, waiting=waiting[0]))
    return last


def _is_through(lot: Lot, work: Work) -> bool:
    """An assumed end gives way to a report, unless the lot has since finished a later operation."""
    if work.state == "assumed" and work.runs:
        return any(it.finished for it in lot.work[lot.work.index(work) + 1 :])
    return work.is_done


def _last_reported(tasks: dict[int, Work], numbers: list[int]) -> int:
    return max(numbers, key=lambda it: ((stamp := tasks[it].runs[-1].reported).moment, stamp.arrival))


def _has_arrived(lot: Lot, work: Work) -> bool:
    earlier = lot.work[: lot.work.index(work)]
    return all(it.runs or it.unreported or it.state != "waiting" for it in earlier)


def _has_left(lot: Lot, work: Work) -> bool:
    """Counts that reach the lot's size may well go on rising, so they alone do not say that."""
    has_gone_on = any(it.runs for it in lot.work[lot.work.index(work) + 1 :])
    return not work.finished_by_counts and (lot.done or has_gone_on)
