"""The two packets that carry all the traffic, PUBLISH and PUBACK (MQTT 5.0, 3.3 and 3.4; 3.1.1 lacks the properties).

paho builds several objects and takes several locks for each, which costs more than the agent spends on an event.
It keeps the rest: the socket, TLS, the login, subscriptions and the keep alive.
"""

import re
import struct
from functools import cache, lru_cache
from typing import NamedTuple

from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

PUBLISH, PUBACK = 0x30, 0x40
"""In the upper half of a packet's first byte."""
_QOS_1, QOS_2 = 0x02, 0x04
_FIRST_FAILURE = 0x80
_PLAIN_PUBACKS = re.compile(rb"(?:\x40\x02..)*", re.DOTALL)


class Incoming(NamedTuple):
    """A message from the broker. At QoS 0 its `mid` is 0."""

    topic: str
    payload: bytes
    qos: int
    retain: bool
    mid: int


def publish(topic: str, payload: bytes, mid: int | None, *, retain: bool, version_5: bool) -> bytes:
    """At QoS 1 if there is a `mid`."""
    name, first = _as_string(topic), PUBLISH | retain if mid is None else PUBLISH | _QOS_1 | retain
    head = name if mid is None else name + mid.to_bytes(2)
    length = len(head) + version_5 + len(payload)
    size = b""
    while length > 127:
        size, length = b"%b%c" % (size, length & 127 | 128), length >> 7
    return (b"%c%b%c%b\0%b" if version_5 else b"%c%b%c%b%b") % (first, size, length, head, payload)


@lru_cache(maxsize=256)
def _as_string(text: str) -> bytes:
    encoded = text.encode()
    return len(encoded).to_bytes(2) + encoded


def puback(mid: int) -> bytes:
    return b"\x40\x02" + mid.to_bytes(2)


def extent(data: bytes | bytearray, at: int) -> tuple[int, int] | None:
    """Where that begins and ends whose length is written at `at`; None if the length itself is cut off.

    Raises ValueError for what is no length.
    """
    length = 0
    for shift in (0, 7, 14, 21):
        if at >= len(data):
            return None
        byte, at = data[at], at + 1
        length |= (byte & 127) << shift
        if byte < 128:
            return at, at + length
    raise ValueError("a length has more than four bytes")


def read_publish(first: int, body: bytes, *, version_5: bool) -> Incoming:
    """Raises ValueError."""
    qos, topic_end = first >> 1 & 3, 2 + int.from_bytes(body[:2])
    at = topic_end + 2 * bool(qos)
    mid = int.from_bytes(body[topic_end:at])
    if version_5:
        at = (extent(body, at) or (0, len(body) + 1))[1]
    if at > len(body):
        raise ValueError("a message is shorter than its header")
    return Incoming(body[2:topic_end].decode(errors="replace"), body[at:], qos, bool(first & 1), mid)


def take_plain_pubacks(data: bytearray) -> tuple[int, ...]:
    """Remove the leading PUBACKs that hold nothing but an id, and return the ids. They come by the dozen."""
    found = _PLAIN_PUBACKS.match(data)
    length = found.end() if found else 0
    mids = struct.unpack_from(f">{length // 2}H", data)[1::2]
    del data[:length]
    return mids


def read_puback(body: bytes) -> tuple[int, str | None]:
    """The message's id, and why it was refused if it was. Raises ValueError."""
    return int.from_bytes(body[:2]), _refusal(body[2]) if len(body) > 2 and body[2] >= _FIRST_FAILURE else None


@cache
def _refusal(code: int) -> str:
    try:
        return str(ReasonCode(PacketTypes.PUBACK, identifier=code))
    except (KeyError, ValueError):
        # As with Mosquitto's "Packet too large". The connection ends over it, and so the limit is learnt.
        raise ValueError(f"{code} is no answer to a message") from None
