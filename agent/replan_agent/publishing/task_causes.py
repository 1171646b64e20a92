"""Where one task's time goes once it has all that it needs: waiting for its machine or a person, setup and work."""

from collections.abc import Iterator, Sequence

from replan_agent.publishing.links import Link, PlanView, orders_of, place_of
from replan_solver.plan import Task
from replan_solver.problem import Step, Window
from replan_solver.shop.timeline import to_ticks
from replan_solver.windows import advance, gaps, merged, open_time, overlaps


def causes(view: PlanView, task: Task, ready: int, until: int) -> Iterator[Link]:
    """Their durations add up to the time from `ready` to `until`, which is no earlier than the task's start."""
    yield from _wait(view, task, ready)
    yield from _work(view, task, ready, max(ready, until))


def machines_out(view: PlanView, step: Step, but: str | None) -> Iterator[Link]:
    for key in step.times:
        machine = view.floor.machines[key]
        if key != but and (machine.down or machine.removed):
            facts = {"operation": step.operation, "machine": key, "state": machine.state, "reason": machine.down_reason}
            yield view.link("machine_out", None, machine.down_until, **facts)


def _wait(view: PlanView, task: Task, ready: int) -> Iterator[Link]:
    """The time until its setup begins, less the breaks."""
    machine, resolved = view.floor.machines[task.machine], view.resolved_shop.resolved_machines[task.machine]
    where, begins, breaks = place_of(task), max(ready, task.setup_start), resolved.breaks
    queue = [] if resolved.unlimited else view.queues[task.machine]
    load = [it for it in queue if it is not task and it[5:8] == task[5:8]] if resolved.batch_size else []
    ahead = [it for it in queue[: queue.index(task)] if it.end > ready and it not in load] if queue else []
    back = min(begins, max(ready, machine.down_until or 0))
    free = min(begins, max([back, *(it.end for it in ahead)]))
    down = open_time(breaks, ready, back)
    yield view.link("machine_down", down, machine.down_until, reason=machine.down_reason, **where)
    yield view.link("queue", open_time(breaks, back, free), behind=orders_of(ahead), **where)
    if open_time(breaks, free, begins):
        yield from _hold_up(view, task, free, begins, load)
    elif windows := [it for it in resolved.unavailable if back < it[1] and it[0] < free]:
        yield view.link("machine_out", None, windows[-1][1], state="unavailable", reason=None, **where)
    # A machine that is out lengthens the others' queues, and leaves the work to slower ones.
    step = view.step(task)
    if begins > ready or step.times.get(task.machine, 0) > min(step.times.values(), default=0):
        yield from machines_out(view, step, task.machine)


def _hold_up(view: PlanView, task: Task, since: int, until: int, load: Sequence[Task]) -> list[Link]:
    """Why a free machine does not begin a lot that is there."""
    resolved, step, where = view.resolved_shop.resolved_machines[task.machine], view.step(task), place_of(task)
    ticks, tool_set = open_time(resolved.breaks, since, until), step.tool_set if task.tool_change else None

    def ends_the_wait(moment: int | None) -> bool:
        return moment is not None and since < moment <= until and not open_time(resolved.breaks, moment, until)

    if back := next((end for _, end in resolved.unavailable if ends_the_wait(end)), None):
        return [view.link("unavailable", ticks, back, **where)]
    tool_link = None
    if tool_set:
        if outages := [it.until for it in view.floor.tools[tool_set].outages if ends_the_wait(it.until)]:
            return [view.link("tool_away", ticks, outages[0], tool_set=tool_set, **where)]
        near = [it for it in view.tasks() if since < it.end and it.setup_start < task.setup_start]
        holders = [it for it in near if it.machine != task.machine and view.step(it).tool_set == tool_set]
        limited = view.floor.shop.tool_change.changers is not None
        changing = [it for it in near if limited and it.tool_change and it.start > since]
        is_sure = any(ends_the_wait(it.end) for it in holders)
        if is_sure or (holders and not changing):
            tool_link = view.link("tool", ticks, tool_set=tool_set, behind=orders_of(holders), **where)
        elif changing:
            tool_link = view.link("changer", ticks, behind=orders_of(changing), **where)
        if tool_link and (is_sure or not task.attendance):
            return [tool_link]
    is_out = overlaps(resolved.unavailable, since, task.start)
    if task.attendance and (skill := step.setup_skill if task.attendance[0].phase == "setup" else step.work_skill):
        links = list(_operator(view, task, skill, gaps(resolved.breaks, since, until)))
        if all(link["kind"] != "wait" for link in links) or not (tool_link or is_out):
            return links
    if load and not is_out:
        return [view.link("load", ticks, behind=orders_of(load), **where)]
    return [tool_link or view.link("unavailable" if is_out else "wait", ticks, **where)]


def _work(view: PlanView, task: Task, ready: int, until: int) -> Iterator[Link]:
    breaks, where = view.resolved_shop.resolved_machines[task.machine].breaks, place_of(task)
    step, begins, start = view.step(task), max(ready, task.setup_start), max(ready, task.start)
    changed = advance(breaks, task.setup_start, task.tool_change * to_ticks(view.floor.shop.tool_change.time))
    setup = [it[2:] for it in task.attendance if it.phase == "setup"]
    work = [it[2:] for it in task.attendance if it.phase == "work"]
    is_set_up = min(start, max(begins, setup[-1][1])) if setup else start
    before_setup = gaps(merged([*breaks, *setup]), max(begins, changed), is_set_up) if setup else ()
    after_setup = gaps(breaks, is_set_up, start)
    in_work = gaps(merged([*breaks, *work]), start, min(until, max(start, work[-1][1]))) if work else ()
    yield view.link("closed", until - ready - open_time(breaks, ready, until), **where)
    yield from _operator(view, task, step.setup_skill, before_setup)
    yield view.link("setup", open_time(breaks, begins, is_set_up) - _length(before_setup), **where)
    yield from _operator(view, task, step.work_skill, (*after_setup, *in_work))
    yield view.link("work", open_time(breaks, start, until) - _length(in_work), **where)


def _operator(view: PlanView, task: Task, skill: str | None, windows: Sequence[Window]) -> Iterator[Link]:
    """Time in which the machine is open and nobody is at the task."""
    if not windows:
        return
    skilled = {key: it for key, it in view.resolved_shop.resolved_operators.items() if skill in it.skills}
    since, until, where = windows[0][0], windows[-1][1], place_of(task)
    staffed = merged(window for it in skilled.values() for window in gaps(it.breaks, since, until))
    away = sum(open_time(staffed, *window) for window in windows) if skill else 0
    yield view.link("operator_away", away, skill=skill, **where)
    # Somebody who is free for a while does not begin what they could not stay at.
    busy = [
        other
        for other in view.tasks()
        if other is not task
        and any(it.operator in skilled and since < it.until and it.since < until for it in other.attendance)
    ]
    rest = _length(windows) - away
    if busy:
        yield view.link("operator", rest, skill=skill, behind=orders_of(busy), **where)
    elif rest:
        yield view.link("wait", rest, **where)


def _length(windows: Sequence[Window]) -> int:
    return sum(end - begin for begin, end in windows)
