"""From an entry's JSON object to an event of its kind."""

from difflib import get_close_matches

from replan_agent.events.entry import Entry
from replan_agent.events.kinds import INTERNAL, PUBLIC, Event
from replan_solver.errors import InputError, nearest, parse, shown
from replan_solver.messages import Text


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
    if entry.data.keys() <= known:
        return parse(model, entry.data), []
    # Senders add keys of their own, which do no harm. One that looks like a slip would change the meaning.
    absent = known - entry.data.keys()
    foreign = {key for key in entry.data.keys() - known if not get_close_matches(key[:80].lower(), absent, 1, 0.7)}
    return parse(model, {key: value for key, value in entry.data.items() if key not in foreign}), sorted(foreign)
