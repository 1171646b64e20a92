"""The order list as a sheet."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from replan_adapters.reports.sheets import Cell
from replan_solver.messages import Language, Text
from replan_solver.shop.timeline import UNIT_SECONDS

_COLUMNS = ("order", "product", "priority", "state", "quantity", "good", "scrap", "due", "end", "late_by")


def order_sheet(state: Mapping[str, Any], ids: Iterable[str], language: Language) -> dict[str, list[Sequence[Cell]]]:
    """`state` is the state's document. Orders that it no longer has are left out."""
    rows: list[Sequence[Cell]] = [[Text(f"order_sheet.{name}").in_language(language) for name in _COLUMNS]]
    for key in ids:
        if order := state["orders"].get(key):
            words = (Text(f"order_sheet.is_{order[name]}").in_language(language) for name in ("priority", "state"))
            counts = (order[name] for name in ("quantity", "good", "scrap"))
            due, end = (
                order[name] and datetime.fromisoformat(order[name]).replace(microsecond=0) for name in ("due", "end")
            )
            hours_late = round(order["late_by"] * UNIT_SECONDS[state["time_unit"]] / 3600, 2)
            rows.append([key, order["product"], *words, *counts, due, end, hours_late])
    return {Text("order_sheet.title").in_language(language): rows}
