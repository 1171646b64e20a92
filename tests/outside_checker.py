"""The independent plan checker from the outside test data."""

import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace


@cache
def outside_checker(test_data: Path) -> SimpleNamespace:
    """Its `read_problem(path)` gives a shop document, and `check(shop, plan)` the broken rules and the measures."""
    return SimpleNamespace(**runpy.run_path(str(test_data / "tools" / "check_plan.py")))
