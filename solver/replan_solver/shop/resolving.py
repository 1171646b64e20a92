"""From the shop's names and units to machines and ticks."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from replan_solver.messages import Text
from replan_solver.problem import AMOUNT, Previous, ResolvedMachine, ResolvedOperator, Step, Window
from replan_solver.shop.calendars import closed_between
from replan_solver.shop.schema import Changeover, Machine, Operation, Operator, Order, Product, Shop
from replan_solver.shop.timeline import Timeline, to_ticks
from replan_solver.windows import merged


def names_of(machine: Machine) -> tuple[str, ...]:
    """What a machine answers to, the name that wins first."""
    return (machine.id, *machine.groups)


def route(product: Product, *, inspect: bool) -> list[Operation]:
    return [operation for operation in product.operations if inspect or not operation.inspection]


def resolve_steps(
    product: Product, machines: Sequence[Machine], *, inspect: bool, pin: Mapping[str, str]
) -> tuple[Step, ...]:
    """An order's route on these machines. A step that none of them may run, or that fits none, has no times."""
    named = {machine.id: names_of(machine) for machine in machines}
    special = [machine for machine in machines if machine.unlimited or machine.batch_size]
    steps = []
    for operation in route(product, inspect=inspect):
        unfit = {machine.id for machine in special if misfit(operation, machine)}
        fitting = {machine: names for machine, names in named.items() if machine not in unfit} if unfit else named
        steps.append(_step(product, operation, fitting, pin.get(operation.id)))
    return tuple(steps)


def kind_fault(machine: Machine) -> Text | None:
    """Placed from the machine."""
    return Text("input.unlimited_oven", place="batch_size") if machine.unlimited and machine.batch_size else None


def misfit(operation: Operation, machine: Machine) -> Text | None:
    """Why the operation's rules do not combine with the machine's. Placed from the operation."""
    if machine.unlimited and machine.batch_size:
        return Text("input.on_unlimited_oven", place="time", machine=machine.id)
    if operation.tool_set and machine.unlimited:
        return Text("input.clash_with_unlimited", place="tool_set", machine=machine.id)
    if machine.batch_size and (operation.tool_set or operation.attend.setup or operation.attend.work):
        return Text("input.clash_with_oven", place="tool_set" if operation.tool_set else "attend", machine=machine.id)
    return None


def resolve_machines(
    shop: Shop, machines: Sequence[Machine], timeline: Timeline, since: int, until: int
) -> tuple[ResolvedMachine, ...]:
    """These machines with the shop's changeovers, and with its calendars laid out between the two ticks."""
    matrices = _matrices_by_name(shop.changeovers)
    no_changeovers: dict[str, dict[str, int]] = {}
    return tuple(
        ResolvedMachine(
            id=machine.id,
            quality=machine.quality,
            priority_order=machine.priority_order,
            breaks=breaks,
            unavailable=merged(_windows(machine.unavailable, timeline)),
            changeovers=next((matrices[name] for name in names_of(machine) if name in matrices), no_changeovers),
            previous=Previous("", "", machine.set_up_for) if machine.set_up_for else None,
            unlimited=machine.unlimited,
            batch_size=machine.batch_size or 0,
        )
        for machine, breaks in zip(machines, _closed_times(shop, machines, timeline, since, until), strict=True)
    )


def resolve_operators(
    shop: Shop, operators: Sequence[Operator], timeline: Timeline, since: int, until: int
) -> tuple[ResolvedOperator, ...]:
    """These operators with the shop's calendars laid out between the two ticks."""
    return tuple(
        ResolvedOperator(operator.id, frozenset((operator.id, *operator.skills)), breaks)
        for operator, breaks in zip(operators, _closed_times(shop, operators, timeline, since, until), strict=True)
    )


def needs_by_operation(order: Order, product: Product) -> dict[str, tuple[str, ...]]:
    """The orders that each operation waits for. A plain list is for the first of the order's route."""
    if isinstance(order.needs, dict):
        return order.needs
    operations = route(product, inspect=order.inspect) if order.needs else []
    return {operations[0].id: order.needs} if operations else {}


def to_amount(quantity: float) -> int:
    return round(quantity * AMOUNT)


def _closed_times(
    shop: Shop, owners: Sequence[Machine | Operator], timeline: Timeline, since: int, until: int
) -> list[tuple[Window, ...]]:
    """Those that have only a calendar share the object."""
    used = {owner.calendar for owner in owners}
    closed: dict[str | None, tuple[Window, ...]] = {
        calendar.id: closed_between(calendar, timeline, since, until)
        for calendar in shop.calendars
        if calendar.id in used
    }
    return [
        merged([*closed.get(owner.calendar, ()), *_windows(owner.breaks, timeline)])
        if owner.breaks
        else closed.get(owner.calendar, ())
        for owner in owners
    ]


def _step(product: Product, operation: Operation, named: dict[str, tuple[str, ...]], pin: str | None) -> Step:
    if pin is not None:
        named = {machine: names for machine, names in named.items() if pin in names}
    times = _by_machine(operation.time, named)
    named = {machine: named[machine] for machine in times}
    return Step(
        product=product.id,
        operation=operation.id,
        family=product.family or product.id,
        times=times,
        setups=_for_each(operation.setup, named),
        tool_set=operation.tool_set,
        transfer=to_ticks(operation.transfer),
        lot_times=_for_each(operation.time_per_lot, named),
        wait=to_ticks(operation.wait),
        send_ahead=operation.send_ahead or 0,
        setup_skill=operation.attend.setup,
        work_skill=operation.attend.work,
        consumes={name: amount for name, each in operation.consumes.items() if (amount := to_amount(each))},
        recipe=operation.recipe,
    )


def _for_each(time: float | Mapping[str, float], named: dict[str, tuple[str, ...]]) -> dict[str, int]:
    if isinstance(time, Mapping):
        return _by_machine(time, named)
    return dict.fromkeys(named, to_ticks(time)) if time else {}


def _by_machine(table: Mapping[str, float], named: dict[str, tuple[str, ...]]) -> dict[str, int]:
    ticks = {}
    for machine, names in named.items():
        for name in names:
            if name in table:
                ticks[machine] = to_ticks(table[name])
                break
    return ticks


def _matrices_by_name(changeovers: Iterable[Changeover]) -> dict[str, dict[str, dict[str, int]]]:
    matrices: dict[str, dict[str, dict[str, int]]] = {}
    for changeover in changeovers:
        matrix = {
            before: {after: to_ticks(time) for after, time in row.items()} for before, row in changeover.times.items()
        }
        for name in changeover.on:
            matrices.setdefault(name, matrix)
    return matrices


def _windows(periods: Iterable[tuple[float | datetime, float | datetime]], timeline: Timeline) -> list[Window]:
    return [(timeline.point(begin), timeline.point(end)) for begin, end in periods]
