"""What a page needs of a task beyond its row on a list: where its lot is, and what a report would bring about."""

from typing import Any

from replan_adapters.web.operators.codes import code_of
from replan_agent.floor.needs import needs_of
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.pieces import all_lots, pieces_left
from replan_agent.floor.work.record import Lot, Work
from replan_agent.floor.work.whereabouts import whereabouts
from replan_agent.planning.planner import Planner
from replan_agent.publishing.stock_claims import StockClaims
from replan_solver.plan import TaskKey


def card_of(planner: Planner, claims: StockClaims, key: TaskKey, machine: str, now: int) -> dict[str, Any] | None:
    """None if the floor has moved on since the list was made, and the task is no more."""
    floor, order = planner.floor, planner.floor.orders.get(key[0])
    lot = all_lots(order, floor.policy.make_up).get(key[1]) if order else None
    work = lot.work_at(key[2]) if lot else None
    if order is None or lot is None or work is None or machine not in floor.machines:
        return None
    before = [it for it in lot.work[: lot.place_of(work)] if it.needed]
    unfinished = [it for it in before if not (it.is_done or it.unreported) and (it.runs or pieces_left(it))]
    run = work.runs[-1] if work.state == "running" else None
    good, scrap = (run.good, run.scrap) if run else (0, 0)
    # Reports go on counting the pieces that were split off as good, but the operator no longer has them.
    gone = max(0, min(good, work.split_off - (work.good - good)))
    offset = run.count_offset if run else (0, 0)
    return {
        "code": code_of(*key),
        "split_off": gone,
        "good": good - gone,
        "scrap": scrap,
        "offset": (offset[0] + gone, offset[1]),
        "done_before": work.counted - good - scrap,
        "spare": max(0, sum(it.alive for it in order.lots.values()) - order.record.quantity),
        "make_up": floor.policy.make_up,
        "before": [it.operation for it in before],
        "unfinished": [it.operation for it in unfinished],
        "skips": [it.operation for it in unfinished if not it.runs],
        "where": _where(planner, key, before, now),
        **({} if work.runs else _lacking(floor, order, lot, work, now)),
        "materials": () if work.runs else claims.lacking(planner, key, work.pieces),
        **_turn(planner, key, machine),
    }


def _where(planner: Planner, key: TaskKey, before: list[Work], now: int) -> dict[str, Any]:
    where, text = whereabouts(planner.floor, key, now), planner.floor.timeline().text
    planned = planner.tracker.planned((key[0], key[1], where.operation)) if where.operation else None
    until = (
        where.until
        if where.state in ("here", "cooling") or not before
        else _end_of(planner, (*key[:2], before[-1].operation), now)
    )
    return {
        "state": where.state,
        "operation": where.operation,
        "machine": planned.machine if planned and where.state == "waiting" else where.machine,
        "pieces": where.pieces,
        "until": None if until is None else text(until),
    }


def _end_of(planner: Planner, key: TaskKey, now: int) -> int | None:
    work, planned = planner.floor.work_at(key), planner.tracker.planned(key)
    if work and work.state == "running":
        return planner.tracker.running(now).end_of(key)
    return planned.end if planned else None


def _lacking(floor: Floor, order: OrderState, lot: Lot, work: Work, now: int) -> dict[str, Any]:
    """What else a task that has not begun waits for."""
    needed = (floor.orders.get(key) for key in needs_of(order).get(work.operation, ()))
    is_held = order.release > now and not any(it.runs for it in lot.work)
    return {
        "parts": [it.spec.id for it in needed if it and (it.closed_at is None or it.closed_at > now)],
        "release": floor.timeline().text(order.release) if is_held else None,
    }


def _turn(planner: Planner, key: TaskKey, machine_id: str) -> dict[str, Any]:
    machine, planned = planner.floor.machines[machine_id], planner.tracker.planned(key)
    spec, first = machine.spec, next(iter(planner.tracker.queues.get(machine_id, ())), None)
    is_next = first is not None and first.key == key
    if spec.batch_size and first and planned:
        is_next = (first.machine, first.start) == (planned.machine, planned.start)
    return {
        "is_next": spec.unlimited or is_next,
        "machine_is_busy": bool(machine.running) and not spec.unlimited,
        "machine_is_down": machine.down,
    }
