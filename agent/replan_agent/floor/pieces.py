"""Where an order's pieces are. All of it is derived from the reports, so nothing can be counted twice."""

from itertools import count, islice
from typing import NamedTuple

from replan_agent.floor.state import Floor, Lot, OrderState, Run, Work
from replan_solver.model import Operation
from replan_solver.shop_problem import most_lots


class Portion(NamedTuple):
    """Pieces that have not started, and the lot numbers that they may take."""

    quantity: int
    numbers: tuple[int, ...]
    make_up: bool


def pieces_after(work: Work, entering: int) -> int:
    """The pieces that leave an operation, or will if no more are scrapped."""
    good = sum(run.good for run in work.runs)
    if work.finished and work.good_is_final:
        return min(entering, good)
    return min(entering, max(good, entering - sum(run.scrap for run in work.runs)))


def pieces_entering(lot: Lot, work: Work | None) -> int:
    """The size of the lot at `work`, or with None, after all its work so far."""
    pieces = lot.size
    for earlier in lot.work:
        if earlier is work:
            break
        pieces = pieces_after(earlier, pieces)
    return pieces


def pieces_alive(lot: Lot) -> int:
    return pieces_entering(lot, None)


def pieces_of_run(lot: Lot, work: Work, run: Run) -> int:
    """The pieces that were left for `run` to do."""
    earlier = work.runs[: next(i for i, other in enumerate(work.runs) if other is run)]
    return max(0, pieces_entering(lot, work) - sum(other.good + other.scrap for other in earlier))


def running_run(lot: Lot) -> Run | None:
    runs = lot.work[-1].runs if lot.work else ()
    return runs[-1] if runs and runs[-1].end is None else None


def operations_left(floor: Floor, order: OrderState, lot: Lot | None) -> list[Operation]:
    """What is still to be started: an interrupted operation, and all after the last one reported."""
    operations = floor.product_of(order).operations
    current: list[Operation] = []
    if lot and lot.work:
        last = lot.work[-1]
        place = next(i for i, operation in enumerate(operations) if operation.id == last.operation)
        if not last.finished and running_run(lot) is None:
            current = [operations[place]]
        operations = operations[place + 1 :]
    return current + [operation for operation in operations if order.spec.inspect or not operation.inspection]


def portions(order: OrderState, make_up: bool) -> list[Portion]:
    """What the order still has to start: its own remainder, and what makes up for scrap."""
    spec, lots = order.spec, order.lots
    if not lots:
        return [Portion(spec.quantity, tuple(range(1, most_lots(spec) + 1)), False)]
    short = spec.quantity - sum(map(pieces_alive, lots.values()))
    remainder = min(short, spec.quantity - sum(lot.size for lot in lots.values() if not lot.make_up))
    found = []
    spare = (number for number in count(spec.max_lots + 1) if number not in lots)
    if remainder > 0:
        free = (number for number in range(1, spec.max_lots + 1) if number not in lots)
        # A quantity raised after the last lot began needs one lot more than the order allows.
        found.append(Portion(remainder, tuple(free) or tuple(islice(spare, 1)), False))
    if make_up and short > max(remainder, 0):
        found.append(Portion(short - max(remainder, 0), (next(spare),), True))
    return found


def open_lots(order: OrderState, make_up: bool) -> dict[int, Lot]:
    """The lots that have not started, as the plan cut them and fitted to what is needed now."""
    lots = {}
    for portion in portions(order, make_up):
        numbers = [number for number in portion.numbers if number in order.cut] or [portion.numbers[0]]
        left = portion.quantity
        for number in numbers:
            size = left if number == numbers[-1] else min(left, order.cut[number])
            if size:
                lots[number] = Lot(size, portion.make_up)
            left -= size
    return lots


def reckon(floor: Floor, order: OrderState, at: int) -> None:
    """Close the order if nothing is left of it, or open it again if something is."""
    if order.cancelled:
        closed = not any(running_run(lot) for lot in order.lots.values())
    else:
        closed = all(lot.done for lot in order.lots.values()) and not portions(order, floor.policy.make_up)
    if not closed:
        order.closed_at = None
    elif order.closed_at is None:
        order.closed_at = at


def reckon_lot(floor: Floor, order: OrderState, lot: Lot) -> None:
    lot.done = running_run(lot) is None and (pieces_alive(lot) == 0 or not operations_left(floor, order, lot))


def state_of(order: OrderState, blocked: bool) -> str:
    if order.cancelled:
        return "cancelled"
    if order.closed_at is not None:
        return "done"
    if order.paused:
        return "paused"
    return "blocked" if blocked else "running" if order.lots else "planned"
