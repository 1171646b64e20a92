"""A shop and its plan in a few lines of text."""

from collections.abc import Mapping
from itertools import islice

from replan_solver import Shop, Solution
from replan_solver.evaluation.measures import COUNTS_AND_SHARES
from replan_solver.shop.ahp import Ahp
from replan_solver.shop.timeline import to_ticks
from replan_solver.shop.to_problem import timeline_of
from replan_solver.solving import Front

_LATE_ORDERS_SHOWN = 5


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def contents(shop: Shop) -> str:
    machines, products = counted(len(shop.machines), "machine"), counted(len(shop.products), "product")
    return f"{machines}, {products}, {counted(len(shop.orders), 'order')}"


def objective_values(shop: Shop, measures: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value_text(shop, name, measures[name])}" for name in shop.objective if name in measures)


def summary(shop: Shop, solution: Solution, seconds: float) -> str:
    """The measures, those of the objective first and numbered, then the late orders and the end."""
    tasks = counted(len(solution.document["tasks"]), "task")
    lines = [f"A plan of {tasks} in {seconds:.1f} s{', proven best' if solution.proven else ''}"]
    ranks = {name: f"{rank}." for rank, name in enumerate(dict.fromkeys(shop.objective), 1)}
    for name in ranks | solution.measures:
        note = f"  ({words})" if name == "makespan" and (words := bound_note(solution)) else ""
        lines.append(f"{ranks.get(name, ''):>4} {name:<20} {value_text(shop, name, solution.measures[name])}{note}")
    lines.append(_late_orders(shop, solution.late))
    if shop.start:
        end = timeline_of(shop).moment(to_ticks(solution.measures["makespan"]))
        lines.append(f"The last task ends on {end:%a %Y-%m-%d at %H:%M %Z}")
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


def _late_orders(shop: Shop, late: Mapping[str, float]) -> str:
    if not late:
        return "No order is late"
    worst = [f"{order} by {time:,} {shop.time_unit}" for order, time in islice(late.items(), _LATE_ORDERS_SHOWN)]
    return f"{counted(len(late), 'order')} late: {', '.join(worst)}{', ...' if len(late) > len(worst) else ''}"
