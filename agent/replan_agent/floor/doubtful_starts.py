"""Started work that breaks a rule of the shop. The floor is right, but a wrong tap looks just the same."""

from replan_agent.floor.needs import needs_of
from replan_agent.floor.state import Floor, MachineState, OrderState
from replan_agent.floor.work.pieces import pieces_left
from replan_agent.floor.work.routing import recipe_of
from replan_solver.messages import Text, first_of
from replan_solver.shop.schema import Operation

MISLOADED, WITHOUT_PARTS = "oven.misloaded", "task.without_parts"


def doubts_about_running_work(floor: Floor) -> dict[tuple[str, str], Text]:
    """Alerts, by kind and subject."""
    alerts = {}
    for key, machine in floor.machines.items():
        if machine.running and (doubt := impossible_load(floor, machine)):
            alerts[MISLOADED, key] = doubt
        for order_id, _, operation in machine.running:
            if doubt := missing_parts(floor, floor.orders[order_id], operation):
                alerts[WITHOUT_PARTS, order_id] = doubt
    return alerts


def impossible_load(floor: Floor, machine: MachineState) -> Text | None:
    oven, room = machine.spec.id, machine.spec.batch_size
    if not room or len(machine.running) < 2:
        return None
    recipes = sorted({recipe_of(floor, floor.orders[order], operation) for order, _, operation in machine.running})
    if len(recipes) > 1:
        return Text("doubt.recipes", machine=oven, recipes=first_of(recipes))
    pieces = sum(pieces_left(work) for work in map(floor.work_at, machine.running) if work)
    return Text("doubt.overfull", machine=oven, pieces=pieces, room=room) if pieces > room else None


def missing_parts(floor: Floor, order: OrderState, operation: str) -> Text | None:
    needed = needs_of(order).get(operation, ()) if order.spec.needs else ()
    parts = [key for key in needed if key in floor.orders and floor.orders[key].closed_at is None]
    return Text("doubt.parts", order=order.spec.id, operation=operation, parts=first_of(parts)) if parts else None


def missing_skill(floor: Floor, operation: Operation, operator: str | None) -> Text | None:
    """A setter may report the start of work that another attends."""
    skill, known = operation.attend.work, floor.operators.get(operator or "")
    if skill is None or known is None or not {skill, operation.attend.setup}.isdisjoint((operator, *known.spec.skills)):
        return None
    return Text("doubt.skill", operator=operator, skill=skill)
