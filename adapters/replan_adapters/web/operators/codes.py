"""The codes on a printed list, and what a scanned or typed text stands for."""

from hashlib import blake2b

from replan_agent.floor.state import Floor
from replan_agent.floor.tags import tag_key
from replan_solver.plan import Plan, Task

_DIGITS = 12


def code_of(*names: object) -> str:
    """Digits alone, since a scanner types them alike under any input method, and no barcode of bars holds Chinese."""
    digest = blake2b("\0".join(map(str, names)).encode(), digest_size=8).digest()
    return f"{int.from_bytes(digest) % 10**_DIGITS:0{_DIGITS}}"


def operator_meant(floor: Floor, text: str) -> str | None:
    """By their printed code or their badge; by their id unless an order has it too."""
    badges = {code_of(key): key for key in floor.operators} | floor.badges
    badges |= {tag_key(tag): name for tag, name in floor.policy.badges.items()}
    return badges.get(tag_key(text), text if text in floor.operators and text not in floor.orders else None)


def tasks_meant(floor: Floor, tasks: Plan, text: str) -> list[Task]:
    """One by its code, or all of the order or lot that has this id or tag. Caps Lock changes what a scanner types."""
    is_code = len(text) == _DIGITS and text.isdecimal()
    if is_code and (coded := [task for task in tasks if code_of(*task.key) == text]):
        return coded
    order, lot = (text, None) if text in floor.orders else floor.tags.get(tag_key(text), (None, None))
    orders = {order} if order else {key for key in floor.orders if key.casefold() == text.casefold()}
    return [task for task in tasks if task.order in orders and lot in (None, task.lot)]
