"""A message of the MES, as entries of the log."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from paho.mqtt.client import topic_matches_sub
from pydantic_core import to_json

from replan_adapters.sources.mes.expressions import evaluate
from replan_adapters.sources.mes.settings import IGNORE, MesRule
from replan_adapters.sources.sections import key_of
from replan_agent.events.entry import Entry
from replan_agent.events.intake import MAX_EVENTS_IN_ARRAY, MAX_PAYLOAD_BYTES, checked_entry, read_json, unreadable
from replan_solver.messages import Text

_TOPICS_REMEMBERED = 100_000
_MOST_ITEMS = 3 * MAX_EVENTS_IN_ARRAY
"""An item is counted once as a message, and once for each list in which the rules look for it."""
_MOST_BYTES = 4 * MAX_PAYLOAD_BYTES


class _TooLargeError(Exception):
    pass


class _Room:
    """What one message may still come to. Lists are counted before any expression is run on their items."""

    def __init__(self) -> None:
        self._items, self._events, self._bytes = _MOST_ITEMS, MAX_EVENTS_IN_ARRAY, _MOST_BYTES

    def for_items(self, items: list[Any]) -> list[Any]:
        self._items -= len(items)
        if len(items) > MAX_EVENTS_IN_ARRAY or self._items < 0:
            raise _TooLargeError(Text("mes.too_many_events", most=MAX_EVENTS_IN_ARRAY))
        return items

    def for_event(self, event: dict[str, Any]) -> dict[str, Any]:
        """A rule may copy a large part of the message into each event."""
        self._events, self._bytes = self._events - (event.get("type") != IGNORE), self._bytes - len(to_json(event))
        if self._events < 0:
            raise _TooLargeError(Text("mes.too_many_events", most=MAX_EVENTS_IN_ARRAY))
        if self._bytes < 0:
            raise _TooLargeError(Text("mes.too_large", most=_MOST_BYTES))
        return event


class MesMessages:
    """Give `translate` to the link for each rule's topic. What it cannot map becomes a rejected entry."""

    def __init__(self, rules: Sequence[MesRule]) -> None:
        self._rules = rules
        self._last_lists: dict[str, tuple[str, float]] = {}
        """By topic: the digest of the last message, and when it first came."""

    def translate(self, topic: str, payload: bytes, received: float) -> list[Entry]:
        try:
            document = read_json(payload)
        except ValueError as error:
            return [unreadable(payload, received, _on(topic, error.args[0]))]
        rules = [(number, rule) for number, rule in enumerate(self._rules) if topic_matches_sub(rule.topic, topic)]
        entries, room = list[Entry](), _Room()
        try:
            for message in room.for_items(document if isinstance(document, list) else [document]):
                entries += _entries(rules, topic, message, received, room)
        except _TooLargeError as error:
            return [unreadable(payload, received, error.args[0].at(topic))]
        digest = hashlib.sha256(topic.encode() + b"\0" + payload).hexdigest()[:24]
        events = [entry.data for entry in entries if not entry.unfit]
        for event in events:
            if "id" not in event:
                is_list = event.get("type") == "order.set" and "time" not in event
                event["id"] = f"mes-{digest}-{self._came(topic, digest, received):.3f}" if is_list else f"mes-{digest}"
        _number_ids(events)
        # An entry reads its id when it is made.
        return [replace(entry) for entry in entries]

    def _came(self, topic: str, digest: str, received: float) -> float:
        """A list of orders that changes and then changes back is news, though its bytes have been seen before."""
        if self._last_lists.get(topic, ("", 0))[0] != digest:
            if len(self._last_lists) >= _TOPICS_REMEMBERED:
                self._last_lists.clear()
            self._last_lists[topic] = (digest, received)
        return self._last_lists[topic][1]


def _entries(
    rules: list[tuple[int, MesRule]], topic: str, message: object, received: float, room: _Room
) -> list[Entry]:
    """Events keep the order of the items that they come from. What no rule takes is rejected, not lost."""
    entries = []
    for each in dict.fromkeys(rule.each for _, rule in rules):
        try:
            items = [message] if each is None else _listed(_field("each", each, message))
        except ValueError as error:
            entries.append(unreadable(to_json(message), received, _on(topic, error.args[0])))
            continue
        for item in room.for_items(items):
            context = item | {"_message": message, "_topic": topic.split("/")} if isinstance(item, dict) else item
            found = list(_applied([it for it in rules if it[1].each == each], context, topic))
            if not found and each is not None:
                found = [Text("mes.no_rule_for_item", each=each)]
            for result in found:
                if isinstance(result, str):
                    entries.append(unreadable(to_json(item), received, _on(topic, result)))
                else:
                    entries.append(checked_entry(room.for_event(result), received))
        if each is not None and not items and evaluate(each, message) == []:
            entries.append(Entry({"type": IGNORE}, received))
    if not entries:
        return [unreadable(to_json(message), received, Text("mes.no_rule", place=topic))]
    return [entry for entry in entries if entry.type != IGNORE]


def _applied(rules: list[tuple[int, MesRule]], item: object, topic: str) -> Iterator[dict[str, Any] | str]:
    """For each rule that takes the item: its event, or why there is none."""
    for number, rule in rules:
        try:
            # JMESPath counts 0 as true.
            if rule.when is None or (holds := _field("when", rule.when, item)) or (holds == 0 and holds is not False):
                yield _event(rule, item, topic)
        except ValueError as error:
            yield error.args[0].at(f"mes[{number}]")


def _event(rule: MesRule, item: object, topic: str) -> dict[str, Any]:
    event: dict[str, Any] = {"type": rule.type, "source": topic[:1000]}
    for name, expression in rule.fields.items():
        value = _field(f"fields.{name}", expression, item)
        if table := rule.values.get(name):
            value = table.get(key_of(value), value if value is None else table.get("*", value))
        if value is not None and value != "":
            *outer, last = name.split(".")
            holder = event
            for key in outer:
                if not isinstance(holder.get(key), dict):
                    holder[key] = {}
                holder = holder[key]
            holder[last] = value
    return event


def _field(place: str, expression: str, item: object) -> Any:
    try:
        return evaluate(expression, item)
    except ValueError as error:
        raise ValueError(Text("mes.expression_failed", place=place, error=str(error)[:300])) from None


def _on(topic: str, reason: str) -> Text:
    return Text("with_detail", message=topic, detail=reason)


def _listed(found: object) -> list[Any]:
    """Converters from XML make one item no list."""
    return found if isinstance(found, list) else [] if found is None else [found]


def _number_ids(events: list[dict[str, Any]]) -> None:
    used = Counter[str]()
    for event in events:
        given = str(event["id"])
        used[given] += 1
        if used[given] > 1:
            event["id"] = f"{given}#{used[given]}"
