"""What is in stock: the last count, and what came and went since, in the order of time."""

from replan_agent.floor.change import Change
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import MaterialState, Movement
from replan_solver.messages import Text
from replan_solver.problem import AMOUNT

SHORT = "material.short"
_MOST_MOVEMENTS = 200
"""Beyond this the older half is added into the opening stock, which bounds the cost of a late report."""


def quantity_of(amount: int) -> float:
    """An amount as users count it; whole where it can be, so that it prints as 12 and not 12.0."""
    return amount // AMOUNT if amount % AMOUNT == 0 else amount / AMOUNT


def move(change: Change, material: MaterialState, stamp: Stamp, amount: int) -> bool:
    """Add an amount at that time, or take one. Returns False if the last count has seen it already."""
    if material.counted and not stamp.follows(material.counted):
        return False
    movements, place = material.movements, len(material.movements)
    while place and movements[place - 1].stamp.follows(stamp):
        place -= 1
    if place == len(movements) and not (place and movements[-1].stamp == stamp):
        movements.append(Movement(stamp, amount))
        totals = _after((material.stock, material.missing), movements[-1:])
    else:
        same = next((at for at in reversed(range(len(movements))) if movements[at].stamp == stamp), None)
        if same is None:
            movements.insert(place, Movement(stamp, amount))
        else:
            movements[same] = Movement(stamp, movements[same].amount + amount)
        totals = _after(material.opening, movements)
    if len(movements) > _MOST_MOVEMENTS:
        older, material.movements = movements[: _MOST_MOVEMENTS // 2], movements[_MOST_MOVEMENTS // 2 :]
        material.opening, material.stamps["opening"] = _after(material.opening, older), older[-1].stamp
    _set_totals(change, material, totals)
    return True


def count(change: Change, material: MaterialState, amount: int) -> None:
    """What was taken or received after the count still applies, even if it was reported first."""
    if change.stamp.is_before(material.counted) or change.stamp.is_before(material.stamps.get("opening")):
        change.note(Text("event.superseded"))
        return
    material.counted, material.opening = change.stamp, (amount, 0)
    material.movements = [it for it in material.movements if it.stamp.follows(change.stamp)]
    _set_totals(change, material, _after(material.opening, material.movements))
    if material.stock != amount:
        change.note(Text("material.moved_since", stock=quantity_of(material.stock)))


def _after(totals: tuple[int, int], movements: list[Movement]) -> tuple[int, int]:
    """The stock, and how much was taken that was not there."""
    stock, missing = totals
    for _, amount in movements:
        stock, missing = max(0, stock + amount), missing + max(0, -amount - stock)
    return stock, missing


def _set_totals(change: Change, material: MaterialState, totals: tuple[int, int]) -> None:
    had_missing, (material.stock, material.missing) = material.missing, totals
    if material.missing != had_missing:
        message = Text("material.short", material=material.filed.id, quantity=quantity_of(material.missing))
        change.notice(SHORT, material.filed.id, message if material.missing else None)
        if material.missing > had_missing:
            change.note(message)
