"""Each connection to the board takes a file descriptor, and the broker and the database need some too."""

import socket
import sys
from contextlib import suppress
from typing import Any

if sys.platform != "win32":
    import resource

_WANTED = 16384
_RESERVED = 128


def raise_descriptor_limit() -> None:
    """Services and shells start with 1,024, and may raise that by themselves."""
    if sys.platform != "win32":
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _WANTED if hard == resource.RLIM_INFINITY else min(_WANTED, hard)
        if 0 <= soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


class SparingListener(socket.socket):
    """Turns away a connection that would take one of the last descriptors."""

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        if sys.platform != "win32":
            limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
            # The system hands out the lowest free number.
            if limit > 0 and connection.fileno() >= limit - min(_RESERVED, limit // 4):
                connection.close()
                raise ConnectionAbortedError
        return connection, address
