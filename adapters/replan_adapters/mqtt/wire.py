"""A socket that reads and writes in bulk.

paho makes three system calls for each packet that it reads and one for each that it writes. Each gives up the
interpreter, which takes a millisecond to get back during a repair: that would cap the agent near 2,000 events a second.
"""

import ssl
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client

_CHUNK = 64 * 2**10
_MOST_READS = 32
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Wire:
    """paho's `recv` and `send` only touch buffers; `fill` and `flush` touch the socket."""

    def __init__(self, socket: Any) -> None:
        self._socket = socket
        self._received, self._unsent, self._sending = bytearray(), bytearray(), b""
        self._ended = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._socket, name)

    @property
    def has_input(self) -> bool:
        return bool(self._received) or self._ended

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

    def _create_socket(self) -> Any:
        self.wire = Wire(super()._create_socket())
        return self.wire
