"""From the shop's names and units to machines and ticks."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from replan_solver.problem import ResolvedMachine, Step, Window
from replan_solver.shop.calendars import closed_between
from replan_solver.shop.schema import Changeover, Machine, Operation, Product, Shop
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
    """An order's route on these machines. A step that none of them may run has no times."""
    named = {machine.id: names_of(machine) for machine in machines}
    return tuple(
        _step(product, operation, named, pin.get(operation.id)) for operation in route(product, inspect=inspect)
    )


def resolve_machines(
    shop: Shop, machines: Sequence[Machine], timeline: Timeline, since: int, until: int
) -> tuple[ResolvedMachine, ...]:
    """These machines with the shop's changeovers, and with its calendars laid out between the two ticks."""
    used = {machine.calendar for machine in machines}
    closed: dict[str | None, tuple[Window, ...]] = {
        calendar.id: closed_between(calendar, timeline, since, until)
        for calendar in shop.calendars
        if calendar.id in used
    }
    matrices = _matrices_by_name(shop.changeovers)
    no_changeovers: dict[str, dict[str, int]] = {}
    resources = []
    for machine in machines:
        breaks = closed.get(machine.calendar, ())
        resources.append(
            ResolvedMachine(
                id=machine.id,
                quality=machine.quality,
                priority_order=machine.priority_order,
                breaks=merged([*breaks, *_windows(machine.breaks, timeline)]) if machine.breaks else breaks,
                unavailable=merged(_windows(machine.unavailable, timeline)),
                changeovers=next((matrices[name] for name in names_of(machine) if name in matrices), no_changeovers),
            )
        )
    return tuple(resources)


def _step(product: Product, operation: Operation, named: dict[str, tuple[str, ...]], pin: str | None) -> Step:
    if pin is not None:
        named = {machine: names for machine, names in named.items() if pin in names}
    times = _by_machine(operation.time, named)
    if isinstance(operation.setup, dict):
        setups = _by_machine(operation.setup, {machine: named[machine] for machine in times})
    else:
        setups = dict.fromkeys(times, to_ticks(operation.setup)) if operation.setup else {}
    family = product.family or product.id
    return Step(product.id, operation.id, family, times, setups, operation.tool_set, to_ticks(operation.transfer))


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
