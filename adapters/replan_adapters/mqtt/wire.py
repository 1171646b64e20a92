"""A socket that reads and writes in bulk.

paho makes three system calls for each packet that it reads and one for each that it writes. Each gives up the
interpreter, which is slow to come back during a repair: that would cap the agent at a few thousand events a second.
"""

import socket as sockets
import ssl
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client

from replan_adapters.mqtt.packets import PUBACK, PUBLISH, QOS_2, extent, take_plain_pubacks

_CHUNK = 64 * 2**10
_MOST_READS = 32
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Wire:
    """paho's `recv` and `send` only touch buffers; `fill` and `flush` touch the socket."""

    def __init__(self, socket: Any) -> None:
        self._socket = socket
        self._received, self._unsent, self._sending = bytearray(), bytearray(), b""
        self._ended = False
        self._is_plain = type(socket) is sockets.socket

    def __getattr__(self, name: str) -> Any:
        return getattr(self._socket, name)

    def fileno(self) -> int:
        return int(self._socket.fileno())

    @property
    def has_input(self) -> bool:
        return bool(self._received) or self._ended

    @property
    def has_ended(self) -> bool:
        return self._ended

    @property
    def has_packet(self) -> bool:
        """Raises ValueError, as does `traffic`."""
        body = extent(self._received, 1)
        return body is not None and body[1] <= len(self._received)

    def plain_pubacks(self) -> tuple[int, ...]:
        return take_plain_pubacks(self._received)

    def traffic(self) -> Iterator[tuple[int, bytes]]:
        """Take the first byte and the body of each whole packet, up to one that is for paho."""
        data = self._received
        while data and (data[0] == PUBACK or data[0] & (0xF0 | QOS_2) == PUBLISH):
            if (body := extent(data, 1)) is None or body[1] > len(data):
                return
            packet = data[0], bytes(data[body[0] : body[1]])
            del data[: body[1]]
            yield packet

    @property
    def has_output(self) -> bool:
        return bool(self._unsent or self._sending)

    def fill(self) -> bool:
        """Say whether there may be more that `select` cannot see, inside TLS or a WebSocket."""
        try:
            for _ in range(_MOST_READS):
                data = self._socket.recv(_CHUNK)
                self._received += data
                if not data:
                    self._ended = True
                    break
                if self._is_plain and len(data) < _CHUNK:
                    return False
        except _NOT_NOW:
            return False
        except OSError:
            self._ended = True
        return True

    def flush(self) -> None:
        try:
            while self.has_output:
                # TLS and WebSockets want a write that did not go through to be repeated as it was.
                if not self._sending:
                    self._sending = bytes(self._unsent[:_CHUNK])
                    del self._unsent[:_CHUNK]
                if not (sent := self._socket.send(self._sending)):
                    return
                self._sending = self._sending[sent:]
        except _NOT_NOW:
            pass
        except OSError:
            self._ended = True

    def recv(self, size: int) -> bytes:
        if not self.has_input:
            raise BlockingIOError
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def send(self, data: bytes) -> int:
        self._unsent += data
        return len(data)

    def close(self) -> None:
        self.flush()
        with suppress(OSError):
            self._socket.close()


class WiredClient(Client):
    """Whoever drives it calls the wire's `fill` before `loop_read`, and its `flush` after `loop_write`."""

    wire: Wire

    def next_mid(self) -> int:
        """From the same series as paho's own, but without its lock, as only one thread asks."""
        self._last_mid = self._last_mid % 65_535 + 1
        return self._last_mid

    def note_traffic(self, *, heard: bool) -> None:
        """paho pings a broker only while nothing passes, and has not seen this."""
        if heard:
            self._last_msg_in = time.monotonic()
        else:
            self._last_msg_out = time.monotonic()

    def _create_socket(self) -> Any:
        self.wire = Wire(super()._create_socket())
        return self.wire
