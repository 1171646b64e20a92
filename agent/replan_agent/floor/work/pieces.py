"""Where an order's pieces are. All of it is derived from the reports, so nothing can be counted twice."""

from itertools import count, islice
from typing import NamedTuple

from replan_agent.floor.state import OrderState
from replan_agent.floor.work.record import Lot, Run, Work, WorkRecord


class Portion(NamedTuple):
    """Pieces that have not started, and the lot numbers that they may take."""

    quantity: int
    numbers: tuple[int, ...]
    make_up: bool


class OpenLot(NamedTuple):
    """A lot that the lists show, and that nobody has reported on."""

    size: int
    make_up: bool


def count_pieces(lot: Lot) -> None:
    """Follow the lot's pieces along its route."""
    pieces, withheld = lot.size, 0
    for work in lot.work:
        work.withheld = 0 if work.most_pieces is None else max(0, pieces - work.most_pieces)
        work.pieces = pieces = pieces - work.withheld
        withheld += work.withheld
        if work.runs:
            pieces = max(0, pieces_after(work) - work.split_off)
    lot.alive, lot.withheld = pieces, withheld


def move_out(lot: Lot, place: int, pieces: int, *, withheld: bool = False) -> None:
    """Take pieces out of the lot before this place on its route, or put them in."""
    begun = places_begun(lot.work[:place])
    if begun:
        lot.work[begun - 1].split_off += pieces
    else:
        lot.size -= pieces
    for work in () if withheld else lot.work[begun:]:
        if work.most_pieces is not None:
            work.most_pieces = max(0, work.most_pieces - pieces)


def places_begun(route: list[Work]) -> int:
    """Up to and including the last operation that has been reported on."""
    return max((place for place, work in enumerate(route, 1) if work.runs), default=0)


def pieces_after(work: Work) -> int:
    """The pieces that leave an operation, or will if no more are scrapped."""
    good = scrap = 0
    for run in work.runs:
        good, scrap = good + run.good, scrap + run.scrap
    return good if work.good_is_final else max(good, work.pieces - scrap)


def pieces_left(work: Work) -> int:
    return max(0, work.pieces - work.counted) if work.runs else work.pieces


def pieces_of_run(work: Work, run: Run) -> int:
    """The pieces that were left for `run` to do."""
    pieces = work.pieces
    for earlier in work.runs:
        if earlier is run:
            break
        pieces -= earlier.good + earlier.scrap
    return max(0, pieces)


def last_left(lot: Lot, work: Work) -> tuple[str, int] | None:
    """The operation just before this one and when the lot's latest pieces left it, if that was reported."""
    before = next((it for it in reversed(lot.work[: lot.place_of(work)]) if it.state != "omitted"), None)
    if before is None:
        return lot.split_after
    run = before.runs[-1] if before.runs else None
    left = None if run is None else run.progress_at if run.ended is None else run.ended
    return None if left is None else (before.operation, left)


def waiting_work(lot: Lot) -> list[Work]:
    """What the plan has to place: operations that have not begun, and the rest of those that were interrupted."""
    return [work for work in lot.work if work.state == "waiting" and pieces_left(work)]


def portions(order: OrderState, make_up: bool, record: WorkRecord | None = None) -> list[Portion]:
    """What the order still has to start: its own remainder, and what makes up for scrap."""
    record, spec = record or order.record, order.spec
    lots, quantity = record.lots, record.quantity
    if not lots:
        most = min(spec.max_lots, -(-quantity // spec.lot_multiple))
        return [Portion(quantity, tuple(range(1, most + 1)), False)]
    short = quantity - sum(lot.alive for lot in lots.values())
    if short <= 0:
        return []
    remainder = min(short, quantity - sum(max(0, lot.released - lot.withheld) for lot in lots.values()))
    found = []
    spare = (number for number in count(spec.max_lots + 1) if number not in lots)
    if remainder > 0:
        free = (number for number in range(1, spec.max_lots + 1) if number not in lots)
        # A quantity raised after the last lot began needs one lot more than the order allows.
        found.append(Portion(remainder, tuple(free) or tuple(islice(spare, 1)), False))
    if make_up and short > max(remainder, 0):
        found.append(Portion(short - max(remainder, 0), (next(spare),), True))
    return found


def open_lots(order: OrderState, make_up: bool, record: WorkRecord | None = None) -> dict[int, OpenLot]:
    """The lots that have not started, as the plan cut them and fitted to what is needed now."""
    lots = {}
    for portion in portions(order, make_up, record):
        numbers = [number for number in portion.numbers if number in order.cut] or [portion.numbers[0]]
        left = portion.quantity
        for number in numbers:
            size = left if number == numbers[-1] else min(left, order.cut[number])
            if size:
                lots[number] = OpenLot(size, portion.make_up)
            left -= size
    return lots


def new_lot(record: WorkRecord, open_lot: OpenLot) -> Lot:
    size, work = open_lot.size, [record.new_work(step) for step in record.route]
    lot = Lot(size, "make_up", work) if open_lot.make_up else Lot(size, "order", work, released=size)
    count_pieces(lot)
    return lot


def all_lots(order: OrderState, make_up: bool, record: WorkRecord | None = None) -> dict[int, Lot]:
    """The order's lots by number. Those that have not started are made for the occasion."""
    record = record or order.record
    waiting = {number: new_lot(record, lot) for number, lot in open_lots(order, make_up, record).items()}
    return dict(sorted((record.lots | waiting).items()))
