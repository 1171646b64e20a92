"""Writes each machine's next job to the nodes that are mapped for it. Nothing else ever writes to a server."""

import time
from collections.abc import Mapping
from typing import Any

from asyncua import ua

from replan_adapters.sources.opcua.points import Point
from replan_adapters.sources.opcua.space import Space, doubt_of, sample_of
from replan_solver.messages import Text

_CHECK = 2.0
"""Seconds between looks at nodes that should be right. A controller that restarts forgets them."""
_INTEGERS = {"SByte": 8, "Int16": 16, "Int32": 32, "Int64": 64, "Byte": 8, "UInt16": 16, "UInt32": 32, "UInt64": 64}
_RANGES = {
    name: range(2**bits) if name[0] in "BU" else range(-(2 ** (bits - 1)), 2 ** (bits - 1))
    for name, bits in _INTEGERS.items()
} | {"Float": range(2**24), "Double": range(2**53)}
WRITABLE_TYPES = ("String", "LocalizedText", *_RANGES)


class NextJob:
    """Of one machine. `points` are by field of a task: order, operation, product, quantity."""

    def __init__(self, points: Mapping[str, Point]) -> None:
        self.trouble: Text | None = None
        self._points, self._checked, self._rewritten = points, 0.0, 0
        self._wanted: dict[str, Any] | None = None

    async def keep(self, space: Space, task: Mapping[str, Any] | None) -> None:
        """With no task, or one that cannot be written whole, the nodes are cleared."""
        wanted = {field: task[field] if task else None for field in self._points}
        if wanted != self._wanted:
            self._rewritten = 0
        elif time.monotonic() - self._checked < _CHECK:
            return
        self._wanted, self._checked = wanted, time.monotonic()
        points = {field: point for field, point in self._points.items() if point.node is not None}
        troubles = [point.trouble for point in self._points.values() if point.trouble]
        found = await space.data_values([point.node for point in points.values()])
        shown, types, values = {}, {}, {}
        for (field, point), data_value in zip(points.items(), found, strict=True):
            shown[field] = None if doubt_of(data_value) else sample_of(data_value).value or None
            types[field] = await type_of(space, point.node, data_value)
            values[field] = _converted(wanted[field], types[field])
            if types[field] not in WRITABLE_TYPES:
                troubles.append(Text("opcua.node_is", node=point.label, value=doubt_of(data_value) or types[field]))
                del values[field]
            elif values[field] is None:
                troubles.append(Text("opcua.write.unfit", node=point.label, type=types[field], value=wanted[field]))
        if troubles:
            values = {field: _converted(None, types[field]) for field in values}
        differing = [field for field, value in values.items() if (value or None) != shown[field]]
        self._rewritten = self._rewritten + 1 if differing else 0
        if differing and (refusal := await self._write(space, values, types, differing)):
            troubles.append(refusal)
        elif self._rewritten > 2:
            troubles.append(Text("opcua.write.not_kept", node=points[differing[0]].label))
        self.trouble = next(iter(troubles), None)

    async def _write(
        self, space: Space, values: dict[str, Any], types: dict[str, str], differing: list[str]
    ) -> Text | None:
        """The order is cleared first and written last, so a controller that sees one sees the rest of its job."""
        steps = [(field, values[field]) for field in differing if field != "order"]
        if "order" in values:
            steps = [("order", _converted(None, types["order"]))] * bool(steps) + steps + [("order", values["order"])]
        for field, value in steps:
            point, data_type = self._points[field], types[field]
            given = ua.LocalizedText(value) if data_type == "LocalizedText" else value
            # Many controllers refuse a write that brings a status or a time.
            bare = ua.DataValue(ua.Variant(given, ua.VariantType[data_type]), StatusCode=None)
            request = ua.WriteValue(NodeId=point.node, AttributeId=ua.AttributeIds.Value, Value=bare)
            try:
                (status,) = await space.client.uaclient.write(ua.WriteParameters([request]))
            except ua.UaStatusCodeError as error:
                status = ua.StatusCode(error.code)
            if not status.is_good():
                return Text("opcua.write.refused", node=point.label, status=status.name)
        return None


async def type_of(space: Space, node: Any, data_value: Any) -> str:
    """That of its value, since vendors derive types of their own; with no value, the one that it declares."""
    sample = sample_of(data_value)
    if sample.value is not None:
        return f"{sample.data_type}[]" if isinstance(sample.value, list) else sample.data_type
    (declared,) = await space.read([node], ua.AttributeIds.DataType)
    return str(ua.ObjectIdNames.get(declared.Identifier, "?")) if declared and not declared.NamespaceIndex else "?"


def _converted(value: str | int | None, data_type: str) -> str | float | None:
    """None if it does not fit."""
    if data_type not in _RANGES:
        return "" if value is None else str(value)
    text = str(value or 0)
    if not (text.isascii() and text.isdigit() and int(text) in _RANGES[data_type]):
        return None
    return int(text) if data_type in _INTEGERS else float(text)
