"""Making a current plan fit the present with as little change as it takes."""

from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.repair.completing import repaired
from replan_solver.plan import Plan, TaskKey
from replan_solver.problem import Problem


def repair(
    problem: Problem,
    current: Plan,
    *,
    freeze_until: int,
    unavailable: frozenset[str] = frozenset(),
    restored: frozenset[str] = frozenset(),
    expedited: frozenset[str] = frozenset(),
    unfrozen: frozenset[TaskKey] = frozenset(),
) -> Plan:
    """A valid plan in which every current task that can keeps its lot, its machine and its turn.

    Missing tasks go where they do least harm, behind those whose setups were to begin before `freeze_until`
    and which are not `unfrozen`, as in `Terms`.

    New rush jobs and the orders in `expedited` go ahead of all but earlier rush jobs. `unavailable` names machines
    that went down and tool sets that lost a copy, `restored` machines that are new or back.
    """
    encoded = EncodedPlan(problem, current, expedited)
    return encoded.encoding.plan_of(repaired(encoded, freeze_until, unavailable, restored, expedited, unfrozen))
