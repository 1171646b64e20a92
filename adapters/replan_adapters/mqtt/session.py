"""Whether the broker keeps the agent's session, and keeps it for this agent alone."""

import hashlib
import time

from replan_adapters.mqtt.broker import MqttSettings
from replan_adapters.mqtt.connection import Connection
from replan_solver.messages import Text

_SHORT_LIVED = 10.0
_DROPS_OF_A_CLASH = 4
"""Only some brokers say that another client has taken the id. The others just close the connection."""
CLASH_PAUSE = 1.5
"""Seconds in which the other client, if it is an agent too, can handle its events."""
_LOSS_SHOWN = 3600.0


def client_id_of(prefix: str, settings: MqttSettings) -> str:
    """The broker keeps events for an absent client only under the same id, of at most 23 letters and digits."""
    return settings.client_id or f"replan{hashlib.sha256(prefix.encode()).hexdigest()[:16]}"


class Session:
    def __init__(self, client_id: str, *, is_expected: bool) -> None:
        """`is_expected` if the agent has run before."""
        self.client_id, self._is_expected = client_id, is_expected
        self.drops = 0
        """Of short-lived connections in a row, for no reason that we know."""
        self._lost_at: float | None = None
        self._opened_at: float | None = None

    @property
    def clashes(self) -> bool:
        return self.drops >= _DROPS_OF_A_CLASH and self._age() < _SHORT_LIVED

    @property
    def is_contested(self) -> bool:
        """The other client may be about to come back."""
        return self.clashes and self._age() < 2 * CLASH_PAUSE

    def opened(self, connection: Connection) -> None:
        self._opened_at = connection.opened_at
        if self._is_expected and not connection.terms.session_present:
            self._lost_at = connection.opened_at

    def subscribed(self) -> None:
        self._is_expected = True

    def ended(self, connection: Connection, *, by_our_message: bool) -> None:
        if connection.was_taken_over:
            self.drops = _DROPS_OF_A_CLASH
        elif connection.was_dropped and not by_our_message and self._age() < _SHORT_LIVED:
            self.drops += 1
        else:
            self.drops = 0
        self._opened_at = None

    def alerts(self, foreign_topic: str | None) -> dict[tuple[str, str], Text]:
        name, alerts = self.client_id, {}
        if self._lost_at is not None and time.monotonic() - self._lost_at < _LOSS_SHOWN:
            alerts["mqtt.session_lost", name] = Text("mqtt.session_lost", client_id=name)
        if self.clashes:
            alerts["mqtt.client_id", name] = Text("mqtt.client_id_taken", client_id=name)
        elif foreign_topic:
            alerts["mqtt.client_id", name] = Text("mqtt.client_id_shared", client_id=name, topic=foreign_topic)
        return alerts

    def _age(self) -> float:
        return 0 if self._opened_at is None else time.monotonic() - self._opened_at
