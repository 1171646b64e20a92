"""Steps of a counter that belong to no one order, because the machine's order number changed with them."""

from replan_agent.events.kinds import CounterKind, CountersRead
from replan_agent.floor.counters.readings import CounterReading
from replan_agent.floor.order_numbers import is_among
from replan_agent.floor.state import Floor, MachineState


def spans_orders(
    floor: Floor, machine: MachineState, event: CountersRead, kind: CounterKind, reading: CounterReading, value: int
) -> bool:
    """Counters of jobs tell the orders apart. Where there are any, they decide."""
    roles = {it.role for it in machine.counters.values()} | {it.role for it in event.groups.values()}
    if not event.numbers or value == 0 or "job" in roles:
        return False
    is_other = machine.shown_order is not None and not is_among(machine.shown_order, event.numbers)
    if is_other and event.after_gap:
        return True
    is_first_step = is_other or (bool(machine.starts) and machine.starts[-1][0].moment > reading.moment)
    return is_first_step and abs(value - reading.value) > 1 and value in _earlier_counts(floor, machine, event, kind)


def _earlier_counts(floor: Floor, machine: MachineState, event: CountersRead, kind: CounterKind) -> set[int]:
    """What the shown order's unfinished tasks had counted here. A controller may put that back as it resumes one."""
    counts = set()
    for _, task in machine.starts:
        work = floor.work_at(task)
        if work and not work.finished and is_among(task[0], event.numbers or ()):
            good, scrap = (sum(run.counter[it] for run in work.runs if run.machine == machine.spec.id) for it in (0, 1))
            counts.add({"good": good, "scrap": scrap, "total": good + scrap}[kind])
    return counts
