"""A shop as the hybrid flow shop that Song and Zhang's colonies need."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from replan_solver.errors import InputError
from replan_solver.kernels.encoding import Encoding


def stage_numbers(encoding: Encoding) -> list[int]:
    """By machine. Machines that share an operation are one stage, and routes lead only to higher numbers."""
    stage = {name: name for name in encoding.machine_ids}
    for step in encoding.steps:
        first, *others = dict.fromkeys(stage[name] for name in step.times if name in stage)
        if others:
            stage = {name: first if known in others else known for name, known in stage.items()}
    stage_of = {step: next(stage[name] for name in step.times if name in stage) for step in encoding.steps}
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(stage.values(), ()))
    reasons = {}
    for route in dict.fromkeys(job.steps for job in encoding.jobs):
        for before, step in pairwise(route):
            sorter.add(stage_of[step], stage_of[before])
            reason = f"{step.product} goes from operation {before.operation} to {step.operation}"
            reasons[stage_of[before], stage_of[step]] = reason
    try:
        numbers = {name: number for number, name in enumerate(sorter.static_order())}
    except CycleError as error:
        circle = error.args[1]
        raise InputError(
            "aco does not fit this shop: it needs a flow shop, whose routes pass stages of machines in one direction, "
            f"but work comes back to the stage of {circle[0]} when "
            f"{' and '.join(reasons[move] for move in pairwise(circle))}; ga also cuts lots, in any shop"
        ) from None
    return [numbers[stage[name]] for name in encoding.machine_ids]
