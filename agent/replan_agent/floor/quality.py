"""E_k: each machine's yield over a moving window, smoothed toward the shop file's value."""

from collections import defaultdict

from replan_agent.events import Event, PiecesCounted
from replan_agent.floor.change import Change
from replan_agent.floor.state import MachineState

_SLICES = 100
"""Counts are kept in this many slices of the window, which bounds their number."""


def measured(change: Change, event: PiecesCounted) -> None:
    machine = change.machine(event.machine)
    tally(change, machine, event.operator or machine.operator, event.good, event.scrap)


def tally(change: Change, machine: MachineState, operator: str | None, good: int, scrap: int) -> None:
    if not good and not scrap:
        return
    length = max(1, change.timeline.span(change.floor.policy.quality.window) // _SLICES)
    slice_end = (change.at // length + 1) * length
    for place in reversed(range(len(machine.yields))):
        end, who, had_good, had_scrap = machine.yields[place]
        if (end, who) == (slice_end, operator):
            machine.yields[place] = (end, who, had_good + good, had_scrap + scrap)
            return
    machine.yields.append((slice_end, operator, good, scrap))


def sign_on(change: Change, machine: MachineState, operator: str) -> None:
    if change.is_newest(machine.stamps, "operator") and operator != machine.operator:
        machine.operator = operator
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
            change.effect.trigger = f"The quality of {machine.spec.id} went from {old:.0%} to {new:.0%}"
