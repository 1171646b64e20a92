"""Tasks take their material as they start. What they have taken follows from the record, so it is taken once."""

from collections import Counter

from replan_agent.floor.change import Change
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import OrderState, Withdrawal
from replan_agent.floor.stock import move
from replan_agent.floor.work.record import Run
from replan_agent.floor.work.update import LotView
from replan_solver.shop.resolving import to_amount


def take_material(change: Change, order: OrderState, number: int, before: LotView) -> None:
    """Bring the stock up to date with a lot that was as `before`."""
    old = {it.operation: it for it in order.withdrawals if it.lot == number}
    new = _withdrawals(change, order, number, old, before)
    if new == old:
        return
    order.withdrawals = (*(it for it in order.withdrawals if it.lot != number), *new.values())
    moved = Counter[tuple[str, Stamp]]()
    for sign, withdrawals in ((1, old), (-1, new)):
        for withdrawal in withdrawals.values():
            for material, each in withdrawal.per_piece.items():
                moved[material, withdrawal.stamp] += sign * each * withdrawal.pieces
    # What goes back comes first, so that a task whose start only moves does not run the stock short.
    for (material, stamp), amount in moved.most_common():
        if amount and material in change.floor.materials:
            move(change, change.floor.materials[material], stamp, amount)


def _withdrawals(
    change: Change, order: OrderState, number: int, old: dict[str, Withdrawal], before: LotView
) -> dict[str, Withdrawal]:
    """An operation that was never reported has started by the time that a later one did."""
    consumes = {it.id: it.consumes for it in change.floor.product_of(order).operations if it.consumes}
    lot, found = order.lots.get(number), {}
    first: Run | None = None
    for work in reversed(lot.work) if lot and (consumes or old) else ():
        first, had = work.runs[0] if work.runs else first, old.get(work.operation)
        if first is None or not work.has_begun:
            continue
        pieces = max(0, max(work.pieces, work.counted) - work.supplied)
        stamp = change.stamp if change.at == first.start else first.stamp
        if had:
            earlier = had if had.start <= first.start else had._replace(start=first.start, stamp=stamp)
            found[work.operation] = earlier._replace(pieces=pieces)
        # What had begun before its routing named a material has taken none.
        elif work.operation in consumes and not ((was := before.task(work.operation)).starts or was.state == "assumed"):
            per_piece = {name: to_amount(each) for name, each in consumes[work.operation].items()}
            found[work.operation] = Withdrawal(number, work.operation, first.start, stamp, pieces, per_piece)
    return found
