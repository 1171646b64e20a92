"""What the numbers in a report mean. They are totals since the task's start, unless only another reading adds up."""

from replan_agent.floor.work.facts import Report
from replan_agent.floor.work.pieces import pieces_of_run
from replan_agent.floor.work.record import Run, Work
from replan_solver.messages import Text

Counts = tuple[int, int]
"""Good and scrap."""

_MOST_GOOD = 2
"""Times the lot's size. More is a slip of the finger."""


def read_counts(work: Work, run: Run, report: Report, notes: list[Text]) -> Counts:
    """The run's own pieces. Sets `run.count_offset`, so that later totals are read in the same way."""
    pieces, offset = pieces_of_run(work, run), run.count_offset
    if report.good is not None:
        offset = _likeliest_offset(work, run, report, pieces)
    good, scrap = _own_counts(run, report, offset)
    if offset != run.count_offset and any(offset):
        in_all = work.good - run.good + good
        notes.append(Text("count.is_remainder" if sum(offset) < 0 else "count.is_total", good=in_all))
    run.count_offset = offset
    # Pieces that were made before the quantity was lowered are no slip.
    size = pieces if work.most_pieces is None else max(pieces, run.good)
    if good > size + (_MOST_GOOD - 1) * max(size, work.pieces):
        notes.append(Text("count.impossible", good=report.good, size=work.pieces, counted=size))
        good = size
    elif good > pieces and good != run.good:
        notes.append(Text("count.surplus", pieces=good - pieces))
    if scrap > max(pieces, run.scrap):
        notes.append(Text("count.too_much_scrap", pieces=pieces))
        scrap = pieces
    return good, scrap


def _likeliest_offset(work: Work, run: Run, report: Report, pieces: int) -> Counts:
    is_finish = report.kind == "finished"
    if run.resumed_with and any(run.resumed_with):
        since_then = (-run.resumed_with[0], -run.resumed_with[1])
        # Totals that rise through the remainder, or repeat themselves, are still totals.
        is_first = (run.good, run.scrap) == run.resumed_with and report.good != run.good
        if (is_finish or is_first) and sum(_own_counts(run, report, since_then)) == pieces:
            return since_then
    earlier = work.runs[: next(place for place, other in enumerate(work.runs) if other is run)]
    if not earlier and not any(run.count_offset):
        return run.count_offset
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
