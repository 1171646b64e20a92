"""From an entry's JSON object to an event of its kind."""

from difflib import get_close_matches
from functools import lru_cache

from replan_agent.events.entry import Entry
from replan_agent.events.kinds import INTERNAL, PUBLIC, Event
from replan_solver.errors import InputError, nearest, parse, shown
from replan_solver.messages import Text

_LONGEST_KEPT = 1000
"""Characters in all keys of an event."""


def keys_of(model: type[Event]) -> frozenset[str]:
    return frozenset(it.alias or name for name, it in model.model_fields.items())


_FIELDS = {model: keys_of(model) for model in (*PUBLIC.values(), *INTERNAL.values())}


def read_event(entry: Entry) -> tuple[Event, list[str]]:
    """The event, and the keys that were passed over. Raises InputError."""
    if entry.unfit:
        raise InputError(entry.unfit)
    if not isinstance(entry.data, dict):
        raise InputError([Text("event.not_an_object")])
    if entry.type is None:
        raise InputError([Text("event.no_type", place="type")])
    model = PUBLIC.get(entry.type) or (INTERNAL.get(entry.type) if entry.internal else None)
    if model is None:
        raise InputError(
            [Text("event.unknown_type", place="type", type=shown(entry.type), nearest=nearest(entry.type, PUBLIC))]
        )
    known = _FIELDS[model]
    if known.issuperset(entry.data):
        return parse(model, entry.data), []
    keys = tuple(entry.data)
    foreign = (_foreign_keys if sum(map(len, keys)) > _LONGEST_KEPT else _known_foreign_keys)(model, keys)
    return parse(model, {key: value for key, value in entry.data.items() if key not in foreign}), list(foreign)


def _foreign_keys(model: type[Event], keys: tuple[str, ...]) -> list[str]:
    """Senders add keys of their own, which do no harm. One that looks like a slip would change the meaning."""
    known = _FIELDS[model]
    absent = known.difference(keys)
    return sorted(key for key in keys if key not in known and not get_close_matches(key[:80].lower(), absent, 1, 0.7))


_known_foreign_keys = lru_cache(maxsize=256)(_foreign_keys)
"""A sender adds the same keys to each event, and comparing them costs more than the event does."""
