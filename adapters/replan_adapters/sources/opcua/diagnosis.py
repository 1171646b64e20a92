"""Tries a server as the agent would, and says what to change. It never writes."""

import asyncio
import logging
import re
import time
from datetime import datetime
from typing import Any, Literal

from asyncua import ua

from replan_adapters.sources.opcua.monitoring import Monitor
from replan_adapters.sources.opcua.next_job import WRITABLE_TYPES, type_of
from replan_adapters.sources.opcua.points import ABSENT, Point, masked
from replan_adapters.sources.opcua.session import (
    DEPRECATION,
    SERVER_STATE,
    Access,
    SessionRefusedError,
    check_state,
    failure_text,
)
from replan_adapters.sources.opcua.settings import COUNTERS, NEXT_JOB, ServerSettings, Signal
from replan_adapters.sources.opcua.signals import Signals
from replan_adapters.sources.opcua.space import Space, doubt_of, sample_of
from replan_adapters.sources.opcua.survey import ShopNames, Survey, survey
from replan_solver.errors import InputError

Line = tuple[Literal["ok", "warning", "failed"], str]

_CLOCK_SLACK = 5.0
_STEPS = 6
"""All the checks together may take this many times the timeout."""
_WRITE_ACCESS = 2
_TRUST_US = "trust `cert_file` on the server, and check both clocks"
_REMEDIES = {
    "opcua.link.login_refused": "check `username` and `password`, or `user_cert_file`, and the user's rights",
    "opcua.link.certificate_refused": _TRUST_US,
    "opcua.link.untrusted": "compare the fingerprint, then put the certificate in `server_cert_file` or `trust_dir`",
    "opcua.link.no_endpoint": "set `security` to one of these, with `cert_file`, `key_file` and `server_cert_file`",
    "opcua.link.unusable_policy": "enable Basic256Sha256 on the server",
    "opcua.link.status": "see the server's log, and its limit on sessions",
    "opcua.link.distrusts_us": "",
    "opcua.link.deprecated_policy": "",
}


def diagnose(settings: ServerSettings, shop_names: ShopNames, timeout: float) -> list[Line]:
    """`timeout` is the seconds to wait for one answer, and for a heartbeat."""
    lines: list[Line] = []

    async def run() -> None:
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        async with asyncio.timeout(_STEPS * timeout):
            await _try_server(settings.model_copy(update={"timeout": timeout}), shop_names, lines)

    try:
        asyncio.run(run())
    except InputError as error:
        lines.append(("failed", str(error)))
    except (Exception, asyncio.CancelledError) as error:
        why = failure_text(error)
        remedy = _REMEDIES.get(why.code, "check `url`, that the server is running, and any firewall on the way")
        what = "the session broke off" if lines else "no session"
        lines.append(("failed", f"{what}: {why}" + f"; {remedy}" * bool(remedy)))
    return lines


async def _try_server(settings: ServerSettings, shop: ShopNames, lines: list[Line]) -> None:
    access = Access(settings)
    async with access.session() as client:
        lines.append(("ok", f"a session is open, with security {settings.protection}"))
        if access.is_deprecated:
            lines.append(("warning", DEPRECATION))
        if settings.protection == "none" and settings.username:
            lines.append(("warning", 'whoever poses as the server can learn the password; set security = "encrypt"'))
        space = await Space.of(client)
        lines += [await _state(space), await _clock(space), _limits(space)]
        found = await survey(space, settings, shop)
        lines += [("warning" if level > logging.INFO else "ok", str(text)) for level, text in found.signals.findings]
        lines += [("failed", f"{text}; correct the config, or the server") for text in found.signals.mistakes]
        beating = await _watch(space, settings, found.signals, lines)
        for signal, point in found.mapped:
            lines.append(await _mapped(space, signal, point, found, beating))
        lines += _found(found)


async def _state(space: Space) -> Line:
    try:
        check_state(*await space.data_values([SERVER_STATE]))
    except SessionRefusedError as error:
        return "failed", f"{error.why}; start the controller, or mend the server's link to it"
    return "ok", "the server is running"


async def _clock(space: Space) -> Line:
    asked = time.time()
    (theirs,) = await space.read([ua.NodeId(ua.ObjectIds.Server_ServerStatus_CurrentTime)])
    if not isinstance(theirs, datetime):
        return "warning", "it does not tell its time; check its clock by hand"
    offset = theirs.timestamp() - (asked + time.time()) / 2
    if abs(offset) <= _CLOCK_SLACK:
        return "ok", f"its clock is within {_CLOCK_SLACK:.0f} s of this host's"
    way = "ahead of" if offset > 0 else "behind"
    return (
        "warning",
        f"its clock is {abs(offset):,.0f} s {way} this host's, which can void certificates; set both by NTP",
    )


def _limits(space: Space) -> Line:
    limits = ", ".join(f"{name} {value:,}" for name, value in space.limits.announced.items())
    return "ok", f"its limits are kept to: {limits}" if limits else "it announces no limits"


