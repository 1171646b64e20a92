"""An order's facts in the order of time. A late one is put in its place, and the record is worked out again."""

from collections.abc import Callable, Sequence
from typing import Any

from replan_agent.floor.change import Change
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work import effects, lot_changes, reports
from replan_agent.floor.work.facts import Fact, Report, RouteChange, Split
from replan_agent.floor.work.record import WorkRecord, Yield
from replan_agent.floor.work.update import RecordUpdate, view_of
from replan_solver.errors import InputError
from replan_solver.messages import Text, as_text

_MOST_FACTS = 200
"""Beyond this the older half is folded into the order's baseline, which bounds the cost of a late report."""
_HALF = _MOST_FACTS // 2

_STEPS: dict[str, Callable[[RecordUpdate, Any], None]] = {
    **dict.fromkeys(("started", "progress", "paused", "finished", "counted"), reports.take_report),
    "sighting": reports.take_sighting,
    "breakdown": reports.take_breakdown,
    "split": lot_changes.take_split,
    "quantity": lot_changes.take_quantity,
    "route": lot_changes.take_route,
}


def add_fact(change: Change, order: OrderState, fact: Fact, then: Sequence[Fact] = ()) -> RecordUpdate:
    """Take a fact in, or raise InputError and leave the floor as it was. `then` are newer ones that bear on it."""
    place, then = _place_of(order.history, fact), [it for it in then if it not in order.history] if then else []
    is_late = place < len(order.history) or bool(then)
    halfway = order.record.copy() if not is_late and len(order.history) in (_HALF, _MOST_FACTS) else None
    update = _insert(change, order, fact, place, then) if is_late else _append(change, order, fact)
    order.heard_at = change.now
    order.lots_as_shown |= update.shown
    change.effect.trigger = update.trigger or change.effect.trigger
    changed = effects.follow(change, order, update, is_late=is_late)
    if fact.stamp.stated is not None and isinstance(fact, Report | Split) and fact.kind != "counted":
        update.notes += _remarks_on_timing(order, fact, place, is_in_vain=is_late and not changed)
    for note in update.notes:
        change.note(note)
    if len(order.history) > _MOST_FACTS:
        _shorten(change, order)
    order.halfway = halfway or order.halfway
    return update


def forget_facts(order: OrderState) -> None:
    """Keep only what they came to. A report that is older than they are can then no longer take its place."""
    order.history, order.baseline, order.halfway, order.record.yields, order.earlier_cuts = [], None, None, [], ()


def _append(change: Change, order: OrderState, fact: Fact) -> RecordUpdate:
    baseline = order.baseline or order.record.copy()
    update = RecordUpdate(change.floor, order, order.record, change.now)
    try:
        _take(update, fact)
    finally:
        update.derive_as_of(change.now)
    order.baseline = baseline
    order.history.append(fact)
    return update


def _insert(change: Change, order: OrderState, fact: Fact, place: int, then: list[Fact]) -> RecordUpdate:
    history = [*order.history[:place], fact, *order.history[place:]]
    for later in then:
        history.insert(_place_of(history, later), later)
    baseline, old = order.baseline or order.record, order.record
    record = baseline.copy()
    place = next(place for place, it in enumerate(history) if it is fact)
    _take_all(change.floor, order, record, history[:place], change.now)
    update = RecordUpdate(change.floor, order, record, change.now)
    _take(update, fact)
    if unfit := _take_all(change.floor, order, record, history[place + 1 :], change.now):
        update.notes.append(Text("report.later_one_unfit", fault=unfit[0]))
    update.derive_as_of(change.now)
    update.before = dict.fromkeys(record.lots) | {number: view_of(lot) for number, lot in old.lots.items()}
    update.yields = [*(Yield(*it[:3], -it.good, -it.scrap) for it in old.yields), *record.yields]
    order.baseline, order.halfway, order.history, order.record = baseline, None, history, record
    return update


def _take(update: RecordUpdate, fact: Fact) -> None:
    update.derive_as_of(update.at(fact.stamp))
    _STEPS[fact.kind](update, fact)


def _take_all(floor: Floor, order: OrderState, record: WorkRecord, facts: list[Fact], now: int) -> list[Text]:
    """Facts that were taken in before. Returns why any of them no longer fits."""
    update, unfit = RecordUpdate(floor, order, record, now), list[Text]()
    for fact in facts:
        try:
            _take(update, fact)
        except InputError as error:
            unfit += map(as_text, error.faults)
    return unfit


def _shorten(change: Change, order: OrderState) -> None:
    assert order.baseline is not None
    if (baseline := order.halfway) is None:
        baseline = order.baseline.copy()
        _take_all(change.floor, order, baseline, order.history[:_HALF], change.now)
    order.baseline, order.halfway, order.history = baseline, None, order.history[_HALF:]


def _place_of(history: list[Fact], fact: Fact) -> int:
    place = len(history)
    while place and _is_older(fact, history[place - 1]):
        place -= 1
    return place


def _is_older(fact: Fact, other: Fact) -> bool:
    """Whatever its clock says, nothing is older than the lot or the operation that it names."""
    ours, theirs = fact.stamp, other.stamp
    if not (theirs.is_after(ours) if ours.arrival < theirs.arrival else ours.is_before(theirs)):
        return False
    if isinstance(other, Split) and isinstance(fact, Report | Split):
        return other.new_lot != fact.lot
    return not (isinstance(other, RouteChange) and isinstance(fact, Report | Split) and fact.operation in other.added)


def _remarks_on_timing(order: OrderState, report: Report | Split, place: int, *, is_in_vain: bool) -> list[Text]:
    """Where the order of arrival, and not the stated times, has decided."""
    remarks = [reports.NEWER_REPORT] if is_in_vain else []
    for other in map(order.history.__getitem__, reversed(range(place))):
        if not report.stamp.ties_with(other.stamp):
            break
        if _conflict(other, report):
            return [*remarks, Text("report.same_time")]
    if place == 0 and order.baseline and _is_older_than_all(report, order.baseline):
        remarks.append(Text("report.too_old"))
    return remarks


def _conflict(first: Fact, second: Report | Split) -> bool:
    if isinstance(first, Split) or isinstance(second, Split):
        return True
    if not isinstance(first, Report) or first.operation != second.operation or first.kind == "counted":
        return False
    if first.lot and second.lot and first.lot != second.lot:
        return False
    if first.machine != second.machine or {first.kind, second.kind} == {"started", "paused"}:
        return True
    return "started" not in (first.kind, second.kind) and (first.good, first.scrap) != (second.good, second.scrap)


def _is_older_than_all(report: Report | Split, baseline: WorkRecord) -> bool:
    runs = (run for lot in baseline.lots.values() for work in lot.work for run in work.runs)
    return any(report.stamp.is_before(run.reported) for run in runs)
