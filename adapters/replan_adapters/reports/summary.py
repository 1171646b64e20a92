"""A shop and its plan in a few lines of text."""

from collections.abc import Iterator, Mapping

from replan_adapters.reports.result import SolveResult
from replan_adapters.reports.view import MachineUse, PlanView
from replan_solver import Shop, Solution
from replan_solver.evaluation.measures import COUNTS_AND_SHARES, units
from replan_solver.problem import TARDINESS_WEIGHT
from replan_solver.shop.ahp import Ahp
from replan_solver.shop.schema import RANK
from replan_solver.shop.timeline import to_ticks
from replan_solver.shop.to_problem import timeline_of
from replan_solver.solving import Front

_LATE_ORDERS_SHOWN = 5
_OPERATORS_SHOWN = 3


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def contents(shop: Shop) -> str:
    counts = {"machine": len(shop.machines), "product": len(shop.products), "order": len(shop.orders)}
    counts |= {noun: len(it) for noun, it in (("operator", shop.operators), ("material", shop.materials)) if it}
    return ", ".join(counted(count, noun) for noun, count in counts.items())


def loads_note(oven: MachineUse) -> str:
    size = oven.machine.batch_size
    room = sum(-(-load.pieces // size) for load in oven.turns) * size
    full = f", {sum(load.pieces for load in oven.turns) / room:.0%} full" if room else ""
    return counted(len(oven.turns), "load") + full


def objective_values(shop: Shop, measures: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value_text(shop, name, measures[name])}" for name in shop.objective if name in measures)


def summary(result: SolveResult) -> str:
    """The measures, those of the objective first and numbered, then the late orders and the end."""
    shop, solution, seconds = result.shop, result.solution, result.seconds
    tasks = counted(len(solution.document["tasks"]), "task")
    lines = [f"A plan of {tasks} in {seconds:.1f} s{', proven best' if solution.proven else ''}"]
    ranks = {name: f"{rank}." for rank, name in enumerate(dict.fromkeys(shop.objective), 1)}
    for name in ranks | solution.measures:
        note = f"  ({words})" if name == "makespan" and (words := bound_note(solution)) else ""
        lines.append(f"{ranks.get(name, ''):>4} {name:<20} {value_text(shop, name, solution.measures[name])}{note}")
    if shop.operators or any(machine.batch_size for machine in shop.machines):
        lines += _operators_and_ovens(result.view)
    lines.append(_late_orders(shop, solution.late))
    if shop.start:
        end = timeline_of(shop).moment(to_ticks(solution.measures["makespan"]))
        waits = solution.measures["makespan"] > max((task["end"] for task in solution.document["tasks"]), default=0)
        lines.append(f"The last {'wait' if waits else 'task'} ends on {end:%a %Y-%m-%d at %H:%M %Z}")
    return "\n".join(lines)


def value_text(shop: Shop, name: str, value: float) -> str:
    return f"{round(value, 4):,}" + ("" if name in COUNTS_AND_SHARES else f" {shop.time_unit}")


def bound_note(solution: Solution) -> str:
    if not solution.bound:
        return ""
    gap = solution.measures["makespan"] / solution.bound - 1
    if gap > 0 and solution.proven:
        return f"lower bound {solution.bound:,} if nothing else counted"
    return f"{gap:.1%} above the lower bound of {solution.bound:,}" if gap > 0 else "at the lower bound"


def judgements(ahp: Ahp) -> str:
    weights = ", ".join(f"{name} {weight:.2f}" for name, weight in ahp.weights().items())
    return f"AHP weights: {weights}; consistency ratio {ahp.consistency_ratio():.3f}"


def choice(shop: Shop, front: Front) -> str:
    size = f"{'The whole' if front.complete else 'A'} front of {counted(len(front.solutions), 'plan')}"
    return (
        f"{size}, numbered from 0; the {'AHP weights choose' if shop.ahp else 'objective chooses'} plan {front.chosen}"
    )


def front_summary(shop: Shop, front: Front) -> str:
    lines = [choice(shop, front)]
    for name in front.measures:
        values = [solution.measures[name] for solution in front.solutions]
        lines.append(f"     {name:<20} from {round(min(values), 4):,} to {value_text(shop, name, max(values))}")
    return "\n".join(lines)


def _operators_and_ovens(view: PlanView) -> Iterator[str]:
    busiest = sorted(view.operators, key=lambda use: -use.time("setup", "work"))[:_OPERATORS_SHOWN]
    if times := [f"{it.operator.id} {units(it.time('setup', 'work')):,} {view.shop.time_unit}" for it in busiest]:
        yield f"Busiest operators: {', '.join(times)}"
    yield from (f"{oven.machine.id}: {loads_note(oven)}" for oven in view.ovens if oven.turns)


def _late_orders(shop: Shop, late: Mapping[str, float]) -> str:
    if not late:
        return "No order is late"
    weights: dict[str, float] = {}
    if any(order.weight is not None for order in shop.orders):
        weights = {it.id: TARDINESS_WEIGHT[RANK[it.priority]] if it.weight is None else it.weight for it in shop.orders}
    worst = [
        f"{order} by {late[order]:,} {shop.time_unit}" + (f" (weight {weights[order]:g})" if weights else "")
        for order in sorted(late, key=lambda order: -late[order] * weights.get(order, 1))[:_LATE_ORDERS_SHOWN]
    ]
    return f"{counted(len(late), 'order')} late: {', '.join(worst)}{', ...' if len(late) > len(worst) else ''}"
