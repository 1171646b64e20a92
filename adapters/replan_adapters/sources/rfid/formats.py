"""The JSON of Zebra FX and Impinj R700 readers, and EPCIS 2.0. Each message shows by its shape which it is."""

import base64
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from replan_solver.errors import shown
from replan_solver.limits import MAX_ID_LENGTH
from replan_solver.messages import Text

_MILLISECONDS_FROM = 1e11
"""As seconds this would be past the year 5000."""


class Read(NamedTuple):
    tag: str
    reader: str | None = None
    """Its name, or a read point."""
    antenna: str | None = None
    """Its number, or the business step at a read point."""
    stamp: float | None = None
    """POSIX seconds by the reader's own clock."""
    rssi: float | None = None


class PassedOver(NamedTuple):
    """Something well-formed that says nothing about where a tag is."""

    what: str


def items_of(document: object) -> list[Any]:
    """The reports in a message. Raises ValueError."""
    if is_epcis_document(document):
        events = _at(document, "epcisBody", "eventList")
        if events is None:
            events = _at(document, "epcisBody", "queryResults", "resultsBody", "eventList")
        if not isinstance(events, list):
            raise ValueError(Text("reader.no_list", place="epcisBody.eventList"))
        return events
    return document if isinstance(document, list) else [document]


def tags_in(item: object) -> int:
    """How many reads a report comes to at most, without reading them."""
    lists = [item.get(key) for key in ("epcList", "childEPCs")] if isinstance(item, dict) else []
    return max(1, sum(len(it) for it in lists if isinstance(it, list)))


def is_epcis_document(document: object) -> bool:
    return isinstance(document, dict) and "epcisBody" in document


def reads_in(item: object) -> list[Read] | PassedOver:
    """Raises ValueError, worded for the integrator."""
    if isinstance(item, dict):
        if "eventType" in item or "tagInventoryEvent" in item:
            return _impinj(item)
        if "eventTime" in item or str(item.get("type")).endswith("Event"):
            return _epcis(item)
        if isinstance(item.get("data"), dict):
            return _zebra(item, item["data"])
    raise ValueError(Text("reader.unknown_format"))


def _zebra(item: dict[str, Any], data: dict[str, Any]) -> list[Read] | PassedOver:
    if "idHex" not in data:
        # Handhelds send their reads in another shape, which must not pass for a heartbeat.
        if "tagData" in data or item.get("type") in (None, "SIMPLE", "INVENTORY", "PORTAL", "CONVEYOR", "CUSTOM"):
            raise ValueError(Text("reader.missing", place="data.idHex"))
        return PassedOver(f"Zebra's {shown(item['type'])} events")
    reader = _name(data.get("hostName") or item.get("hostName") or data.get("MAC"))
    stamp, rssi = _stamp(item.get("timestamp"), "timestamp"), _number(data.get("peakRssi"), "data.peakRssi")
    return [Read(_tag(data["idHex"], "data.idHex"), reader, _name(data.get("antenna")), stamp, rssi)]


def _impinj(item: dict[str, Any]) -> list[Read] | PassedOver:
    if item.get("eventType", "tagInventory") != "tagInventory":
        return PassedOver(f"Impinj's {shown(item['eventType'])} events")
    event = item.get("tagInventoryEvent")
    if not isinstance(event, dict):
        raise ValueError(Text("reader.missing", place="tagInventoryEvent"))
    if event.get("epcHex") is None and isinstance(event.get("epc"), str):
        try:
            tag = base64.b64decode(event["epc"] + "=" * (-len(event["epc"]) % 4), b"-_", validate=True).hex()
        except ValueError:
            raise ValueError(
                Text("reader.not_base64", place="tagInventoryEvent.epc", value=shown(event["epc"]))
            ) from None
    else:
        tag = event.get("epcHex", "")
    rssi = _number(event.get("peakRssiCdbm"), "tagInventoryEvent.peakRssiCdbm")
    place = _name(item.get("hostname")), _name(event.get("antennaPort"))
    stamp = _stamp(item.get("timestamp"), "timestamp")
    return [Read(_tag(tag, "tagInventoryEvent.epcHex"), *place, stamp, None if rssi is None else rssi / 100)]


def _epcis(event: dict[str, Any]) -> list[Read] | PassedOver:
    if event.get("type") not in ("ObjectEvent", "AggregationEvent"):
        return PassedOver(f"EPCIS events of the type {shown(event.get('type'))}")
    if "errorDeclaration" in event or event.get("action") == "DELETE":
        return PassedOver("EPCIS events that delete something or declare an error")
    tags, point = list(_epcs(event)), _name(_at(event, "readPoint", "id") or _at(event, "bizLocation", "id"))
    if not tags:
        return PassedOver("EPCIS events that name no single tag")
    # A step is a bare word, or the same at the end of a URN or an address.
    step = (
        str(event.get("bizStep") or "").rpartition(":")[2].rpartition("/")[2].removeprefix("BizStep-")[:MAX_ID_LENGTH]
    )
    stamp = _stamp(event.get("eventTime"), "eventTime")
    return [Read(tag, point, step or None, stamp) for tag in tags]


def _epcs(event: dict[str, Any]) -> Iterator[str]:
    if event.get("parentID") is not None:
        yield _tag(event["parentID"], "parentID")
    for key in ("epcList", "childEPCs"):
        tags = event.get(key) or []
        yield from (_tag(tag, key) for tag in (tags if isinstance(tags, list) else [tags]))


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _tag(value: object, place: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(Text("reader.no_tag", place=place, value=shown(value)))
    if len(value) > MAX_ID_LENGTH:
        raise ValueError(Text("reader.tag_too_long", place=place, length=len(value), most=MAX_ID_LENGTH))
    return value.strip()


def _name(value: object) -> str | None:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip()[: 2 * MAX_ID_LENGTH] or None if isinstance(value, str | int) else None


def _number(value: Any, place: str) -> float | None:
    try:
        return None if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(Text("reader.no_number", place=place, value=shown(value))) from None


def _stamp(value: object, place: str) -> float | None:
    if value is None or value == "":
        return None
    if isinstance(value, int | float) and 0 <= value < 1000 * _MILLISECONDS_FROM:
        return value / 1000 if value >= _MILLISECONDS_FROM else value
    try:
        moment = datetime.fromisoformat(str(value).strip().upper())
        # A wrong zone does no harm, as only the differences between one reader's stamps are trusted.
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        raise ValueError(Text("reader.no_timestamp", place=place, value=shown(value))) from None
