"""The lists of job orders and job responses of OPC 40001-3, decoded here for the reason that `scans` gives."""

from typing import Any, Literal, NamedTuple

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import Primitives, struct_from_binary, struct_to_binary, variant_from_binary

ListKind = Literal["OrderAndState", "Response"]

_RESOURCE = "ID:String Description:LocalizedText[]? Use:String? Quantity:String? Units:EUInformation? Rest:Parameter[]?"
_RESOURCES = "Personnel:Resource[]? Equipment:Resource[]? Assets:Resource[]? Materials:Material[]?"
_LAYOUTS = {
    "OrderAndState": "Order:Order State:State[]",
    "Order": "JobOrder:String Description:LocalizedText[]? Masters:WorkMaster[]? Start:DateTime? End:DateTime? "
    f"Priority:Int16? Parameters:Parameter[]? {_RESOURCES}",
    "Response": "ID:String Description:LocalizedText? JobOrder:String Start:DateTime? End:DateTime? State:State[] "
    f"Parameters:Parameter[]? {_RESOURCES}",
    "State": "Path:RelativePath Text:LocalizedText Number:UInt32",
    "Parameter": "ID:String Value:Variant Description:LocalizedText[]? Units:EUInformation? Rest:Parameter[]?",
    "WorkMaster": "ID:String Description:LocalizedText? Parameters:Parameter[]?",
    "Resource": _RESOURCE,
    "Material": "Class:String? Definition:String? Lot:String? " + _RESOURCE.replace("ID:String", "Sublot:String?"),
}
"""The fields of the structures of OPC 10031-4, in their order. `?` marks an optional one."""
_STATES = {3: "running", 4: "interrupted", 5: "ended", 6: "ended"}
_COUNTS = {"total": "ProducedQuantity", "good": "GoodQuantity"}


class JobOrder(NamedTuple):
    id: str
    state: str | None
    orders: tuple[str, ...]
    counts: dict[str, int]


def jobs_of(value: Any, kind: ListKind) -> list[JobOrder]:
    """Raises ValueError."""
    try:
        items = value if isinstance(value, list) else [] if value is None else [value]
        bodies = [it.Body if isinstance(it, ua.ExtensionObject) else struct_to_binary(it) for it in items]
        return [_job(_structure(kind, Buffer(body))) for body in bodies if body]
    except Exception as error:
        raise ValueError(type(error).__name__) from None


def _job(fields: dict[str, Any]) -> JobOrder:
    fields |= fields.get("Order", {})
    given = {it["ID"]: it["Value"] for it in fields.get("Parameters", ())}
    numbers = given.get("OrderNumbers") or []
    orders = [str(it).strip() for it in (numbers if isinstance(numbers, list) else [numbers]) if it]
    counts = {kind: int(given[name]) for kind, name in _COUNTS.items() if given.get(name) is not None}
    # The first state is the top level's.
    state = _STATES.get(fields["State"][0]["Number"]) if fields["State"] else None
    return JobOrder((fields["JobOrder"] or "").strip(), state, tuple(filter(None, orders)), counts)


def _structure(name: str, data: Any) -> dict[str, Any]:
    present, fields = Primitives.UInt32.unpack(data) if "?" in _LAYOUTS[name] else 0, {}
    for field in _LAYOUTS[name].split():
        key, _, kind = field.partition(":")
        if kind.endswith("?"):
            present, is_there = divmod(present, 2)
            if not is_there:
                continue
        element = kind.rstrip("[]?")
        if "[]" in kind:
            fields[key] = [_value(element, data) for _ in range(Primitives.Int32.unpack(data))]
        else:
            fields[key] = _value(element, data)
    return fields


def _value(kind: str, data: Any) -> Any:
    if kind in _LAYOUTS:
        return _structure(kind, data)
    if kind == "Variant":
        return variant_from_binary(data).Value
    if hasattr(Primitives, kind):
        return getattr(Primitives, kind).unpack(data)
    return struct_from_binary(getattr(ua, kind), data)
