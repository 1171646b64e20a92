"""The ways to make a plan, by name. Each is imported when it is asked for, as numba is slow to load."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Protocol

from replan_solver.errors import InputError, parse, shown, suggestion
from replan_solver.methods.parameters import PARAMETERS, Parameters
from replan_solver.plan import Plan, SearchResult
from replan_solver.problem import Problem
from replan_solver.stopping import Stop

DEFAULT_METHOD = "search"
METHODS = {
    "search": "replan_solver.search:search",
    "exact": "replan_solver.exact:exact",
    "pso": "replan_solver.methods.pso:pso",
    "aco": "replan_solver.methods.aco:aco",
    "nspso": "replan_solver.methods.nspso:nspso",
    "ga": "replan_solver.methods.ga:ga",
}
"""Where each is found. One with parameters is a function from those to the method."""

OnProgress = Callable[[float, dict[str, float]], None]
"""Called with the seconds searched and the measures of the best plan so far."""


class NoPlanError(RuntimeError):
    """The shop is in order, but the method came to no valid plan."""


class Method(Protocol):
    """Returns its best plan once `stop` says so. It may ignore `start`, and raises InputError if it does not fit."""

    def __call__(
        self,
        problem: Problem,
        stop: Stop,
        *,
        seed: int,
        threads: int,
        start: Plan | None,
        on_progress: OnProgress | None,
    ) -> SearchResult: ...


def load_method(
    name: str, say: Callable[[str], None] = lambda message: None, parameters: Mapping[str, object] = {}
) -> Method:
    """The method, with its kernels compiled so that none of its search time goes to that.

    It raises InputError when it is called on a problem that does not fit it.
    """
    checked = checked_parameters(name, parameters)
    from replan_solver.kernels import compile_kernels

    method: Method = resolve_name(METHODS[name])(checked) if checked else resolve_name(METHODS[name])
    compile_kernels(say)
    return method


def checked_parameters(name: str, parameters: Mapping[str, object]) -> Parameters | None:
    """Raise InputError for an unknown method or a faulty parameter, without loading anything."""
    if name not in METHODS:
        hint = suggestion(name, METHODS) or f"; the methods are {', '.join(METHODS)}"
        raise InputError(f"unknown method {shown(name)}{hint}")
    if name not in PARAMETERS:
        if parameters:
            raise InputError(f"the method {name} has no parameters; those of {', '.join(PARAMETERS)} can be set")
        return None
    try:
        return parse(PARAMETERS[name], parameters)
    except InputError as error:
        raise error.within(f"parameters of {name}") from None
