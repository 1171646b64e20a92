"""Where the board listens."""

import ipaddress
import logging
import os
import re
import socket

from replan_solver.errors import InputError, shown

log = logging.getLogger("replan.web")

_ADDRESS = re.compile(r"(?:(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):)?(\d{1,5})", re.ASCII)


def listen(address: str, *, has_tokens: bool, is_default: bool) -> socket.socket:
    """Raises InputError. Only the default address gives way to a free port when it is taken."""
    family, host, port = _resolved(address)
    if not has_tokens and not is_loopback(host):
        raise InputError(
            f"http: {address} can be reached from other computers, so the board needs tokens: "
            "set web.planner_token, web.operator_token or web.viewer_token (or REPLAN_WEB_PLANNER_TOKEN, ...)"
        )
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        why = os.strerror(error.errno or 0)
        if not is_default:
            raise InputError(f"http: cannot listen on {address}: {why}") from None
        listener = socket.create_server((host, 0), family=family)
        log.warning("The board cannot listen on %s (%s), and takes port %d", address, why, listener.getsockname()[1])
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket, scheme: str) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def is_loopback(host: str) -> bool:
    return is_ip_address(host) and ipaddress.ip_address(host).is_loopback


def is_ip_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _resolved(address: str) -> tuple[socket.AddressFamily, str, int]:
    match = _ADDRESS.fullmatch(address)
    if not match or int(match[3]) > 65535:
        raise InputError(f"http: {shown(address)} is no address; write HOST:PORT, like 127.0.0.1:8080, or off")
    host, port = match[1] or match[2] or "127.0.0.1", int(match[3])
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"http: the host {shown(host)} is unknown") from None
    family, *_, place = min(found, key=lambda it: it[0] != socket.AF_INET)
    return family, str(place[0]), port
