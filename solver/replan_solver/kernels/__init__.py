"""The compiled core. docs/design/solver.md says how to build a method on it."""

import importlib
from collections.abc import Callable

_WITH_ENTRIES = (
    "annealing.annealer",
    "dispatching",
    "encoding",
    "greedy.search",
    "repair.reinsert",
    "serial.search",
    "single_machine",
    "tabu.search",
)


def compile_kernels(say: Callable[[str], None] = lambda _: None) -> None:
    """Load every kernel, so that no later call has to wait. `say` is told if some must be compiled first."""
    # NumPy imports these on first use, which would be in the first repair.
    importlib.import_module("numpy.ma")
    importlib.import_module("numpy.random")
    for module in _WITH_ENTRIES:
        importlib.import_module(f"{__name__}.{module}")
    from replan_solver.kernels.runtime.jit import ENTRIES

    if not all(kernel.is_ready() for kernel in ENTRIES):
        say("Compiling the solver for this computer. This happens once and takes about a minute.")
    for kernel in ENTRIES:
        kernel.prepare()
