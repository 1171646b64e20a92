"""Part counters. Their last readings are part of the floor, so pieces made while nobody listened count once."""

from replan_agent.events.kinds import CounterGroup, CountersRead, PiecesCounted
from replan_agent.floor.change import Change
from replan_agent.floor.quality import tally
from replan_agent.floor.state import MachineState
from replan_agent.floor.work.facts import Report
from replan_agent.floor.work.history import add_fact
from replan_agent.floor.work.record import Run
from replan_solver.limits import MAX_QUANTITY
from replan_solver.messages import Text
from replan_solver.plan import TaskKey

_MOST_ACROSS_ZERO = 1000
"""A counter that falls has wrapped or was reset only if that leaves it with no more new pieces than this."""
_CORRECTION = 0.05
"""A fall by no more than this share is somebody taking back a miscount."""
_JOB, _PEAK, _GAP = "job", "peak ", "gap"
"""Kept among a group's readings: that it is a job's, what a counter showed before it fell to zero,
and by how much the total has outrun the good pieces."""


def counted(change: Change, event: PiecesCounted) -> None:
    machine = change.machine(event.machine)
    run = _last_run(change, machine, machine.last_task)
    is_late = run is not None and change.stamp.is_before(run.stamp)
    _book(change, machine, event.good, event.scrap, event.operator, earlier=is_late, current=not is_late)


def read(change: Change, event: CountersRead) -> None:
    machine = change.machine(event.machine)
    is_known = bool(machine.counters)
    if event.after_gap:
        machine.counters = {key: it for key, it in machine.counters.items() if _JOB not in it or key in event.groups}
    lifetime = total = scrap = 0
    for key, group in event.groups.items():
        new_job = {"total": 0, "good": 0} if group.role == "job" and is_known else {}
        machine.counters[key] = last = dict(machine.counters.get(key, new_job))
        more_total, more_scrap = _advance(last, group)
        if group.role == "lifetime":
            lifetime = max(lifetime, more_total)
        else:
            total, scrap = total + more_total, scrap + more_scrap
    # Whichever counter is ahead says how many pieces there are.
    lead = machine.lifetime_lead + lifetime - total
    total += max(0, lead) - max(0, machine.lifetime_lead)
    machine.lifetime_lead = lead
    if total or scrap:
        run = _last_run(change, machine, machine.last_task)
        is_late = run is not None and change.stamp.moment < run.stamp.moment
        _book(change, machine, total - scrap, scrap, None, earlier=is_late or event.after_gap, current=not is_late)


def pieces_between(last: int, value: int, wraps_at: tuple[int, ...] = ()) -> int:
    if value >= last:
        return value - last if value - last <= MAX_QUANTITY else 0
    for span in wraps_at:
        if 0 < value + span - last <= min(_MOST_ACROSS_ZERO, span // 16):
            return value + span - last
    was_reset = last - value > _CORRECTION * last and 0 <= value <= _MOST_ACROSS_ZERO
    return value if was_reset else 0


def _advance(last: dict[str, int], group: CounterGroup) -> tuple[int, int]:
    """Bring `last` up to date, and return how many pieces that adds, and how many of them are scrap."""
    more = {}
    for kind, value in group.values.items():
        before = last.get(kind, value)
        if before != value:
            peak = last.pop(_PEAK + kind, 0)
            if value == 0 and before > _MOST_ACROSS_ZERO:
                last[_PEAK + kind] = before
            # A controller that is starting shows zero until it has loaded what it had.
            before = peak if 0 < peak <= value else before
        more[kind], last[kind] = pieces_between(before, value, group.wraps_at), value
    if group.role == "job":
        last[_JOB] = 1
    if "total" not in more:
        return sum(more.values()), more.get("scrap", 0)
    if "scrap" in more or "good" not in more:
        return more["total"], more.get("scrap", 0)
    # Good pieces that the total has yet to show are pieces, and no scrap when it does.
    before = last.get(_GAP, 0)
    last[_GAP] = gap = before + more["total"] - more["good"]
    scrap = max(0, gap) - max(0, before)
    return more["good"] + scrap, scrap


def _book(
    change: Change, machine: MachineState, good: int, scrap: int, operator: str | None, *, earlier: bool, current: bool
) -> None:
    """Pieces belong to the machine's last task, even if another source has finished it, or to those before it."""
    tasks = [*(machine.passed if earlier else ()), *([machine.last_task] if current else ())]
    for task in tasks:
        if task and (good or scrap) and (run := _last_run(change, machine, task)):
            # A counter's clock is not the terminal's, and its pieces cannot precede the run that they go to.
            stamp = change.stamp._replace(stated=None) if change.stamp.is_before(run.stamp) else change.stamp
            names = (task[2], machine.spec.id, task[1])
            report = Report("counted", stamp, *names, good, scrap, operator, machine.operator)
            good, scrap = add_fact(change, change.floor.orders[task[0]], report).surplus
    if current:
        machine.passed = []
    if good or scrap:
        tally(change, machine, operator or machine.operator, good, scrap)
        change.note(Text("count.no_task"))


def _last_run(change: Change, machine: MachineState, task: TaskKey | None) -> Run | None:
    """The task's last run, unless the task has moved on to another machine or is forgotten."""
    work = task and change.floor.work_at(task)
    run = work.runs[-1] if work and work.runs else None
    return run if run and run.machine == machine.spec.id else None
