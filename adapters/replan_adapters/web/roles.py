"""Who may do what."""

import hashlib
import hmac
from collections.abc import Iterable

from replan_adapters.secrets import reveal
from replan_adapters.web.settings import AccessSettings
from replan_agent.events.entry import Entry
from replan_agent.events.kinds import REPORTS_OF_WORK, RETRACTION
from replan_solver.errors import InputError, shown
from replan_solver.messages import Text

ROLES = ("viewer", "operator", "planner")
OPERATORS_EVENTS = (*REPORTS_OF_WORK, "machine.down", "machine.up", RETRACTION)
_SHORTEST_TOKEN = 16


class Tokens:
    """A browser's cookie holds a token's pass, so that the token itself is stored nowhere."""

    def __init__(self, settings: AccessSettings) -> None:
        self._roles: dict[str, str] = {}
        for role in ROLES:
            text = reveal(getattr(settings, f"{role}_token"), getattr(settings, f"{role}_token_file"))
            for token in [] if text is None else text.split() or [""]:
                if len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
                    raise InputError(
                        f"web.{role}_token: a token has at least {_SHORTEST_TOKEN} ASCII characters and no spaces; "
                        "`openssl rand -hex 16` makes one"
                    )
                if (other := self._roles.setdefault(pass_of(token), role)) != role:
                    raise InputError(f"web.{role}_token: is also the {other}'s token; give each role its own")

    @property
    def are_set(self) -> bool:
        return bool(self._roles)

    def role_of(self, given_pass: str) -> str | None:
        """With no tokens set, the board listens on loopback only, and whoever reaches it is a planner."""
        if not self._roles:
            return "planner"
        given = given_pass.encode(errors="replace")
        return next((role for known, role in self._roles.items() if hmac.compare_digest(known.encode(), given)), None)


def pass_of(token: str) -> str:
    return hashlib.sha256(token.strip().encode(errors="replace")).hexdigest()


def sender_of(given_pass: str) -> str:
    """What the log knows a token by. The pass itself would let whoever reads the log sign in."""
    return pass_of(given_pass)[:16]


def refusal_of(role: str, sender: str, entries: Iterable[Entry]) -> Text | None:
    """Why an operator or a planner may not send these. An operator's get a sender, for the floor to judge by."""
    for entry in entries if role != "planner" else ():
        entry.sender = sender
        if entry.type not in OPERATORS_EVENTS:
            what = entry.unfit or Text("request.not_this_type", type=shown(entry.type))
            return Text("request.operator_only", types=list(OPERATORS_EVENTS), what=what)
    return None
