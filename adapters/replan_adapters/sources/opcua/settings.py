"""`[[opcua]]` in the config file."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from replan_adapters.secrets import Location, ReadableFile, Secret
from replan_adapters.sources.rfid.settings import ReadingSettings
from replan_adapters.sources.sections import Sections, ValueKey
from replan_agent.policy import Span
from replan_solver.errors import shown
from replan_solver.shop.schema import Id, Record

_PORT = 4840
NODE = re.compile(r"(?:nsu=(?P<uri>.+?);)?(?P<id>i=\d{1,10}|s=.+|g=[0-9a-fA-F-]{36}|b=[\w+/=]+)", re.DOTALL)
NEXT_JOB = {f"next_{field}": field for field in ("order", "operation", "product", "quantity")}
"""The signals that are written, and the field of a task that each takes."""
COUNTERS = ("good", "scrap", "total")
_KEYS = {
    "state": ("machine", "values", "index", "bit", "mask"),
    **dict.fromkeys(COUNTERS, ("machine", "wraps_at", "index", "mask")),
    "order": ("machine", "index"),
    "heartbeat": ("machine", "within", "index", "bit", "mask"),
    "tool_locked": ("tool_set", "tool", "values", "index", "bit", "mask"),
    "tool_life": ("tool_set", "tool", "limit", "warning", "counts", "index"),
    "tag": ("station", "index"),
    **dict.fromkeys(NEXT_JOB, ("machine",)),
}
"""The keys that each signal takes. The first is required, except of a heartbeat."""
_MEANINGS = {"state": ("executing", "idle", "setup", "down", "unknown"), "tool_locked": ("locked", "free")}


def checked_url(url: str) -> str:
    url = url.strip()
    if "@" in url:
        raise ValueError("must hold no login; use `username` and `password`")
    try:
        parts = urlsplit(url)
        if parts.scheme == "opc.tcp" and parts.hostname and url.isprintable() and len(url) < 500:
            return parts._replace(netloc=parts.netloc if parts.port else f"{parts.netloc}:{_PORT}").geturl()
    except ValueError:
        pass
    raise ValueError(f"must be like opc.tcp://host:{_PORT}, not {shown(url)}")


def _node(node: str) -> str:
    if node.startswith("ns="):
        raise ValueError("a namespace's number can change; write nsu=URI;..., which `replan opcua browse` shows")
    if not NODE.fullmatch(node):
        raise ValueError(f'must be like "nsu=urn:plant:plc;s=Press.State" or "nsu=...;i=17", not {shown(node)}')
    return node


class Signal(Record):
    signal: Literal[
        "state", "good", "scrap", "total", "order", "heartbeat", "tool_locked", "tool_life", "tag",
        "next_order", "next_operation", "next_product", "next_quantity",
    ]  # fmt: skip
    node: Annotated[str, AfterValidator(_node)] | None = None
    path: Annotated[tuple[Id, ...], Field(min_length=1)] | Id | None = None
    machine: Id | None = None
    tool_set: Id | None = None
    tool: Id | None = None
    station: Id | None = None
    values: dict[ValueKey, ValueKey] = Field(default_factory=dict)
    wraps_at: int | None = Field(None, ge=16)
    limit: float | None = None
    warning: float | None = None
    counts: Literal["up", "down"] | None = None
    index: int | None = Field(None, ge=0)
    bit: int | None = Field(None, ge=0, le=63)
    mask: int | None = Field(None, ge=1, lt=2**64)
    within: Annotated[Span, Field(ge=0.1)] = 10.0

    @property
    def address(self) -> str:
        return self.node or (self.path if isinstance(self.path, str) else "/".join(self.path or ()))

    @property
    def place(self) -> str:
        """Its node, and the part of the value that it takes."""
        index = "" if self.index is None else f"[{self.index}]"
        bits = f" mask {self.mask:#x}" if self.mask else "" if self.bit is None else f" bit {self.bit}"
        return self.address + index + bits

    @model_validator(mode="after")
    def _fits_its_signal(self) -> Self:
        keys, meanings = _KEYS[self.signal], _MEANINGS.get(self.signal, ())
        if (self.node is None) == (self.path is None):
            raise ValueError("give either `node` or `path`")
        if getattr(self, keys[0]) is None and self.signal != "heartbeat":
            raise ValueError(f"a {self.signal} signal needs `{keys[0]}`")
        if foreign := sorted(self.model_fields_set - {"signal", "node", "path", *keys}):
            raise ValueError(f"a {self.signal} signal takes no `{foreign[0]}`, only {', '.join(keys)}")
        if wrong := [meaning for meaning in self.values.values() if meaning not in meanings]:
            raise ValueError(f"values: {shown(wrong[0])} is none of {', '.join(meanings)}")
        if self.signal == "tool_life" and self.limit is None:
            raise ValueError("a tool_life signal needs `limit`")
        if self.bit is not None and self.mask is not None:
            raise ValueError("give either `bit` or `mask`")
        if self.mask and self.signal in COUNTERS and "0" in f"{self.mask:b}".rstrip("0"):
            raise ValueError("mask: the bits of a counter must lie side by side")
        if self.bit is not None and self.signal == "state" and not self.values:
            raise ValueError('a state from a bit needs `values`, like { true = "down", false = "idle" }')
        if self.bit is not None and (odd := sorted(self.values.keys() - {"true", "false", "0", "1", "*"})):
            raise ValueError(f"values: a bit is true or false, never {shown(odd[0])}")
        return self


class ServerSettings(ReadingSettings):
    url: Annotated[str, AfterValidator(checked_url)]
    machines: dict[Id, Id | Literal[False]] = Field(default_factory=dict)
    """From the server's name to the shop's. False leaves one out."""
    tools: dict[Id, Id | Literal[False]] = Field(default_factory=dict)
    signals: Annotated[tuple[Signal, ...], Sections] = ()
    start_from_jobs: bool = True
    grace: Span = 60.0
    interval: Annotated[Span, Field(ge=0.01, le=10)] = 0.1
    timeout: Annotated[Span, Field(ge=0.1)] = 5.0

    security: Literal["none", "sign", "encrypt"] | None = None
    allow_basic256: bool = False
    cert_file: ReadableFile | None = None
    key_file: ReadableFile | None = None
    key_password: Secret | None = None
    server_cert_file: ReadableFile | None = None
    trust_dir: Location | None = None
    username: str | None = None
    password: Secret | None = None
    password_file: ReadableFile | None = None
    user_cert_file: ReadableFile | None = None
    user_key_file: ReadableFile | None = None

    @property
    def protection(self) -> str:
        return self.security or ("encrypt" if self.cert_file or self.server_cert_file or self.trust_dir else "none")

    @model_validator(mode="after")
    def _writes_only_its_own_nodes(self) -> Self:
        """The agent must not take what it wrote for the machine's word."""
        for written in (it for it in self.signals if it.signal in NEXT_JOB):
            for other in (it for it in self.signals if it is not written):
                if other.address == written.address:
                    raise ValueError(f"signals: {shown(written.address)} is written, so it can be no other signal")
                if (other.signal, other.machine) == (written.signal, written.machine):
                    raise ValueError(f"signals: machine {shown(written.machine)} has two {written.signal} signals")
        return self

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        trusts = self.server_cert_file or self.trust_dir
        if self.protection == "none" and trusts:
            raise ValueError('with security = "none" the server does not prove who it is; use "sign" or "encrypt"')
        if self.protection != "none" and not (self.cert_file and self.key_file):
            raise ValueError("a secure connection needs the agent's own `cert_file` and `key_file`")
        if self.protection != "none" and not trusts:
            raise ValueError("say which server to trust, with `server_cert_file` or `trust_dir`")
        if self.trust_dir and not self.trust_dir.is_dir():
            raise ValueError(f"trust_dir: {self.trust_dir} is no folder")
        if (self.user_cert_file is None) != (self.user_key_file is None):
            raise ValueError("`user_cert_file` and `user_key_file` go together")
        if self.username and self.user_cert_file:
            raise ValueError("log in with either `username` or `user_cert_file`")
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a `username`")
        return self