async def _watch(space: Space, settings: ServerSettings, signals: Signals, lines: list[Line]) -> set[Point]:
    """Give each point its value through a subscription. Returns those that changed meanwhile."""
    points: dict[Any, list[Point]] = {}
    for point in (it for part in signals.parts() for it in part.points() if it.node is not None):
        points.setdefault(point.node, []).append(point)
    monitor, silent, changed = Monitor(space, settings), set(points), set[Point]()
    await monitor.add([*points, SERVER_STATE])
    if monitor.interval > settings.interval:
        slower = f"it reports every {monitor.interval:g} s, and not every {settings.interval:g} s"
        lines.append(("warning", f"{slower}; raise `interval` to that, or lower the server's minimum"))
    deadline = time.monotonic() + settings.timeout + monitor.interval
    while silent or any(it.point not in changed and not it.point.bad for it in signals.heartbeats):
        try:
            message = await asyncio.wait_for(monitor.next_message(), deadline - time.monotonic())
        except TimeoutError:
            break
        for node, data_value, _ in message.changes:
            for point in points.get(node, ()):
                before = point.value
                point.take(sample_of(data_value))
                changed |= {point} if node not in silent and point.value != before else set()
            silent.discard(node)
    for point in (point for node in silent for point in points[node]):
        point.bad = "BadWaitingForInitialData"
    return changed


async def _mapped(space: Space, signal: Signal, point: Point, found: Survey, changed: set[Point]) -> Line:
    named = f"{signal.signal} {signal.place}"
    if signal.signal in NEXT_JOB and point.node is not None:
        return await _writable(space, named, point)
    if point.bad:
        return "failed", f"{named} is {point.bad}{_remedy(point)}"
    data_type = point.sample.data_type if point.sample else ""
    width = re.fullmatch(r"U?Int(\d+)|S?(Byte)", data_type)
    highest = max(point.bit or 0, (point.mask or 1).bit_length() - 1)
    if width and highest >= (bits := int(width[1] or 8)):
        return "failed", f"{named} is a {data_type}, whose bits are 0 to {bits - 1}; change `bit` or `mask`"
    if point.mask and any(it.isdecimal() and int(it) > masked(point.mask, point.mask) for it in signal.values or ()):
        most = masked(point.mask, point.mask)
        return "failed", f"{named} is moved down by its mask, to 0 to {most}; give `values` in that range"
    if signal.signal == "heartbeat" and point not in changed:
        return "warning", f"{named} did not change while it was watched; start the controller, or map a node that does"
    for state in (it for machine in found.signals.machines.values() for it in machine.states if it.point is point):
        if (sensed_state := state.sensed_state()).state == "unknown":
            return "failed", f'{sensed_state.reason}; add that value, or "*", to `values`'
    if point.value is None:
        return "warning", f"{named} has no value; check that the controller writes it"
    if signal.signal in COUNTERS and not point.wraps_at:
        return "warning", f"{named} is a {data_type}, which does not say where it wraps; give `wraps_at` if it does"
    return "ok", f"{named} is {point.value!r:.60} ({data_type})"


async def _writable(space: Space, named: str, point: Point) -> Line:
    (data_value,) = await space.data_values([point.node])
    if (point.bad or doubt_of(data_value)) in ABSENT:
        point.bad = doubt_of(data_value)
        return "failed", f"{named} is {point.bad}{_remedy(point)}"
    (access,) = await space.read([point.node], ua.AttributeIds.UserAccessLevel)
    if not (access or 0) & _WRITE_ACCESS:
        return "failed", f"{named} is read-only for this login; allow writing on the server"
    data_type = await type_of(space, point.node, data_value)
    if data_type not in WRITABLE_TYPES:
        return "failed", f"{named} is of type {data_type}; map a string or a number"
    if "quantity" not in named.split()[0] and data_type not in ("String", "LocalizedText"):
        return "warning", f"{named} is of type {data_type}, so it takes only ids that are numbers; a string takes all"
    return "ok", f"{named} can be written ({data_type})"


def _found(found: Survey) -> list[Line]:
    """Nodes that the standards place, and that cannot be read."""
    mapped = {point.trouble for _, point in found.mapped}
    troubles = [(f"machine {key}", it.trouble()) for key, it in found.signals.machines.items()]
    troubles += [(f"tool {name}", it.trouble()) for (_, name), it in found.signals.tools.items()]
    unread = [(name, why) for name, why in troubles if why and why not in mapped and why.code == "opcua.node_is"]
    return [("failed", f"{name}: {why}; mend that on the server, or map another node") for name, why in unread]


def _remedy(point: Point) -> str:
    if point.node is None or point.bad in ABSENT:
        return "; `replan opcua browse` shows the server's nodes"
    if point.bad in ("BadTooManyMonitoredItems", "BadTooManySubscriptions"):
        return "; raise that limit on the server, or leave machines out"
    is_status = point.sample is None or point.sample.bad
    return (
        "; check the login's rights, and the server's link to its controller" if is_status else "; correct the signal"
    )
