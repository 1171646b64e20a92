"""Tries the ACL on each topic of the agent, with messages that change nothing for those who hear them."""

import secrets
from collections.abc import Iterator
from datetime import UTC, datetime

from pydantic_core import to_json

from replan_adapters.doctor.findings import Finding
from replan_adapters.mqtt.presence import Presence
from replan_adapters.mqtt.probe import Probe
from replan_adapters.mqtt.service import ONLINE
from replan_adapters.mqtt.topics import topic_of
from replan_adapters.settings import Settings
from replan_solver.messages import Text, first_of

_FOR_EACH_MACHINE = ("dispatch", "quality", "time_use")


def check_access(
    probe: Probe, settings: Settings, machines: list[str], operators: list[str], agent: Presence | None, patience: float
) -> Iterator[Finding]:
    """`patience` is the seconds after which a message will not come back."""
    yield from _check_reading(probe, settings, patience)
    prefix, name = settings.prefix, f"doctor-{secrets.token_hex(4)}"
    status = topic_of(prefix, "status")
    probe.subscribe(status)
    probe.connection.wait(lambda: _last_on(probe, status), patience)
    # Repeating a list could overtake a newer one from a running agent, whose word is taken instead.
    may_repeat = agent is None and _last_on(probe, status) != ONLINE
    faults = {}
    subjects = dict.fromkeys(_FOR_EACH_MACHINE, machines) | ({"operators": operators} if operators else {})
    for channel in subjects:
        probe.subscribe(f"{prefix}/{channel}/+")
    for channel, payload in _harmless_messages(name).items():
        probe.subscribe(topic := topic_of(prefix, channel))
        faults[topic] = _fault_in_writing(probe, topic, payload, patience)
    if may_repeat:
        probe.subscribe(topic_of(prefix, "plan"))
    # Retained messages follow a subscription at their own pace.
    probe.connection.wait(lambda: False, patience * may_repeat)
    for channel, ids in subjects.items():
        for subject in ids if may_repeat and ids else [name]:
            topic = topic_of(prefix, channel, subject)
            faults[topic] = _fault_in_writing(probe, topic, _last_on(probe, topic), patience)
    for topic in (topic_of(prefix, "plan"), status) if may_repeat else ():
        faults[topic] = _fault_in_writing(probe, topic, _last_on(probe, topic), patience)
    faults |= dict.fromkeys(agent.refused if agent else (), "the running agent is refused")
    for fault in dict.fromkeys(filter(None, faults.values())):
        topics = _listed([topic for topic, it in faults.items() if it == fault])
        yield "failed", f"Nothing can be published on {topics} ({fault}); let the login read and write {prefix}/#"
    if not any(faults.values()):
        yield "ok", "The login may publish lists, the plan, results, alerts and the status"


def _check_reading(probe: Probe, settings: Settings, patience: float) -> Iterator[Finding]:
    """The agent passes over an empty message."""
    events, what_if = topic_of(settings.prefix, "events"), topic_of(settings.prefix, "whatif")
    others = list(dict.fromkeys([*(it.topic for it in settings.rfid), *(it.topic for it in settings.mes)]))
    own = [f"{events}/#"] * probe.connection.terms.wildcards
    own += [events] * (settings.mqtt.subscribe_to_parents or not own) + [what_if]
    if refused := [it for it in (*own, *others) if not probe.subscribe(it)]:
        yield "failed", f"The broker refuses the subscription to {_listed(refused)}; let the login read there"
        return
    if others:
        yield "ok", f"The subscription to {_listed(others)} is granted; only a message there can prove the ACL"
    below = [f"{events}/doctor", f"{events}/terminal/doctor"] * probe.connection.terms.wildcards
    outcomes = {topic: probe.send(topic, b"", patience) for topic in (events, *below, what_if)}
    untried = [topic for topic, it in outcomes.items() if it.refusal]
    unheard = [topic for topic, it in outcomes.items() if not (it.refusal or it.came_back)]
    if untried:
        yield "warning", f"Reading {_listed(untried)} could not be tried, as the login may not publish there"
    if unheard == [events] and below and not settings.mqtt.subscribe_to_parents:
        yield "failed", f"With this broker {events}/# does not take in {events}; set mqtt.subscribe_to_parents = true"
    elif unheard:
        yield "failed", f"What is published on {_listed(unheard)} does not arrive; let the login read and write there"
    elif not untried:
        yield "ok", "Events and what-ifs arrive"


def _harmless_messages(name: str) -> dict[str, bytes]:
    text, time = Text("mqtt.doctor"), datetime.now(UTC).isoformat(timespec="milliseconds")
    answer = to_json({"id": name, "status": "rejected", **text.as_fields("reason")})
    alert = {"kind": "doctor", "subject": name, "state": "cleared", **text.as_fields("message"), "time": time}
    return {"results": answer, "whatif/results": answer, "alerts": to_json(alert)}


def _fault_in_writing(probe: Probe, topic: str, payload: bytes, patience: float) -> str | None:
    reports_refusals = probe.connection.version_5 and probe.connection.terms.qos
    outcome = probe.send(topic, payload, 0 if reports_refusals else patience)
    return outcome.refusal or (None if reports_refusals or outcome.came_back else "it does not come back")


def _last_on(probe: Probe, topic: str) -> bytes:
    """Empty if nothing stands there, which tells a terminal the same."""
    return next((it.payload for it in reversed(probe.heard) if it.topic == topic), b"")


def _listed(topics: list[str]) -> str:
    some = first_of(topics, 4)
    return some if isinstance(some, str) else ", ".join(some)
