"""What keeps some orders from being made. A live floor blocks those and goes on; for one plan it is a fault."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import islice

from replan_solver.errors import nearest, shown
from replan_solver.limits import MAX_FAULTS_SHOWN
from replan_solver.messages import Text, first_of
from replan_solver.problem import AMOUNT, Problem, Step
from replan_solver.shop.references import placed, unknown
from replan_solver.shop.resolving import kind_fault, misfit, names_of, route, to_amount
from replan_solver.shop.schema import Order, Product, Shop
from replan_solver.windows import gaps, merged

_MOST_CIRCLES = 10


def blocking_faults(shop: Shop, products: Mapping[str, Product], *, is_whole: bool) -> Iterator[Text]:
    """Unless the shop `is_whole`, some of its values could not be read, and a lack of anything may be due to that."""
    yield from _rules_that_do_not_combine(shop)
    yield from islice(_unknown_parts(shop), MAX_FAULTS_SHOWN)
    yield from islice(_circles(shop), _MOST_CIRCLES)
    yield from _unknown_materials(shop)
    if is_whole:
        yield from _missing_skills(shop)
        yield from _short_materials(shop, products)


def never_attended(shop: Shop, problem: Problem, until: int) -> list[Text]:
    """The operations for which no operator is ever there while a machine is open, up to the tick."""
    places = {
        (product.id, operation.id): inner
        for place, product in placed("products", shop.products)
        for inner, operation in placed(f"{place}.operations", product.operations)
    }

    @cache
    def is_staffed(machine: int, skill: str) -> bool:
        able = (operator for operator in problem.operators if skill in operator.skills)
        return any(gaps(merged(problem.machines[machine].breaks + it.breaks), 0, until) for it in able)

    def lacks(step: Step, skill: str) -> bool:
        return not any(it.id in step.times and is_staffed(number, skill) for number, it in enumerate(problem.machines))

    faults = (
        Text("input.never_attended", place=f"{places[step.product, step.operation]}.attend", value=shown(skill))
        for step in dict.fromkeys(step for job in problem.jobs for step in job.steps)
        for skill in (step.setup_skill, step.work_skill)
        if skill and lacks(step, skill)
    )
    return list(dict.fromkeys(faults))


def _rules_that_do_not_combine(shop: Shop) -> Iterator[Text]:
    special = []
    for place, machine in placed("machines", shop.machines):
        if fault := kind_fault(machine):
            yield fault.at(place)
        elif machine.unlimited or machine.batch_size:
            special.append(machine)
    for place, product in placed("products", shop.products if special else ()):
        for inner, operation in placed(f"{place}.operations", product.operations):
            able = (machine for machine in special if any(name in operation.time for name in names_of(machine)))
            if fault := next(filter(None, (misfit(operation, machine) for machine in able)), None):
                yield fault.at(inner)


def _needs_by_place(order: Order) -> dict[str, tuple[str, ...]]:
    if isinstance(order.needs, dict):
        return {f"needs.{operation}": parts for operation, parts in order.needs.items()}
    return {"needs": order.needs} if order.needs else {}


def _unknown_parts(shop: Shop) -> Iterator[Text]:
    known = {order.id for order in shop.orders}
    for place, order in placed("orders", shop.orders):
        for inner, parts in _needs_by_place(order).items():
            yield from unknown(f"{place}.{inner}", "order", parts, known)


def _circles(shop: Shop) -> Iterator[Text]:
    """Each at the first of its orders. Those that share an order with one already named are left for later."""
    assemblies = {order.id: (place, order) for place, order in placed("orders", shop.orders) if order.needs}
    rank = {name: number for number, name in enumerate(assemblies)}
    parts = {name: sum(_needs_by_place(order).values(), ()) for name, (_, order) in assemblies.items()}
    while True:
        try:
            TopologicalSorter(parts).prepare()
        except CycleError as error:
            circle = error.args[1][:0:-1]
        else:
            return
        first = circle.index(min(circle, key=rank.__getitem__))
        orders = first_of([*circle[first:], *circle[: first + 1]])
        yield Text("input.circle_of_needs", place=f"{assemblies[circle[first]][0]}.needs", orders=orders)
        for name in circle:
            del parts[name]


def _unknown_materials(shop: Shop) -> Iterator[Text]:
    known = {material.id for material in shop.materials}
    for place, product in placed("products", shop.products):
        for inner, operation in placed(f"{place}.operations", product.operations):
            yield from unknown(f"{inner}.consumes", "material", operation.consumes, known)


def _missing_skills(shop: Shop) -> Iterator[Text]:
    known = {skill for operator in shop.operators for skill in (operator.id, *operator.skills)}
    for place, product in placed("products", shop.products):
        for inner, operation in placed(f"{place}.operations", product.operations):
            setup, work = operation.attend.setup, operation.attend.work
            phases = {"attend": work} if setup == work else {"attend.setup": setup, "attend.work": work}
            for key, skill in phases.items():
                if skill and skill not in known:
                    where = f"{inner}.{key}"
                    yield Text("input.nobody_has_skill", place=where, value=shown(skill), nearest=nearest(skill, known))


def _short_materials(shop: Shop, products: Mapping[str, Product]) -> Iterator[Text]:
    needed: Counter[str] = Counter()
    users: dict[str, dict[str, None]] = defaultdict(dict)
    for order in shop.orders if shop.materials else ():
        for operation in route(products[order.product], inspect=order.inspect) if order.product in products else ():
            for name, each in operation.consumes.items():
                needed[name] += to_amount(each) * order.quantity
                users[name][order.id] = None
    for place, material in placed("materials", shop.materials):
        supplied = to_amount(material.stock) + sum(to_amount(receipt.quantity) for receipt in material.receipts)
        if needed[material.id] > supplied:
            yield Text(
                "input.material_never_comes",
                place=place,
                needed=shown(needed[material.id] / AMOUNT),
                supplied=shown(supplied / AMOUNT),
                orders=first_of(list(users[material.id])),
            )
