"""The lots that a plan has cut. A report names only a lot's number, so the log must hold the sizes."""

from replan_agent.floor.state import Floor
from replan_agent.floor.work.pieces import open_lots
from replan_solver.plan import Plan
from replan_solver.problem import Problem


def new_cuts(floor: Floor, problem: Problem, plan: Plan) -> dict[str, list[tuple[int, int]]]:
    """Numbers and sizes, for the orders whose unstarted lots the plan has otherwise than the floor."""
    sizes: dict[str, dict[int, int]] = {job.order: {} for job in problem.jobs if len(job.lots) > 1}
    for task in plan if sizes else ():
        if task.order in sizes and task.lot not in floor.orders[task.order].lots:
            sizes[task.order][task.lot] = task.quantity
    make_up = floor.policy.make_up
    return {
        order: sorted(lots.items())
        for order, lots in sizes.items()
        if lots != {number: lot.size for number, lot in open_lots(floor.orders[order], make_up).items()}
    }
