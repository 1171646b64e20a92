"""The tables of shifts, holidays, overtime, downtime and absences."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

from replan_adapters.files.tables.origins import Origins
from replan_adapters.files.tables.table import Row
from replan_solver.errors import item_place, nearest, shown
from replan_solver.messages import Text

_Document = dict[str, Any]

_COMMON = "standard"
"""The calendar of shifts that name none."""
_LONGEST_HOLIDAY = 366
_SHIFT_COLUMNS = {"name": "shift", "start": "from", "end": "to"}


def calendars_in(rows: Mapping[str, Sequence[Row]], owners: Sequence[_Document], origins: Origins) -> list[_Document]:
    """Shifts that name no calendar are those of each machine and operator that names none."""
    calendars: dict[str, _Document] = {}
    places: dict[str, str] = {}
    for row in rows["shifts"]:
        name = row.values.get("calendar", _COMMON)
        calendar = calendars.setdefault(name, {"id": name, "shifts": []})
        place = places.setdefault(name, item_place("calendars", len(places), name))
        origins.add(f"{place}.shifts[{len(calendar['shifts'])}]", row, _SHIFT_COLUMNS)
        shift = {field: row.values[key] for field, key in _SHIFT_COLUMNS.items() if key in row.values}
        calendar["shifts"].append(shift | row.only("days", "breaks"))
        if zone := row.values.get("time_zone"):
            origins.add(f"{place}.time_zone", row, {"": "time_zone"})
            if calendar.setdefault("time_zone", zone) != zone:
                row.table.findings.fault(
                    row.place("time_zone"), Text("table.other_time_zone", zone=calendar["time_zone"])
                )
    if any("calendar" not in row.values for row in rows["shifts"]):
        for owner in owners:
            owner.setdefault("calendar", _COMMON)
    for row in rows["holidays"]:
        for name in _named(row, "calendar", {name: [name] for name in calendars}):
            for day in _days(row):
                _append(calendars[name], "holidays", day, places[name], row, origins)
    for row in rows["overtime"]:
        for name in _named(row, "calendar", {name: [name] for name in calendars}):
            _append(calendars[name], "overtime", [row.values["from"], row.values["to"]], places[name], row, origins)
    for name in calendars.keys() - {owner.get("calendar") for owner in owners}:
        rows["shifts"][0].table.note(Text("table.calendar_unused", calendar=shown(name)))
    return list(calendars.values())


def add_windows(rows: Sequence[Row], key: str, owners: Sequence[_Document], field: str, origins: Origins) -> None:
    """To each machine or operator that a row names, under `field` unless the row has a `kind`."""
    members: dict[str, list[str]] = {}
    for owner in owners:
        for name in (owner["id"], *owner.get("groups", ())):
            members.setdefault(name, []).append(owner["id"])
    placed = {it["id"]: (it, item_place(f"{key}s", index, it["id"])) for index, it in enumerate(owners)}
    for row in rows:
        for name in _named(row, key, members):
            owner, place = placed[name]
            _append(owner, row.values.get("kind", field), [row.values["from"], row.values["to"]], place, row, origins)


def _named(row: Row, key: str, members: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """An empty cell stands for all."""
    if key == "calendar" and not members:
        row.table.findings.fault(row.place(), Text("table.no_shifts"))
        return
    for name in row.values.get(key, members):
        if name not in members:
            row.table.findings.fault(
                row.place(key), Text("table.unknown_name", kind=key, name=shown(name), nearest=nearest(name, members))
            )
        yield from members.get(name, ())


def _days(row: Row) -> list[str]:
    first = row.values["date"]
    length = (row.values.get("to", first) - first).days + 1
    if not 0 < length <= _LONGEST_HOLIDAY:
        row.table.findings.fault(row.place("to"), Text("table.holiday_too_long", first=str(first)))
        return []
    return [(first + timedelta(days=ahead)).isoformat() for ahead in range(length)]


def _append(owner: _Document, field: str, value: object, place: str, row: Row, origins: Origins) -> None:
    listed = owner.setdefault(field, [])
    origins.add(f"{place}.{field}[{len(listed)}]", row)
    listed.append(value)
    row.table.findings.count_window(row)
