"""Shops, plans and the search for good ones. The names listed here are the public API."""

from replan_solver.errors import InputError
from replan_solver.methods import NoPlanError
from replan_solver.shop.parsing import parse_shop
from replan_solver.shop.plan_checking import Verdict, check
from replan_solver.shop.schema import Shop
from replan_solver.solving import Solution, solve

__all__ = ["InputError", "NoPlanError", "Shop", "Solution", "Verdict", "check", "parse_shop", "solve"]
