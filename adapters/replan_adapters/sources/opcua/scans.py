"""AutoID scan events as reads.

The results are decoded here. The library would do it with classes that it registers by node id for the whole
process, and two servers may give one id to different types.
"""

from collections.abc import Iterator
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import Primitives, struct_to_binary, variant_from_binary

from replan_adapters.sources.opcua.space import Space, plain
from replan_adapters.sources.rfid.formats import Read

_SCAN_EVENT = 1004
_BYTES, _TEXT, _EPC, _CUSTOM = 1, 2, 3, 4
_LOCATIONS = {1: "s", 2: "888884", 3: "s8s888844", 4: "s"}
"""The fields of each kind of location: a string, or so many bytes."""
_SIGHTING_BYTES = 20


def scan_event_type(space: Space) -> Any:
    return space.id_in("AutoID", _SCAN_EVENT)


async def scanners(space: Space) -> list[Any]:
    """The nodes to ask for scan events. Not every server passes its devices' events on to its Server object."""
    if scan_event_type(space) is None:
        return []
    tops = [it for it in space.objects.children if not it.is_variable and it.id.NamespaceIndex]
    await space.open(tops)
    objects = [*tops, *(it for top in tops for it in top.children if not it.is_variable)]
    notifiers = await space.read([it.id for it in objects], ua.AttributeIds.EventNotifier)
    devices = [it.id for it, notifier in zip(objects, notifiers, strict=True) if (notifier or 0) & 1]
    return [ua.NodeId(ua.ObjectIds.Server), *dict.fromkeys(devices)]


def reads_of(event: Any) -> Iterator[Read]:
    """Raises ValueError."""
    reader = plain(getattr(event, "DeviceName", None) or getattr(event, "SourceName", None))
    results = getattr(event, "ScanResult", None) or []
    for result in results if isinstance(results, list) else [results]:
        try:
            body = result.Body if isinstance(result, ua.ExtensionObject) else struct_to_binary(result)
            tag, stamp, antenna = _decode(Buffer(body))
        except Exception as error:
            raise ValueError(type(error).__name__) from None
        if tag:
            yield Read(tag, reader, antenna, stamp)


def _decode(data: Any) -> tuple[str | None, float | None, str | None]:
    has_location = Primitives.UInt32.unpack(data) & 1
    Primitives.String.unpack(data)
    tag, stamp = _code(data), Primitives.DateTime.unpack(data).timestamp()
    for size in _LOCATIONS.get(Primitives.UInt32.unpack(data), "") if has_location else "":
        Primitives.String.unpack(data) if size == "s" else data.skip(int(size))
    # Only a result from RFID goes on with sightings. The strongest says at which antenna the tag is.
    count = Primitives.Int32.unpack(data) if len(data) >= 4 else 0
    sightings = []
    for _ in range(count if len(data) == count * _SIGHTING_BYTES else 0):
        antenna, strength = Primitives.Int32.unpack(data), Primitives.Int32.unpack(data)
        data.skip(_SIGHTING_BYTES - 8)
        sightings.append((strength, antenna))
    return tag, stamp if stamp > 0 else None, str(max(sightings)[1]) if sightings else None


def _code(data: Any) -> str | None:
    kind, code = Primitives.UInt32.unpack(data), None
    if kind == _BYTES:
        code = Primitives.Bytes.unpack(data)
    elif kind == _TEXT:
        code = Primitives.String.unpack(data)
    elif kind == _EPC:
        data.skip(2)
        code = Primitives.Bytes.unpack(data)
        data.skip(4)
    elif kind == _CUSTOM:
        code = variant_from_binary(data).Value
    return code.hex().upper() if isinstance(code, bytes) else None if code is None else str(plain(code))
