"""Yield and scrap within the window of E_k. Unlike E_k itself they follow each report at once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from replan_agent.analysis.periods import posix
from replan_agent.floor.state import Floor
from replan_agent.store.queries import ScrapReport
from replan_solver.plan import TaskKey

_LATEST = 100


def yield_figures(floor: Floor) -> list[dict[str, Any]]:
    """The machine with the most scrap first."""
    rows: list[dict[str, Any]] = [
        {
            "id": key,
            "quality": machine.quality,
            "good": max(0, sum(row[2] for row in machine.yields)),
            "scrap": max(0, sum(row[3] for row in machine.yields)),
        }
        for key, machine in floor.machines.items()
        if not machine.removed
    ]
    return sorted(rows, key=lambda row: (-row["scrap"], row["quality"]))


def trend_figures(floor: Floor, machine_id: str, history: Sequence[tuple[float, float]], now: float) -> dict[str, Any]:
    """`history` is E_k as it was refreshed, oldest first. Scrap is by the slices of time in which it is kept."""
    machine, timeline = floor.machines[machine_id], floor.timeline()
    since = min(now, max(now - floor.policy.quality.window, min([floor.origin, *(it[0] for it in history)])))
    first = next((quality for time, quality in reversed(history) if time <= since), machine.spec.quality)
    scrap = Counter[int]()
    for end, _, _, pieces in machine.yields:
        scrap[end] += pieces
    return {
        "machine": machine_id,
        "quality": [(since, first), *(it for it in history if it[0] > since), (now, machine.quality)],
        "scrap": [(posix(timeline, min(end, timeline.at(now))), pieces) for end, pieces in scrap.items() if pieces > 0],
    }


def scrap_figures(floor: Floor, reports: Iterable[ScrapReport], now: float) -> dict[str, Any]:
    """The floor says how many pieces each task scrapped; the reports, oldest first, say when and why."""
    told: dict[tuple[TaskKey, str], list[ScrapReport]] = defaultdict(list)
    for report in reports:
        told[report.task, report.machine].append(report)
    rows: list[dict[str, Any]] = []
    since = now - floor.policy.quality.window
    for key, order in floor.orders.items():
        for number, lot in order.lots.items():
            for work in lot.work:
                for run in work.runs:
                    if not run.scrap:
                        continue
                    task = (key, number, work.operation)
                    # An earlier run on this machine has taken its own reports already.
                    left = told[task, run.machine]
                    own = [it for it in left if run is work.runs[-1] or it.received <= run.reported.received]
                    del left[: len(own)]
                    named = {"order": key, "lot": number, "operation": work.operation, "machine": run.machine}
                    parts = _parts(own, run.scrap, run.count_offset[1])
                    if unexplained := run.scrap - sum(pieces for pieces, _ in parts):
                        rows.append(named | _part(unexplained, run.reported.moment, None, run.operator))
                    rows += [named | _part(n, it.received, it.reason, it.operator or run.operator) for n, it in parts]
    rows = sorted((row for row in rows if row["time"] > since), key=lambda row: -row["time"])
    reasons = Counter[str | None]()
    for row in rows:
        reasons[row["reason"]] += row["pieces"]
    return {"latest": rows[:_LATEST], "reasons": reasons.most_common()}


def _part(pieces: int, time: float, reason: str | None, operator: str | None) -> dict[str, Any]:
    return {"pieces": pieces, "time": time, "reason": reason, "operator": operator}


def _parts(reports: Sequence[ScrapReport], scrap: int, offset: int) -> list[tuple[int, ScrapReport]]:
    """Reports state totals, so each stands for what it added, less what a later one took back."""
    totals = []
    for report in reversed(reports):
        scrap = max(0, min(scrap, report.scrap - offset))
        totals.append(scrap)
    totals.reverse()
    added = (total - before for total, before in zip(totals, [0, *totals], strict=False))
    return [(pieces, report) for pieces, report in zip(added, reports, strict=True) if pieces]
