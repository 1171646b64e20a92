"""What the routing says of one task on one machine, for handlers, which have no resolved shop at hand."""

from collections.abc import Iterable

from replan_agent.floor.state import Floor, OrderState
from replan_solver.messages import Text
from replan_solver.problem import Step
from replan_solver.shop.resolving import misfit, names_of, resolve_steps
from replan_solver.shop.schema import Machine, Operation
from replan_solver.shop.timeline import to_ticks


def operation_of(floor: Floor, order: OrderState, name: str) -> Operation:
    return next(it for it in floor.product_of(order).operations if it.id == name)


def recipe_of(floor: Floor, order: OrderState, name: str) -> str:
    """An operation that the routing no longer has is a recipe of its own."""
    product = floor.product_of(order)
    return next((it.recipe for it in product.operations if it.id == name and it.recipe), f"{product.id}/{name}")


def step_on(floor: Floor, order: OrderState, name: str, machine: Machine) -> Step:
    """A machine that the routing does not name is taken to be like the slowest that it does."""
    operation = operation_of(floor, order, name)
    is_named = not operation.time.keys().isdisjoint(names_of(machine))
    groups = machine.groups if is_named else (max(operation.time, key=operation.time.__getitem__),)
    product = floor.product_of(order).model_copy(update={"operations": (operation,)})
    return resolve_steps(product, [Machine(id=machine.id, groups=groups)], inspect=True, pin={})[0]


def misfits(operation: Operation, machines: Iterable[Machine]) -> list[Text]:
    """Why machines that the operation names cannot take it. Events define the two apart, so such rules can meet."""
    named = (it for it in machines if not operation.time.keys().isdisjoint(names_of(it)))
    return [fault.at(operation.id) for it in named if (fault := misfit(operation, it))]


def wait_after(floor: Floor, order: OrderState, name: str) -> int:
    return next((to_ticks(it.wait) for it in floor.product_of(order).operations if it.wait and it.id == name), 0)
