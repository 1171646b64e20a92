"""What the numbers in a report mean. They are totals since the task's start, unless only another reading adds up."""

from replan_agent.floor.work.facts import Report
from replan_agent.floor.work.joining import join, joinable
from replan_agent.floor.work.pieces import pieces_of_run, waiting_work
from replan_agent.floor.work.record import Lot, Run, Work
from replan_agent.floor.work.update import RecordUpdate
from replan_solver.messages import Text

Counts = tuple[int, int]
"""Good and scrap."""

_MOST_GOOD = 2
"""Times the lot's size. More is a slip of the finger."""


def read_counts(update: RecordUpdate, lot: Lot, work: Work, run: Run, report: Report) -> Counts:
    """The run's own pieces. Sets `run.count_offset`, so that later totals are read in the same way."""
    pieces, offset, notes = pieces_of_run(work, run), run.count_offset, update.notes
    if report.good is not None:
        offset = _likeliest_offset(work, run, report, pieces)
    good, scrap = _own_counts(run, report, offset)
    if offset != run.count_offset and any(offset):
        in_all = work.good - run.good + good
        notes.append(Text("count.is_since_interruption" if sum(offset) < 0 else "count.is_total", good=in_all))
    run.count_offset = offset
    if good + scrap <= pieces:
        return good, scrap
    others = joinable(update, lot, work) if good > run.good else {}
    within_reach = work.withheld + sum(waiting_work(other)[0].pieces for other in others.values())
    if _is_too_many(work, good, pieces) and good > max(run.good, pieces + within_reach):
        notes.append(Text("count.impossible", good=report.good, size=work.pieces, counted=max(pieces, run.good)))
        good = max(pieces, run.good)
    else:
        join(update, lot, work, others, good + min(scrap, pieces) - pieces - work.withheld, report)
        pieces = pieces_of_run(work, run)
        if _is_too_many(work, good, pieces):
            _hold_back(lot, work)
            notes += [Text("count.held_back", pieces=good - pieces)] * (good != run.good)
        elif good > pieces and good != run.good:
            notes.append(Text("count.surplus", pieces=good - pieces))
    if scrap > max(pieces, run.scrap):
        notes.append(Text("count.too_much_scrap", pieces=pieces))
        scrap = pieces
    return good, scrap


def _is_too_many(work: Work, good: int, pieces: int) -> bool:
    return good > pieces + (_MOST_GOOD - 1) * work.pieces


def _hold_back(lot: Lot, work: Work) -> None:
    """They were made as if the quantity had not been lowered. They count, but no more go on than before."""
    if following := next((it for it in lot.work[lot.place_of(work) + 1 :] if it.state != "omitted"), None):
        following.most_pieces = following.pieces


def _likeliest_offset(work: Work, run: Run, report: Report, pieces: int) -> Counts:
    is_finish = report.kind == "finished"
    if run.resumed_with and any(run.resumed_with):
        since_then = (-run.resumed_with[0], -run.resumed_with[1])
        # Totals that rise through the remainder, or repeat themselves, are still totals.
        is_first = (run.good, run.scrap) == run.resumed_with and report.good != run.good
        is_remainder = sum(_own_counts(run, report, since_then)) == pieces
        if is_remainder and (is_finish or (is_first and not run.restarted)):
            return since_then
        if run.restarted and (report.good or 0) < run.good + run.count_offset[0]:
            return since_then
    if work.runs[0] is run and run.count_offset == (0, 0):
        return run.count_offset
    earlier = work.runs[: next(place for place, other in enumerate(work.runs) if other is run)]
    offsets = [run.count_offset, (0, 0), _sum([it for it in earlier if it.machine == run.machine]), _sum(earlier)]
    excess = {it: sum(_own_counts(run, report, it)) - pieces for it in offsets if it[0] <= (report.good or 0)}
    first = next(iter(excess))
    if is_finish and (excess[first] > 0 or 0 in excess.values()):
        return min(excess, key=lambda it: abs(excess[it]))
    return min(excess, key=lambda it: max(0, excess[it]))


def _own_counts(run: Run, report: Report, offset: Counts) -> Counts:
    good = run.good if report.good is None else report.good - offset[0]
    if report.scrap is None:
        return good, run.scrap
    return good, report.scrap - offset[1] if report.scrap >= offset[1] else report.scrap


def _sum(runs: list[Run]) -> Counts:
    return sum(run.good for run in runs), sum(run.scrap for run in runs)
