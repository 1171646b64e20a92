"""What every request passes first: the checks of its host, its origin and its token."""

import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from replan_adapters.web.address import is_ip_address, is_loopback
from replan_adapters.web.roles import ROLES, Tokens, pass_of, sender_of
from replan_solver.errors import shown
from replan_solver.messages import Text

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"private, no-cache"),
]


class Guard:
    """Leaves the caller's role, or None, in `request.state.role`."""

    def __init__(self, app: ASGIApp, tokens: Tokens, hosts: Iterable[str], listens_on: str) -> None:
        self._app, self._tokens, self._is_local = app, tokens, is_loopback(listens_on)
        own_names = () if self._is_local else (socket.gethostname(),)
        self._names = {_name_in(host) for host in ("localhost", *hosts, *own_names)} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        connection = HTTPConnection(scope)
        if why := self._refusal(connection):
            if scope["type"] == "websocket":
                await send({"type": "websocket.close", "code": 1008})
            else:
                await JSONResponse(why.as_fields("detail"), 403)(scope, receive, send_with_headers)
            return
        scheme, _, token = connection.headers.get("authorization", "").partition(" ")
        given = pass_of(token) if scheme.lower() == "bearer" else connection.cookies.get(cookie_name(connection), "")
        connection.state.role, connection.state.sender = self._tokens.role_of(given), sender_of(given)
        await self._app(scope, receive, send_with_headers)

    def _refusal(self, connection: HTTPConnection) -> Text | None:
        headers = connection.headers
        host = headers.get("host", "").lower()
        name = _name_in(host)
        # Another site can point a name of its own at this address, but it cannot own an IP address's origin.
        if not (name in self._names or (is_loopback(name) if self._is_local else is_ip_address(name))):
            return Text("request.unknown_host", host=shown(host))
        origin = headers.get("origin")
        foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        followed_link = headers.get("sec-fetch-dest") == "document" and connection.scope.get("method") == "GET"
        if foreign or (headers.get("sec-fetch-site") in ("cross-site", "same-site") and not followed_link):
            return Text("request.other_site")
        return None


def cookie_name(connection: HTTPConnection) -> str:
    """Cookies do not tell ports apart, and one computer may run several agents."""
    return f"replan-{connection.scope['server'][1]}"


def require(request: HTTPConnection, least: str) -> None:
    role: str | None = request.state.role
    if role is None:
        raise HTTPException(401, Text("request.no_token"), {"WWW-Authenticate": "Bearer"})
    if ROLES.index(role) < ROLES.index(least):
        raise HTTPException(403, Text("request.wrong_role", needed=least, role=role))


async def body_of(request: Request, limit: int) -> bytes:
    too_large = HTTPException(413, Text("request.too_large", most=limit))
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, Text("request.broke_off")) from None
    return bytes(body)


def _name_in(host: str) -> str:
    try:
        return urlsplit(host if "//" in host else f"//{host}").hostname or ""
    except ValueError:
        return ""
