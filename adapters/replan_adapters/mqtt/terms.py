"""What a broker grants a connection. MQTT 5 announces it; 3.1.1 says only whether it has a session, and a QoS."""

from dataclasses import dataclass, field
from typing import Any

from replan_agent.publishing.messages import span_text
from replan_solver.messages import Text, first_of

NEVER_EXPIRES = 0xFFFFFFFF
_SESSION_NEEDED = 7 * 86400
"""Seconds: an agent that fails before the holidays must still find its events."""


@dataclass(slots=True)
class Terms:
    session_present: bool = False
    session_expiry: int = NEVER_EXPIRES
    packet_limit: int | None = None
    receive_maximum: int = 65535
    qos: int = 1
    retains: bool = True
    wildcards: bool = True
    at_qos_0: list[str] = field(default_factory=list)
    """The filters for which it granted less than QoS 1."""

    @classmethod
    def announced(cls, session_present: bool, properties: Any) -> "Terms":
        """From a CONNACK. paho keeps to the server's keep alive by itself."""
        return cls(
            session_present,
            getattr(properties, "SessionExpiryInterval", NEVER_EXPIRES),
            getattr(properties, "MaximumPacketSize", None),
            getattr(properties, "ReceiveMaximum", 65535),
            min(1, getattr(properties, "MaximumQoS", 1)),
            bool(getattr(properties, "RetainAvailable", 1)),
            bool(getattr(properties, "WildcardSubscriptionAvailable", 1)),
        )

    def shortfalls(self) -> dict[str, Text]:
        """Where they are less than the agent needs, by subject."""
        found = {}
        if self.session_expiry < _SESSION_NEEDED:
            found["session_expiry"] = Text("mqtt.short_session", span=span_text(self.session_expiry))
        if self.at_qos_0:
            found["qos"] = Text("mqtt.qos_0", filters=first_of(self.at_qos_0))
        if not self.retains:
            found["retain"] = Text("mqtt.no_retain")
        if not self.wildcards:
            found["wildcards"] = Text("mqtt.no_wildcards")
        return found
