"""The whole problem as a CP-SAT model, which can prove a plan best."""

from replan_solver.exact.proving import exact, exact_front

__all__ = ["exact", "exact_front"]
