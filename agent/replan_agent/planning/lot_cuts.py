"""The lots that a plan has cut. A report names only a lot's number, so the log must hold the sizes."""

from replan_agent.floor.state import Floor
from replan_agent.floor.work.pieces import open_lots
from replan_solver.plan import Plan
from replan_solver.plan_table import table_of
from replan_solver.problem import Problem


def new_cuts(floor: Floor, problem: Problem, plan: Plan) -> dict[str, list[tuple[int, int]]]:
    """Numbers and sizes, for the orders whose unstarted lots the plan has otherwise than the floor."""
    sizes: dict[str, dict[int, int]] = {job.order: {} for job in problem.jobs if len(job.lots) > 1}
    if not sizes:
        return {}
    table = table_of(plan)
    for number, size in dict(zip(table.lot.tolist(), table.quantity.tolist(), strict=True)).items():
        order, lot = table.names.lots[number]
        if order in sizes and lot not in floor.orders[order].lots:
            sizes[order][lot] = size
    make_up = floor.policy.make_up
    return {
        order: sorted(lots.items())
        for order, lots in sizes.items()
        if lots != {number: lot.size for number, lot in open_lots(floor.orders[order], make_up).items()}
    }
