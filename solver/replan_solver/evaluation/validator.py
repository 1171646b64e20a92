"""The judge of plans. It shares no code with the kernels that make them.

Each rule is one comparison of columns, and words are made only for the rows that fail it.
"""

from replan_solver.evaluation.attendance_checks import AttendanceChecks
from replan_solver.evaluation.columns import columns_of
from replan_solver.evaluation.lot_checks import lot_faults
from replan_solver.evaluation.machine_checks import machine_faults, taken_at
from replan_solver.evaluation.material_checks import material_faults
from replan_solver.evaluation.route_checks import locked_rows, route_faults
from replan_solver.evaluation.spans import Spans
from replan_solver.evaluation.tool_checks import tool_faults
from replan_solver.plan import Plan, Task
from replan_solver.problem import Problem


def validate(problem: Problem, plan: Plan) -> list[str]:
    """Every rule that the plan breaks; none if it is valid. Times in the messages are in the shop's unit."""
    c = columns_of(problem, plan)
    ends = c.breaks.advance(c.machine, c.setup_start, c.setup), c.breaks.advance(c.machine, c.start, c.work)
    taken, attendance = taken_at(c), None
    if c.steps.setup_skill.any() or c.steps.work_skill.any() or c.plan.spans.size:
        attendance = AttendanceChecks(c, Spans(c))
        ends = attendance.ends(*ends)
    return [
        *lot_faults(c),
        *machine_faults(c, taken, *ends),
        *route_faults(c, attendance.spans if attendance else None, taken),
        *(attendance.faults() if attendance else ()),
        *tool_faults(c),
        *material_faults(c),
    ]


def missed_locks(problem: Problem, plan: Plan) -> list[tuple[Task, int]]:
    """The tasks that start later than they are locked to, each with that time. A lock can be out of reach."""
    columns = columns_of(problem, plan)
    return [(columns.task_at(row), lock) for row, lock in locked_rows(columns) if columns.start[row] > lock]
