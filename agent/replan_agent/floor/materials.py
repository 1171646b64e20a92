"""Events about materials: deliveries that are expected or have come, and counts."""

from collections import Counter
from collections.abc import Iterable

from replan_agent.events.kinds import MaterialCounted, MaterialExpected, MaterialReceived
from replan_agent.floor.change import Change, reject
from replan_agent.floor.state import ExpectedReceipt, Floor, MaterialState
from replan_agent.floor.stock import SHORT, count, move, quantity_of
from replan_solver.errors import nearest
from replan_solver.limits import MAX_MATERIALS, MAX_TOTAL_AMOUNT
from replan_solver.messages import Text, first_of
from replan_solver.shop.resolving import to_amount
from replan_solver.shop.schema import Material, Receipt

OVERDUE = "material.overdue"
_MOST_RECEIPTS = 1000


def expect(change: Change, event: MaterialExpected) -> None:
    material, receipt = _material(change, event.material), event.receipt
    change.check_point("receipt.time", receipt.time)
    others = [it for it in material.receipts if receipt.id is None or it.id != receipt.id]
    if len(others) >= _MOST_RECEIPTS:
        reject(Text("material.receipt_limit", place="receipt", most=_MOST_RECEIPTS))
    _check_total(material.stock + to_amount(receipt.quantity) + sum(it.amount for it in others))
    if receipt.id is not None and not change.is_newest(material.stamps, f"receipt {receipt.id}"):
        return
    if receipt.quantity and _has_come(material, receipt.id):
        is_whole = len(others) == len(material.receipts)
        change.note(Text("material.came_already" if is_whole else "material.came_in_part", receipt=receipt.id))
        if is_whole:
            return
    change.floor.materials[event.material], before = material, material.receipts
    _set_receipts(change, material, [*others, _expected(change, receipt)])
    if material.receipts != before:
        change.effect.trigger = Text("material.expected", material=event.material)


def receive(change: Change, event: MaterialReceived) -> None:
    material, amount = _material(change, event.material), to_amount(event.quantity)
    _check_total(material.stock + amount)
    change.floor.materials[event.material] = material
    if not move(change, material, change.stamp, amount):
        change.note(Text("material.counted_since"))
    matter = f"receipt {event.receipt}"
    if event.receipt is None:
        _settle(change, material, _receipts_meant(change, material, amount), amount)
    elif not change.stamp.is_before(material.stamps.get(matter)):
        material.stamps[matter] = material.stamps[f"came {event.receipt}"] = change.stamp
        _settle(change, material, [it for it in material.receipts if it.id == event.receipt], amount)
    change.effect.trigger = Text("material.received", material=event.material)


def take_count(change: Change, event: MaterialCounted) -> None:
    material = change.floor.materials[event.material] = _material(change, event.material)
    before = material.stock
    count(change, material, to_amount(event.stock))
    if material.stock != before:
        change.effect.trigger = Text("material.counted", material=event.material)
        change.effect.immediate = material.stock < before


def take_up_material(change: Change, spec: Material, before: Material | None) -> None:
    """Take up what a file says that it did not say `before`."""
    floor = change.floor
    material = floor.materials.setdefault(spec.id, MaterialState(spec))
    material.filed = spec
    if not floor.arrivals:
        # The first file has the stock at the shop's start, which may lie long before this moment.
        material.stock = to_amount(spec.stock)
        material.opening = (material.stock, 0)
    elif before is None or spec.stock != before.stock:
        count(change, material, to_amount(spec.stock))
    old, new = (
        Counter(_expected(change, it) for it in file.receipts) if file else Counter() for file in (before, spec)
    )
    gone, added = old - new, list((new - old).elements())
    is_open, filed = {it.id for it in material.receipts}, {it.id for it in old if it.amount}
    for receipt in [it for it in added if it.id is not None and it.id not in is_open]:
        # Of an old delivery only the file remembers the id.
        if _has_come(material, receipt.id) or (receipt.id in filed and f"receipt {receipt.id}" not in material.stamps):
            added.remove(receipt)
            change.note(Text("material.came_already", receipt=receipt.id))
    named, kept = {it.id for it in (*gone, *added)} - {None}, []
    for receipt in material.receipts:
        # One without an id is known by its time, since a part of it may have come.
        twin = next((it for it in +gone if it[:2] == receipt[:2]), None)
        if twin:
            gone[twin] -= 1
        elif receipt.id not in named:
            kept.append(receipt)
    _set_receipts(change, material, [*kept, *added])


