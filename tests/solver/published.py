"""The papers' problems, as they ship with the project."""

import json
from pathlib import Path

from replan_solver import Shop, parse_shop

SHOPS = Path(__file__).parents[2] / "config" / "shops"
PAPER_AHP = {"measures": ["makespan", "idle", "quality"], "matrix": [[1, "1/5", "1/3"], [5, 1, 3], [3, "1/3", 1]]}


def published_shop(name: str, **changes) -> Shop:
    return parse_shop(json.loads((SHOPS / f"{name}.json").read_text(encoding="utf-8")) | changes)
