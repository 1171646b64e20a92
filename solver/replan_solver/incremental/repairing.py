"""Making a standing plan fit the present with as little change as it takes."""

from replan_solver.kernels.reading import Reading
from replan_solver.kernels.repair.completing import mended
from replan_solver.plan import Plan, TaskKey
from replan_solver.problem import Problem


def repair(
    problem: Problem,
    standing: Plan,
    *,
    freeze_until: int,
    evict: frozenset[str] = frozenset(),
    welcome: frozenset[str] = frozenset(),
    hurry: frozenset[str] = frozenset(),
    unfrozen: frozenset[TaskKey] = frozenset(),
) -> Plan:
    """A valid plan in which every standing task that can keeps its lot, its machine and its turn.

    Missing tasks go where they do least harm, behind those whose setups were to begin before `freeze_until`
    and which are not `unfrozen`, as in `Terms`.

    New rush jobs and the orders in `hurry` go ahead of all but earlier rush jobs. `evict` names machines
    that went down and tool sets that lost a copy, `welcome` machines that are new or back.
    """
    reading = Reading(problem, standing, hurry)
    return reading.encoding.plan_of(mended(reading, freeze_until, evict, welcome, hurry, unfrozen))
