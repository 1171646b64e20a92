"""Operations whose real times differ from the routing."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import Any, NamedTuple

from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.record import Lot, Run, Work
from replan_agent.planning.planner import Planner
from replan_solver.problem import TICKS
from replan_solver.shop.resolving import names_of
from replan_solver.shop.schema import Machine, Operation, Product
from replan_solver.windows import open_time

_FEWEST_RUNS = 3
_LEAST_DIFFERENCE = 0.1
_DAYS_BACK = 21
"""Closed time is not laid out further back."""


class RoutingTime(NamedTuple):
    """One number of a routing. `name` is its machine or group, if it has one."""

    product: str
    operation: str
    field: str
    name: str | None


class _Timed(NamedTuple):
    order: OrderState
    lot: Lot
    work: Work
    run: Run
    end: int


def real_times(planner: Planner, now: float, pause: Callable[[], None]) -> dict[str, Any]:
    """The median of the runs, where there are enough and it differs enough. Times are in the shop's unit."""
    floor, ticks = planner.floor, planner.ticks(now)
    planner.resolved_shop.bring_up_to(ticks)
    samples: dict[tuple[RoutingTime, float], list[float]] = defaultdict(list)
    for key, runs in _runs_by_machine(floor, ticks).items():
        pause()
        machine, pauses = floor.machines[key].spec, planner.resolved_shop.pauses[key]
        for timed in _undisturbed(floor, machine, runs):
            run, operation = timed.run, _operation_of(floor, timed)
            if operation and _is_measured(timed) and run.start > ticks - floor.timeline().span(_DAYS_BACK * 86400):
                took = open_time(pauses, run.start, timed.end) / TICKS
                if took and (sample := _sample(timed.order.spec.product, operation, machine, timed, took)):
                    samples[sample[:2]].append(sample[2])
    compared = {key: values for key, values in samples.items() if len(values) >= _FEWEST_RUNS}
    rows: list[dict[str, Any]] = []
    for (time, routing), values in compared.items():
        real = _rounded(median(values))
        if real > 0 and abs(real - routing) >= round(_LEAST_DIFFERENCE * routing, 6):
            spread = {"least": _rounded(min(values)), "most": _rounded(max(values)), "runs": len(values)}
            rows.append(time._asdict() | spread | {"routing": routing, "real": real})
    rows.sort(key=lambda row: -abs(row["real"] / row["routing"] - 1))
    return {"rows": rows, "compared": len(compared), "unit": floor.shop.time_unit}


def with_time(product: Product, time: RoutingTime, was: float, value: float) -> dict[str, Any] | None:
    """The product as `product.defined` takes it, with that one number changed. None unless it still is `was`."""
    document = product.model_dump(mode="json", exclude_defaults=True)
    operation: dict[str, Any] = next((it for it in document["operations"] if it["id"] == time.operation), {})
    stated = operation.get(time.field)
    if time.name is None and stated == was:
        operation[time.field] = value
    elif isinstance(stated, dict) and stated.get(time.name) == was:
        stated[time.name] = value
    else:
        return None
    return document


def _rounded(time: float) -> float:
    """To three digits, and no finer than a shop file can state."""
    return round(float(f"{time:.3g}"), 3)


def _runs_by_machine(floor: Floor, now: int) -> dict[str, list[_Timed]]:
    runs = defaultdict(list)
    for order in floor.orders.values():
        for lot in order.lots.values():
            for work in lot.work:
                for run in work.runs:
                    runs[run.machine].append(_Timed(order, lot, work, run, now if run.ended is None else run.ended))
    return runs


def _undisturbed(floor: Floor, machine: Machine, runs: Sequence[_Timed]) -> Iterator[_Timed]:
    """Runs that had the machine to themselves, and of an oven's load the member that decides its time."""
    if machine.unlimited:
        yield from runs
        return
    together: list[list[_Timed]] = []
    # One task is often started a moment before the last is reported finished.
    until, slack = 0, floor.tolerance()
    for timed in sorted(runs, key=lambda it: it.run.start):
        if not together or timed.run.start >= until - min(slack, (until - together[-1][-1].run.start) // 10):
            together.append([])
            until = timed.end
        together[-1].append(timed)
        until = max(until, timed.end)
    for load in together:
        if machine.batch_size or len(load) == 1:
            yield max(load, key=lambda it: _planned_work(floor, machine, it))


def _is_measured(timed: _Timed) -> bool:
    """Its start and its end were reported, it went through in one go, and it never had to wait for pieces."""
    _, lot, work, run, _ = timed
    feeders = [it.runs[-1] for it in lot.work[: lot.place_of(work)] if it.runs]
    is_whole = work.state == "finished" and len(work.runs) == 1 and run.resumed_with is None
    was_fed = all(it.ended is not None and it.ended <= run.start for it in feeders)
    return is_whole and was_fed and run.began_by in ("start", "tag") and run.end is not None


def _operation_of(floor: Floor, timed: _Timed) -> Operation | None:
    """As the routing has it today."""
    product = floor.products.get(timed.order.spec.product)
    return next((it for it in product.operations if it.id == timed.work.operation), None) if product else None


def _name_in(times: dict[str, float], machine: Machine) -> str | None:
    return next((name for name in names_of(machine) if name in times), None)


def _counts(machine: Machine, timed: _Timed) -> tuple[int, int]:
    """Pieces, and the fillings of an oven. A finish without good pieces stands for the whole lot."""
    work = timed.work
    pieces = work.counted if work.good_is_final else max(work.counted, work.pieces)
    return pieces, -(-pieces // machine.batch_size) if machine.batch_size else 1


def _stated(operation: Operation | None, machine: Machine) -> tuple[float, float]:
    """The time for a piece and for a lot."""
    if operation is None:
        return 0, 0
    per_piece, per_lot = (
        times.get(_name_in(times, machine) or "", 0) if isinstance(times, dict) else times
        for times in (operation.time, operation.time_per_lot)
    )
    return per_piece, per_lot


def _planned_work(floor: Floor, machine: Machine, timed: _Timed) -> float:
    (per_piece, per_lot), (pieces, fillings) = _stated(_operation_of(floor, timed), machine), _counts(machine, timed)
    return per_piece * pieces + per_lot * fillings


def _sample(
    product: str, operation: Operation, machine: Machine, timed: _Timed, took: float
) -> tuple[RoutingTime, float, float] | None:
    """Which number the run measures, what the routing says, and what it came to."""
    (per_piece, per_lot), (pieces, fillings) = _stated(operation, machine), _counts(machine, timed)
    name = _name_in(operation.time, machine)
    if name is None or not pieces or not (per_piece or per_lot):
        return None
    if per_piece:
        return RoutingTime(product, operation.id, "time", name), per_piece, (took - per_lot * fillings) / pieces
    name = _name_in(operation.time_per_lot, machine) if isinstance(operation.time_per_lot, dict) else None
    return RoutingTime(product, operation.id, "time_per_lot", name), per_lot, took / fillings
