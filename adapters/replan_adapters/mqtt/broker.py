"""Where a broker is and how to log in, and a paho client set up for it."""

import socket
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from pydantic import Field

from replan_adapters.secrets import ReadableFile, Secret, reveal
from replan_solver.errors import InputError
from replan_solver.shop.schema import Id, Record

C = TypeVar("C", bound=Client)

DEFAULT_PORT = 1883
LEAST_PACKET_LIMIT = 1024
_PORTS = {"mqtt": DEFAULT_PORT, "tcp": DEFAULT_PORT, "mqtts": 8883, "ssl": 8883, "ws": 80, "wss": 443}
_ENCRYPTED = ("mqtts", "ssl", "wss")


class MqttSettings(Record):
    username: Id | None = None
    password: Secret | None = None
    password_file: ReadableFile | None = None
    ca_file: ReadableFile | None = None
    cert_file: ReadableFile | None = None
    key_file: ReadableFile | None = None
    key_password: Secret | None = None
    key_password_file: ReadableFile | None = None
    client_id: Id | None = None
    protocol: Literal["auto", "5", "3.1.1", 5] = "auto"
    keepalive: int = Field(30, ge=5, le=3600)
    max_packet_size: int | None = Field(None, ge=LEAST_PACKET_LIMIT, le=2**28 + 4)
    subscribe_to_parents: bool = False
    embedded_port: int = Field(DEFAULT_PORT, ge=0, le=65535)


@dataclass(frozen=True, slots=True)
class Broker:
    scheme: str
    host: str
    port: int
    path: str = ""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        """The address without the login, fit for a log."""
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}{self.path}"

    def client(self, kind: type[C], client_id: str, *, version_5: bool, persistent: bool = False) -> C:
        """One for a single connection: what paho queues must not outlive the connection that it was meant for."""
        websockets = self.scheme.startswith("ws")
        client = kind(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version_5 else not persistent,
            protocol=MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311,
            transport="websockets" if websockets else "tcp",
            reconnect_on_failure=False,
            manual_ack=persistent,
        )
        if websockets and self.path:
            client.ws_set_options(self.path)
        if self.username is not None:
            client.username_pw_set(self.username, self.password)
        if self.tls:
            client.tls_set_context(self.tls)
        client.on_socket_open = _send_without_delay
        return client


def broker_at(url: str, settings: MqttSettings) -> Broker:
    """No complaint quotes the URL, which may hold a password."""
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        parts = None
    if parts is None or parts.scheme not in _PORTS or not parts.hostname or port == 0:
        raise InputError("broker: write it like mqtt://host:1883; the schemes are mqtt, mqtts, ws and wss")
    if parts.query or parts.fragment or (parts.path.strip("/") and not parts.scheme.startswith("ws")):
        raise InputError("broker: nothing may follow the port; in a password, write / ? # as %2F %3F %23")
    encrypted = parts.scheme in _ENCRYPTED
    if not encrypted and (settings.ca_file or settings.cert_file):
        raise InputError(
            f"broker: certificates are set, but {parts.scheme}:// is not encrypted; use mqtts:// or wss://"
        )
    username = unquote(parts.username) if parts.username else settings.username
    password = unquote(parts.password) if parts.password else reveal(settings.password, settings.password_file)
    if password is not None and username is None:
        raise InputError("mqtt.username: is missing, and a password needs one")
    path = parts.path if parts.scheme.startswith("ws") else ""
    tls = _tls(settings) if encrypted else None
    return Broker(parts.scheme, parts.hostname, port or _PORTS[parts.scheme], path, username, password, tls)


def _tls(settings: MqttSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except ssl.SSLError:
        raise InputError(f"mqtt.ca_file: {settings.ca_file} holds no certificate in PEM form") from None
    if settings.key_file and not settings.cert_file:
        raise InputError("mqtt.cert_file: is missing, and key_file needs it")
    if settings.cert_file:
        # An empty password keeps OpenSSL from asking for one on the terminal.
        password = reveal(settings.key_password, settings.key_password_file) or ""
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, password)
        except ssl.SSLError:
            reason = "and its key are not a pair in PEM form, or key_password is wrong"
            raise InputError(f"mqtt.cert_file: {settings.cert_file} {reason}") from None
    return context


def _send_without_delay(_client: Client, _userdata: Any, connection: Any) -> None:
    # Nagle's algorithm adds 40 ms to each exchange. paho's WebSocket wrapper has no options to set.
    with suppress(AttributeError, OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
