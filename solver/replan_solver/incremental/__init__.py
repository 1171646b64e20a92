"""Changing a current plan: `repair` does what must be done, `improve` what is worth its moves."""

from replan_solver.incremental.improving import SearchState, improve, improve_further
from replan_solver.incremental.repairing import repair
from replan_solver.incremental.shifting import right_shift
from replan_solver.incremental.terms import Terms, worth

__all__ = ["SearchState", "Terms", "improve", "improve_further", "repair", "right_shift", "worth"]
