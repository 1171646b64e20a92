"""What changes a lot's size or route: a split, a new quantity, a new routing."""

from itertools import count

from replan_agent.floor.change import reject
from replan_agent.floor.work.facts import QuantityChange, RouteChange, Split
from replan_agent.floor.work.pieces import count_pieces, last_left, move_out, pieces_after, pieces_left, places_begun
from replan_agent.floor.work.record import Lot, RouteStep, Run, Work
from replan_agent.floor.work.update import RecordUpdate, view_of
from replan_solver.messages import Text


def take_split(update: RecordUpdate, split: Split) -> None:
    lots = update.all_lots()
    number = split.lot or _lot_to_split(lots, split)
    lot = update.lot(number, split.stamp)
    begins, leaves = _places_of_split(lot, number, split)
    update.will_change(number, lot)
    supplied = {it.operation: it.pieces for it in lot.work if it.has_begun or it.supplied > 0}
    move_out(lot, leaves, split.quantity)
    shared = _shared_run(update, lot.work[begins]) if begins == leaves and split.operation is None else None
    new = _add_lot(update, lot, (begins, leaves), split.quantity, split.new_lot, shared)
    _share_material(lot, update.record.lots[new], supplied)
    update.task = (new, lot.work[begins].operation)
    update.derive(number, split.stamp)
    update.derive(new, split.stamp)


def _shared_run(update: RecordUpdate, work: Work) -> Run | None:
    """In an oven or at a subcontractor all pieces are under way at once, so those that are split off go on."""
    if work.state != "running":
        return None
    run = work.runs[-1]
    machine = update.floor.machines[run.machine].spec
    if not machine.unlimited and work.pieces > (machine.batch_size or 0):
        return None
    return Run(run.machine, run.start, run.stamp, run.reported, run.operator, run.began_by)


def _share_material(parent: Lot, part: Lot, had: dict[str, int]) -> None:
    """Pieces take their material with them, for rework too. `had` is by operation, for those that had theirs."""
    count_pieces(parent)
    for work in parent.work:
        if work.operation in had:
            work.supplied += work.pieces - had[work.operation]
    for work in part.work:
        work.supplied = part.size if work.operation in had else 0


def _add_lot(
    update: RecordUpdate, parent: Lot, places: tuple[int, int], pieces: int, wanted_number: int, run: Run | None = None
) -> int:
    """`places` are where on the parent's route it begins, and before which operation it leaves the parent."""
    first, begun = parent.work[places[0]], places_begun(parent.work[: places[1]])
    route = [Work(it.operation, it.needed or it is first, it.unreported) for it in parent.work[places[0] :]]
    number = next(it for it in count(wanted_number) if it not in update.record.lots)
    machine = parent.work[begun - 1].runs[-1].machine if begun else parent.split_at
    left = last_left(parent, first) if places[0] == places[1] else None
    update.record.lots[number] = Lot(pieces, "split", route, split_at=machine, split_after=left)
    update.before[number] = None
    if run:
        route[0].runs, route[0].begun = [run], first.begun
    names = {"pieces": pieces, "lot": number, "operation": first.operation}
    update.notes.append(Text("split.goes_on" if run else "split.made", **names))
    return number


def _lot_to_split(lots: dict[int, Lot], split: Split) -> int:
    """The first that can give the pieces: for rework one that has been there, otherwise one with work left."""
    for number, lot in lots.items():
        work = lot.work_at(split.operation) if split.operation else None
        fits = bool(work and (work.runs or work.is_done)) if split.operation else not lot.done
        if fits and lot.alive >= split.quantity:
            return number
    return next(iter(lots))


def _places_of_split(lot: Lot, number: int, split: Split) -> tuple[int, int]:
    """Where on the route the new lot begins, and before which operation the pieces leave the old one."""
    if split.quantity > lot.alive:
        reject(Text("split.too_many", place="quantity", lot=number, pieces=lot.alive))
    waiting = _pieces_waiting(lot)
    if split.operation is not None:
        back_to = next((place for place, it in enumerate(lot.work) if it.operation == split.operation), None)
        if back_to is None:
            reject(Text("split.not_on_route", place="operation", operation=split.operation, lot=number))
        work = lot.work[back_to]
        if work.is_done or work.good >= split.quantity or any(it.runs for it in lot.work[back_to + 1 :]):
            ahead = (it for it in waiting if it > back_to and pieces_left(lot.work[it]) >= split.quantity)
            return back_to, next(ahead, len(lot.work))
        if not waiting or back_to > min(waiting):
            reject(Text("split.not_reached", place="operation", lot=number, operation=split.operation))
        if back_to < min(waiting):
            return back_to, min(waiting)
        waiting = {back_to: waiting[back_to]}
    if not waiting:
        reject(Text("split.lot_is_done", place="lot", lot=number))
    place = next((it for it, pieces in waiting.items() if pieces >= split.quantity), None)
    if place is None:
        where = [
            Text("split.pieces_at", pieces=pieces, operation=lot.work[it].operation)
            for it, pieces in waiting.items()
            if pieces
        ]
        reject(Text("split.scattered", place="quantity", pieces=split.quantity, lot=number, where=where))
    if split.quantity == lot.alive:
        reject(Text("split.whole_lot", place="quantity", lot=number))
    return place, place


