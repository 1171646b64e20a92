"""Planning from scratch."""

from replan_solver.search.searching import search

__all__ = ["search"]
