"""Whether a list differs enough to be sent again, and how to say what changed."""

from collections.abc import Callable, Sequence

from replan_agent.floor.work.pieces import all_lots
from replan_agent.floor.work.status import task_name
from replan_agent.planning.planner import Planner
from replan_agent.publishing.dispatch import DispatchList
from replan_agent.publishing.messages import span_text
from replan_agent.publishing.rows import ListRow
from replan_solver.messages import Text
from replan_solver.plan import Task, TaskKey
from replan_solver.shop.timeline import Timeline

AT_WORK = {"idle", "executing", "setup"}
_PRESENCE = {"present", "absent"}
_NAMED = 2
"""Tasks named for each kind of change; the rest are counted."""


def differs_in_work(old: DispatchList, new: DispatchList) -> bool:
    if old.state != new.state or old.until != new.until or len(old.rows) != len(new.rows):
        return True
    for (a, a_details, _), (b, b_details, _) in zip(old.rows, new.rows, strict=True):
        if a_details != b_details or a[:5] != b[:5] or a.tool_change != b.tool_change:
            return True
        if a.attendance != b.attendance and _attendants(a) != _attendants(b):
            return True
    return False


def differs_in_time(old: DispatchList, new: DispatchList, slack: int, now: int) -> bool:
    """For lists of the same work."""
    for (a, _, _), (b, _, _) in zip(old.rows, new.rows, strict=True):
        if a == b:
            continue
        if abs(a.end - b.end) > slack or abs(a.start - b.start) > slack or abs(a.setup_start - b.setup_start) > slack:
            return True
        if a.attendance and _stretches_differ(a, b, slack, now):
            return True
    return False


def differs_in_progress(old: DispatchList, new: DispatchList) -> bool:
    return any(a.progress != b.progress for a, b in zip(old.rows, new.rows, strict=True))


def changes(
    old: DispatchList, new: DispatchList, fate: Callable[[TaskKey], Text], timeline: Timeline, slack: int
) -> list[Text]:
    """What an operator needs to notice. `fate` says what became of a task that left the list."""
    before, after = ({row.task[:3]: row for row in rows} for rows in (old.rows, new.rows))
    kept = [key for key in after if key in before]
    state = [_state_text(new.state)] if old.state != new.state else []
    told = state if {old.state, new.state} - AT_WORK else []
    started = [key for key, row in after.items() if not _waits(row) and (key not in before or _waits(before[key]))]
    told += _some(started, lambda key: Text("list.started", task=task_name(*key)), "started")
    place = {key: number for number, key in enumerate(after, 1)}
    added = [key for key, row in after.items() if key not in before and _waits(row)]
    told += _some(added, lambda key: Text("list.new", task=task_name(*key), position=place[key]), "new")
    told += _some([key for key in before if key not in after], fate, "left")
    for key, former in zip(kept, (key for key in before if key in after), strict=True):
        if key != former and _waits(after[key]):
            told.append(Text("list.comes_before", task=task_name(*key), other=task_name(*former)))
            break
    sizes = {key: after[key].task.quantity for key in kept if after[key].task.quantity != before[key].task.quantity}
    told += _some(list(sizes), lambda key: Text("task.resized", task=task_name(*key), pieces=sizes[key]), "resized")
    if other := next(filter(None, (_other_change(before[key], after[key]) for key in kept)), None):
        told.append(other)
    shift = max((after[key].task.end - before[key].task.end for key in kept), key=abs, default=0)
    if abs(shift) > slack:
        told.append(Text("list.later" if shift > 0 else "list.earlier", span=span_text(timeline.seconds(abs(shift)))))
    return told or state or [Text("list.details")]


def fate_on_machine(planner: Planner, machine: str, key: TaskKey) -> Text:
    if planned := planner.tracker.planned(key):
        code = "list.comes_later" if planned.machine == machine else "task.moved"
        return Text(code, task=task_name(*key), machine=planned.machine)
    return _fate_off_the_plan(planner, key)


def fate_with_operator(planner: Planner, operator: str, key: TaskKey) -> Text:
    if planned := planner.tracker.planned(key):
        stays = any(it.operator == operator for it in planned.attendance)
        return Text("list.comes_later", task=task_name(*key)) if stays else _attended(planned)
    return _fate_off_the_plan(planner, key)


def _fate_off_the_plan(planner: Planner, key: TaskKey) -> Text:
    task, order, work = task_name(*key), planner.floor.orders.get(key[0]), planner.floor.work_at(key)
    if work and work.is_done:
        return Text("list.finished" if work.state == "finished" else "list.assumed", task=task)
    if work and work.state == "running":
        return Text("list.runs_elsewhere", task=task, machine=work.runs[-1].machine)
    if planner.pending_repair.count:
        return Text("list.being_planned", task=task)
    if order and (order.paused or order.cancelled):
        return Text("list.cancelled" if order.cancelled else "list.paused", task=task)
    is_blocked = (
        order and key[0] in planner.published.blocked and key[1] in all_lots(order, planner.floor.policy.make_up)
    )
    return Text("list.blocked" if is_blocked else "task.not_needed", task=task)


def _other_change(old: ListRow, new: ListRow) -> Text | None:
    """Of a task that is on both lists, and still waits."""
    task = new.task
    if not _waits(new):
        return None
    if old.task.machine != task.machine:
        return Text("task.moved", task=task_name(*task.key), machine=task.machine)
    if old.details.locked != new.details.locked:
        return Text("list.locked" if new.details.locked else "list.unlocked", task=task_name(*task.key))
    if (was := old.details.load) and (load := new.details.load) and was.orders != load.orders:
        return Text("list.load", task=task_name(*task.key), orders=list(load.orders))
    has_others = task.attendance and {it.operator for it in task.attendance} != {
        it.operator for it in old.task.attendance
    }
    return _attended(task) if has_others else None


def _attended(task: Task) -> Text:
    operators, name = list(dict.fromkeys(it.operator for it in task.attendance)), task_name(*task.key)
    return Text("list.attended", task=name, operators=operators) if operators else Text("list.unattended", task=name)


def _attendants(task: Task) -> list[tuple[str, str]]:
    return list(dict.fromkeys(it[:2] for it in task.attendance))


def _stretches_differ(a: Task, b: Task, slack: int, now: int) -> bool:
    """What is past may be left out of a running task's attendance."""
    old, new = (
        [max(now, it) for stretch in task.attendance if stretch.until > now for it in stretch[2:]] for task in (a, b)
    )
    return len(old) != len(new) or any(abs(x - y) > slack for x, y in zip(old, new, strict=True))


def _state_text(state: str) -> Text:
    if state in _PRESENCE:
        return Text("list.present" if state == "present" else "list.absent")
    return Text("list.machine_is", state=Text(f"state.{state}"))


def _waits(row: ListRow) -> bool:
    return row.details.status == "waiting"


def _some(keys: Sequence[TaskKey], what: Callable[[TaskKey], Text], rest: str) -> list[Text]:
    told = [what(key) for key in keys[: _NAMED + (len(keys) == _NAMED + 1)]]
    return [*told, Text(f"list.more_{rest}", more=len(keys) - len(told))] if len(keys) > len(told) else told
