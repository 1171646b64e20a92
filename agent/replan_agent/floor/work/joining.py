"""Lots that are worked as one without anybody saying so: a count beyond its lot takes in pieces that wait there."""

from replan_agent.floor.work.facts import Report
from replan_agent.floor.work.pieces import count_pieces, move_out, waiting_work
from replan_agent.floor.work.record import Lot, Work
from replan_agent.floor.work.update import RecordUpdate
from replan_solver.messages import Text


def joinable(update: RecordUpdate, lot: Lot, work: Work) -> dict[int, Lot]:
    """The order's other lots that stand before this operation. Those that the plan cut and nobody began stay apart."""
    if any(later.finished for later in lot.work[lot.place_of(work) + 1 :]):
        return {}
    return {
        number: other
        for number, other in update.all_lots().items()
        if other is not lot and (number in update.record.lots or number > update.order.spec.max_lots)
        if _stands_before(other, work.operation)
    }


def join(update: RecordUpdate, lot: Lot, work: Work, others: dict[int, Lot], wanted: int, report: Report) -> None:
    """Progress shows that the work goes on, so it takes the whole of a lot that it has begun on."""
    assert update.task is not None
    update.will_change(update.task[0], lot)
    for number, other in others.items():
        if wanted <= 0:
            break
        theirs = waiting_work(other)[0]
        pieces = theirs.pieces if report.kind == "progress" else min(wanted, theirs.pieces)
        if number in update.record.lots:
            update.will_change(number, other)
            move_out(other, other.place_of(theirs), pieces)
            update.derive(number, report.stamp)
        elif other.origin == "order":
            lot.released += pieces
        move_out(lot, lot.place_of(work), -pieces)
        update.notes.append(Text("count.joins_lot", pieces=pieces, lot=number))
        wanted -= pieces
    count_pieces(lot)


def _stands_before(lot: Lot, operation: str) -> bool:
    first = next((work for work in lot.work if work.state in ("waiting", "running")), None)
    return first is not None and first.operation == operation and not first.runs and first.pieces > 0
