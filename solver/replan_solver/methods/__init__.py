"""The ways to make a plan, by name. Each is imported when it is asked for, as numba is slow to load."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Protocol

from replan_solver.faults import InputError, shown, suggestion
from replan_solver.found import Found
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.stopping import Stop

DEFAULT_METHOD = "search"
METHODS = {"search": "replan_solver.search:search"}

OnProgress = Callable[[float, dict[str, float]], None]
"""Called with the seconds searched and the measures of the best plan so far."""


class Method(Protocol):
    def __call__(
        self,
        problem: Problem,
        stop: Stop,
        *,
        seed: int,
        threads: int,
        start: Plan | None,
        on_progress: OnProgress | None,
    ) -> Found: ...


def load_method(name: str, say: Callable[[str], None] = lambda message: None) -> Method:
    """The method, with the kernels compiled so that none of its search time goes to that."""
    if name not in METHODS:
        hint = suggestion(name, METHODS) or f"; the methods are {', '.join(METHODS)}"
        raise InputError(f"unknown method {shown(name)}{hint}")
    from replan_solver.kernels import compile_kernels

    compile_kernels(say)
    method: Method = resolve_name(METHODS[name])
    return method