def _pieces_waiting(lot: Lot) -> dict[int, int]:
    """By place on the route, for what is not done: the pieces that are there and not through."""
    waiting, come = {}, None
    for place, work in enumerate(lot.work):
        if work.state in ("waiting", "running"):
            waiting[place] = max(0, (work.pieces if come is None else min(come, work.pieces)) - work.counted)
            come = work.good - work.split_off
    return waiting


def take_quantity(update: RecordUpdate, change: QuantityChange) -> None:
    record = update.record
    is_lower, record.quantity = change.quantity < record.quantity, change.quantity
    # The lots that are furthest back give way first, and are the last to grow again.
    lots = sorted(record.lots.items(), key=lambda it: (-sum(work.is_done for work in it[1].work), it[0]))
    for number, lot in reversed(lots) if is_lower else lots:
        excess = sum(it.alive for it in record.lots.values()) - record.quantity
        if (excess > 0 and not lot.done) if is_lower else (excess < 0 and lot.withheld):
            update.will_change(number, lot)
            running = [work for work in lot.work if work.state == "running"]
            _hold_to(lot, max(0, lot.alive - excess))
            update.derive(number, change.stamp)
            update.notes += [Text("order.enough_made", operation=it.operation) for it in running if it.finished]
    for number, lot in () if is_lower else lots:
        _release_left_behind(update, number, lot, change)


def _release_left_behind(update: RecordUpdate, number: int, lot: Lot, change: QuantityChange) -> None:
    """Pieces that were held back before an operation which has since finished go on as a lot of their own."""
    record = update.record
    for place, work in reversed(list(enumerate(lot.work))):
        pieces = min(work.withheld, record.quantity - sum(it.alive for it in record.lots.values()))
        if pieces > 0 and work.is_done:
            update.will_change(number, lot)
            move_out(lot, place, pieces, withheld=True)
            new = _add_lot(update, lot, (place, place), pieces, max(*record.lots, update.order.spec.max_lots) + 1)
            update.derive(number, change.stamp)
            update.derive(new, change.stamp)


def _hold_to(lot: Lot, alive: int) -> None:
    """Let no more pieces into the operations that are not done than it takes for so many to come out."""
    unfinished = [(place, it) for place, it in enumerate(lot.work) if it.state in ("waiting", "running")]
    for _, work in unfinished:
        work.most_pieces = None
    for place, work in unfinished:
        count_pieces(lot)
        gone = sum(it.pieces - pieces_after(it) if it.finished else it.scrap for it in lot.work[place:] if it.runs)
        needed = alive + max(0, gone) + sum(it.split_off for it in lot.work[place:])
        if work.pieces > needed:
            work.most_pieces = needed


def take_route(update: RecordUpdate, change: RouteChange) -> None:
    record = update.record
    record.route, record.inspect = change.route, change.inspect
    for number, lot in record.lots.items():
        if lot.done or (steps := steps_ahead(lot, change.route)) is None:
            continue
        update.before.setdefault(number, view_of(lot))
        begun, operations = places_begun(lot.work), {step.operation for step in change.route}
        limits = [it.most_pieces for it in lot.work if it.most_pieces is not None and not it.runs]
        supplied = {it.operation: it.supplied for it in lot.work}
        lot.work = [it for it in lot.work[:begun] if it.runs or it.operation in operations]
        ahead = [record.new_work(step) for step in steps]
        for work in ahead:
            work.supplied = supplied.get(work.operation, 0)
        if limits and (first := next((it for it in ahead if it.needed), None)):
            first.most_pieces = min(limits)
        lot.work += ahead
        update.derive(number, change.stamp)


def steps_ahead(lot: Lot, route: tuple[RouteStep, ...]) -> list[RouteStep] | None:
    """What the lot has left of a new route, or None if its place there cannot be told."""
    begun, places = places_begun(lot.work), {step.operation: place for place, step in enumerate(route)}
    behind, ahead = ([it.operation for it in part] for part in (lot.work[:begun], lot.work[begun:]))
    next_needed = next((it.operation for it in lot.work[begun:] if it.needed), None)
    if behind and behind[-1] in places:
        first = places[behind[-1]] + 1
    elif not behind and lot.origin != "split":
        first = 0
    elif next_needed in places:
        first = places[next_needed]
    else:
        return None
    return [
        step
        for place, step in enumerate(route)
        if step.operation not in behind and (place >= first or step.operation in ahead)
    ]
