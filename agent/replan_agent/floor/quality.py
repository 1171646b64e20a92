"""E_k: each machine's yield over a moving window, smoothed toward the shop file's value."""

from collections import defaultdict
from functools import lru_cache

from replan_agent.events.kinds import Event, PiecesCounted
from replan_agent.floor.change import Change
from replan_agent.floor.hours import shift_end
from replan_agent.floor.state import Floor, MachineState
from replan_solver.messages import Text
from replan_solver.shop.timeline import Timeline

_SLICES = 100
"""Counts are kept in this many slices of the window, which bounds their number."""
_LONGEST_SHIFT = 12 * 3600.0
_HANDOVER = 1800.0
"""Seconds by which an operator may come before a shift, or stay after it."""


def measured(change: Change, event: PiecesCounted) -> None:
    machine = change.machine(event.machine)
    tally(change, machine, event.operator or machine.operator, event.good, event.scrap)


def tally(change: Change, machine: MachineState, operator: str | None, good: int, scrap: int) -> None:
    add_yield(machine, slice_end(change.floor, change.at), operator, good, scrap)


def slice_end(floor: Floor, tick: int) -> int:
    length = _slice_length(floor.policy.quality.window, floor.shop.time_unit)
    return (tick // length + 1) * length


@lru_cache(maxsize=8)
def _slice_length(window: float, unit: str) -> int:
    return max(1, Timeline(0, unit).span(window) // _SLICES)


def add_yield(machine: MachineState, end: int, operator: str | None, good: int, scrap: int) -> None:
    rows = machine.yields
    place = len(rows)
    while place and (row := rows[place - 1])[0] >= end:
        if row[0] == end and row[1] == operator:
            place, good, scrap = place - 1, good + row[2], scrap + row[3]
            del rows[place]
            break
        if row[0] == end and (row[1] or "") < (operator or ""):
            break
        place -= 1
    if good or scrap:
        rows.insert(place, (end, operator, good, scrap))


def sign_on(change: Change, machine: MachineState, operator: str) -> bool:
    """Nobody signs off, so it holds to the end of the shift, or where there is none for as long as the longest."""
    if change.stamp.is_before(machine.stamps.get("operator")):
        return False
    machine.stamps["operator"], handover = change.stamp, change.timeline.span(_HANDOVER)
    end = shift_end(change.floor, machine, change.at + handover)
    until = change.at + change.timeline.span(_LONGEST_SHIFT) if end is None else end + handover
    if until <= change.now:
        sign_off(change, machine)
        return True
    is_another, machine.operator, machine.operator_until = operator != machine.operator, operator, until
    change.expires_at(until)
    if is_another:
        change.effect.machines.add(machine.spec.id)
        change.effect.reported += machine.running if change.floor.operators else []
        _regrade(change, machine)
    return True


def sign_off(change: Change, machine: MachineState) -> None:
    machine.operator = machine.operator_until = None
    _regrade(change, machine)


def refresh(change: Change, _: Event) -> None:
    policy = change.floor.policy.quality
    oldest = change.now - change.timeline.span(policy.window)
    for machine in change.floor.machines.values():
        machine.yields = [row for row in machine.yields if row[0] > oldest]
        by_operator = defaultdict(list)
        for row in machine.yields:
            by_operator[row[1]].append(row)
        machine.quality = _smoothed(machine.yields, machine.spec.quality, policy.prior_pieces)
        machine.operator_quality = {
            operator: _smoothed(rows, machine.quality, policy.prior_pieces)
            for operator, rows in by_operator.items()
            if operator is not None
        }
        _regrade(change, machine)
    change.floor.quality_refreshed = change.stamp.received


def _smoothed(rows: list[tuple[int, str | None, int, int]], prior: float, prior_pieces: float) -> float:
    # A correction of an earlier count is negative, and may outlive what it corrects.
    good, scrap = max(0, sum(row[2] for row in rows)), max(0, sum(row[3] for row in rows))
    return round((good + prior * prior_pieces) / (good + scrap + prior_pieces), 4)


def _regrade(change: Change, machine: MachineState) -> None:
    old, new = machine.planned_quality, machine.operator_quality.get(machine.operator or "", machine.quality)
    if new != old and abs(new - old) >= change.floor.policy.quality.threshold:
        machine.planned_quality = new
        if not machine.removed:
            change.effect.regraded.add(machine.spec.id)
            change.effect.trigger = Text(
                "machine.quality_changed", machine=machine.spec.id, old=round(100 * old), new=round(100 * new)
            )
