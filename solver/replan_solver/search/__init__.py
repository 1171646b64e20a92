"""Planning from scratch."""

from replan_solver.search.from_scratch import search

__all__ = ["search"]
