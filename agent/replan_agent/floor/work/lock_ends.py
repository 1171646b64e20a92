"""When a lock ends by itself."""

from replan_agent.floor.change import Change
from replan_agent.floor.state import Floor, Lock, OrderState
from replan_agent.floor.work.pieces import all_lots, pieces_left
from replan_agent.floor.work.status import task_name
from replan_solver.messages import Text


def set_locks(floor: Floor, order_id: str, locks: list[Lock]) -> None:
    floor.revise(order_id)
    if locks:
        floor.locks[order_id] = tuple(sorted(locks, key=lambda it: it[:2]))
    else:
        floor.locks.pop(order_id, None)


def end_locks(change: Change, order: OrderState) -> None:
    """A lock ends when its task starts, or is no longer to be done. One on a task that is only assumed done stays."""
    floor, order_id = change.floor, order.spec.id
    if order_id not in floor.locks:
        return
    lots, kept = all_lots(order, floor.policy.make_up), []
    for lock in floor.locks[order_id]:
        work = lots[lock.lot].work_at(lock.operation) if lock.lot in lots else None
        name = task_name(order_id, lock.lot, lock.operation)
        if work and work.state in ("running", "finished"):
            if (machine := work.runs[-1].machine) != lock.machine:
                change.note(Text("lock.overruled", task=name, machine=machine, locked=lock.machine))
        elif work and work.state != "omitted" and pieces_left(work) and not order.cancelled and order.closed_at is None:
            kept.append(lock)
            continue
        else:
            change.note(Text("lock.void", task=name))
        change.effect.machines.add(lock.machine)
    set_locks(floor, order_id, kept)
