"""Reading what format 1 stored: there a lot had one position on its route, and no report was kept."""

from typing import Any

from pydantic import TypeAdapter

from replan_agent.events.entry import Entry
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.assumptions import derive_states
from replan_agent.floor.work.pieces import count_pieces, pieces_after
from replan_agent.floor.work.record import Lot, Run, Work, route_of
from replan_solver.messages import as_text

_FLOOR = TypeAdapter(Floor)
_HAD_NO_EFFECT = (
    "the task is finished already",
    "a newer report on this task stands",
    "newer counts for this task stand",
)
_RUN_FIELDS = ("operator", "end", "good", "scrap", "progress_at")


def read_floor(document: dict[str, Any], taken: float) -> Floor:
    """From a snapshot's JSON."""
    lots = {key: order.pop("lots") for key, order in document["orders"].items()}
    for order in document["orders"].values():
        order["record"] = {"quantity": order["spec"]["quantity"], "route": [], "inspect": order["spec"]["inspect"]}
    for machine in document["machines"].values():
        machine["running"], machine["yields"] = [], sorted(machine["yields"], key=lambda row: (row[0], row[1] or ""))
        machine["counters"] = {key: _counter_group(it, taken) for key, it in machine["counters"].items()}
    document["calendars"] = {calendar["id"]: calendar for calendar in document["shop"]["calendars"]}
    document["notices"] = {kind: notices for kind, notices in document["notices"].items() if notices}
    floor = _FLOOR.validate_python(document)
    now = floor.next_expiry = floor.timeline().at(taken)
    for key, order in floor.orders.items():
        order.record.route = route_of(floor.product_of(order))
        for number, lot in lots[key].items():
            _add_lot(floor, order, int(number), lot, now)
    for tag, (order_id, lot_number) in floor.tags.items():
        floor.orders[order_id].tags[tag] = lot_number
    for machine in floor.machines.values():
        machine.running.sort()
        machine.starts.sort(key=lambda start: (start[1] == machine.last_task, start[0].moment))
        if machine.down:
            machine.breakdowns.append((machine.stamps.get("down", Stamp(None, taken)), None))
        if machine.operator:
            machine.operator_until = now + floor.timeline().span(12 * 3600)
    return floor


def as_it_was_meant(entry: Entry) -> Entry:
    """A logged report keeps the meaning that its result gave it."""
    if entry.status == "rejected":
        entry.unfit = entry.reason or as_text("rejected")
    elif entry.type in ("task.started", "task.progress", "task.finished"):
        entry.data = {"lot": 1} | entry.data
        if entry.reason in _HAD_NO_EFFECT and entry.type != "task.finished":
            entry.unfit = entry.reason
    return entry


def _counter_group(old: dict[str, int], taken: float) -> dict[str, Any]:
    kinds = [kind for kind in ("good", "scrap", "total") if kind in old]
    readings = {kind: {"value": old[kind], "moment": taken, "former": old.get(f"peak {kind}")} for kind in kinds}
    return {"readings": readings, "role": "job" if "job" in old else "plain", "inferred_scrap": old.get("gap", 0)}


def _add_lot(floor: Floor, order: OrderState, number: int, old: dict[str, Any], now: int) -> None:
    size, record = old["size"], order.record
    lot = record.lots[number] = Lot(size, "make_up") if old["make_up"] else Lot(size, released=size)
    order.lots_as_shown[number] = (size, old["make_up"])
    known = {work["operation"]: work for work in old["work"]}
    last = max((place for place, step in enumerate(record.route) if step.operation in known), default=-1)
    for place, step in enumerate(record.route):
        if step.operation in known:
            lot.work.append(_work(known[step.operation]))
        elif place > last and not old["done"]:
            lot.work.append(record.new_work(step))
    for work in lot.work:
        # No more pieces left an operation than had reached it.
        count_pieces(lot)
        work.split_off = max(0, pieces_after(work) - work.pieces)
    count_pieces(lot)
    derive_states(floor, order, number, lot, now)
    for work in lot.work:
        if work.runs:
            run, task = work.runs[-1], (order.spec.id, number, work.operation)
            machine = floor.machines[run.machine]
            machine.running += [task] * (work.state == "running")
            machine.starts += [(run.stamp, task)] * (work.state == "running" or task == machine.last_task)


def _work(old: dict[str, Any]) -> Work:
    # What was passed without a report then raises no alert now.
    work = Work(old["operation"], unreported=not old["runs"], good_is_final=old["good_is_final"] and old["finished"])
    for it in old["runs"]:
        stamp, counts_stamp = Stamp(*it["stamp"]), it["counts_stamp"] and Stamp(*it["counts_stamp"])
        run = Run(it["machine"], it["start"], stamp, counts_stamp or stamp, **{name: it[name] for name in _RUN_FIELDS})
        run.counts_stamp, run.counter, run.tallied = counts_stamp, tuple(it["counter"]), tuple(it["tallied"])
        run.restarted = run.end is None
        work.runs.append(run)
    if work.runs and old["finished"]:
        work.finished = work.runs[-1].reported
    return work