def check_room(floor: Floor) -> None:
    if len(floor.materials) >= MAX_MATERIALS:
        reject(Text("material.limit", place="material", most=MAX_MATERIALS))


def remove_material(change: Change, material_id: str) -> None:
    del change.floor.materials[material_id]
    for kind in (OVERDUE, SHORT):
        change.notice(kind, material_id, None)


def overdue_at(floor: Floor, material: MaterialState) -> int | None:
    """When the next of its receipts will be overdue."""
    return next((it.time + floor.tolerance() + 1 for it in material.receipts if not it.overdue), None)


def miss_receipt(change: Change, material: MaterialState) -> None:
    _set_receipts(change, material, material.receipts, max(change.now, overdue_at(change.floor, material) or 0))
    change.effect.repair_at_once(Text("material.not_delivered", material=material.filed.id))


def forget_receipts(floor: Floor, before: float) -> None:
    for material in floor.materials.values():
        material.stamps = {key: it for key, it in material.stamps.items() if it.received > before or key == "opening"}


def _material(change: Change, material_id: str) -> MaterialState:
    """One that only a routing names begins with no stock; the caller adds it to the floor."""
    floor = change.floor
    if material_id in floor.materials:
        return floor.materials[material_id]
    named = {name: None for product in floor.products.values() for it in product.operations for name in it.consumes}
    if material_id not in named:
        hint = nearest(material_id, [*floor.materials, *named])
        reject(Text("material.unknown", place="material", material=material_id, nearest=hint))
    check_room(floor)
    return MaterialState(Material(id=material_id))


def _has_come(material: MaterialState, receipt_id: str | None) -> bool:
    """All of that receipt, or a part."""
    return receipt_id is not None and f"came {receipt_id}" in material.stamps


def _check_total(amount: int) -> None:
    if amount > to_amount(MAX_TOTAL_AMOUNT):
        reject(Text("input.too_much_material", place="receipts", limit=MAX_TOTAL_AMOUNT))


def _expected(change: Change, receipt: Receipt) -> ExpectedReceipt:
    return ExpectedReceipt(receipt.id, change.timeline.point(receipt.time), to_amount(receipt.quantity))


def _receipts_meant(change: Change, material: MaterialState, amount: int) -> list[ExpectedReceipt]:
    """By a delivery that names none: those that are due, else the next if it is of just that amount."""
    due = [it for it in material.receipts if it.time <= change.at + change.floor.tolerance()]
    alike = [it for it in due or material.receipts[:1] if it.amount == amount]
    return alike[:1] or due


def _settle(change: Change, material: MaterialState, meant: list[ExpectedReceipt], amount: int) -> None:
    """What has come is expected no longer."""
    receipts = list(material.receipts)
    if receipts and not meant:
        change.note(Text("material.settles_nothing", receipts=_worded(change, receipts)))
    for receipt in meant:
        taken, place = min(amount, receipt.amount), receipts.index(receipt)
        amount, receipts[place] = amount - taken, receipt._replace(amount=receipt.amount - taken)
        if taken and receipt.id is not None:
            material.stamps[f"came {receipt.id}"] = change.stamp
        if taken and receipts[place].amount:
            change.note(Text("material.rest_expected", receipt=_worded(change, [receipts[place]])))
    _set_receipts(change, material, receipts)


def _set_receipts(
    change: Change, material: MaterialState, receipts: Iterable[ExpectedReceipt], now: int | None = None
) -> None:
    latest, material_id = (change.now if now is None else now) - change.floor.tolerance(), material.filed.id
    marked = (it._replace(overdue=it.time < latest) for it in receipts if it.amount)
    material.receipts = tuple(sorted(marked, key=lambda it: it.time))
    change.expires_at(overdue_at(change.floor, material))
    overdue = [it for it in material.receipts if it.overdue]
    message = Text("material.overdue", material=material_id, receipts=_worded(change, overdue)) if overdue else None
    change.notice(OVERDUE, material_id, message)


def _worded(change: Change, receipts: Iterable[ExpectedReceipt]) -> list[str] | Text:
    def word(receipt: ExpectedReceipt) -> Text:
        terms = {"receipt": receipt.id, "quantity": quantity_of(receipt.amount)}
        time = change.timeline.text(receipt.time)
        return Text("material.receipt_named" if receipt.id else "material.receipt", time=time, **terms)

    return first_of(list(map(word, receipts)))
