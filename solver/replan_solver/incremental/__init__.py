"""Changing a current plan: `repair` does what must be done, `improve` what is worth its moves."""

from replan_solver.incremental.improving import improve
from replan_solver.incremental.repairing import repair
from replan_solver.incremental.shifting import right_shift
from replan_solver.incremental.terms import Terms, worth

__all__ = ["Terms", "improve", "repair", "right_shift", "worth"]
