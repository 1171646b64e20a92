"""Events about operators: who there is, and who is away."""

from dataclasses import replace

from replan_agent.events.kinds import OperatorDefined, OperatorPresence
from replan_agent.floor.bookings import later_tick
from replan_agent.floor.change import Change, reject
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import Absence, Floor, OperatorState
from replan_agent.floor.tags import tag_key
from replan_solver.errors import InputError, nearest
from replan_solver.limits import MAX_OPERATORS
from replan_solver.messages import Text
from replan_solver.shop.cross_checks import operator_faults
from replan_solver.shop.schema import Operator

_MOST_BOOKINGS = 1000


def define(change: Change, event: OperatorDefined) -> None:
    floor, spec = change.floor, event.operator
    known = floor.operators.get(spec.id)
    if known is None and len(floor.operators) >= MAX_OPERATORS:
        reject(Text("operator.limit", place="operator", most=MAX_OPERATORS))
    if faults := operator_faults(spec, floor.calendars, change.timeline):
        raise InputError(fault.at("operator") for fault in faults)
    stamps = dict(known.stamps) if known else {}
    if not change.is_newest(stamps, "defined"):
        return
    if known and (lost := _dropped(known.spec, spec)):
        change.note(Text("operator.replaced", dropped=lost))
    if known is None or known.spec != spec:
        change.effect.trigger = Text("operator.changed" if known else "operator.added", operator=spec.id)
    take_up_operator(change, spec)
    floor.operators[spec.id] = replace(floor.operators[spec.id], stamps=stamps)


def take_up_operator(change: Change, spec: Operator) -> None:
    """A badge belongs to whoever named it last."""
    floor = change.floor
    known = floor.operators.get(spec.id)
    floor.operators[spec.id] = replace(known, spec=spec) if known else OperatorState(spec)
    if known:
        _drop_badges(floor, known.spec)
    for key in dict.fromkeys(map(tag_key, spec.tags)):
        if former := floor.badges.get(key):
            change.note(Text("operator.badge_taken", tag=key, operator=former))
        floor.badges[key] = spec.id


def remove_operator(floor: Floor, operator_id: str) -> None:
    _drop_badges(floor, floor.operators.pop(operator_id).spec)


def leave(change: Change, event: OperatorPresence) -> None:
    """It replaces the absence that begins at the same time or, if it names no beginning, the one under way."""
    operator = _operator(change, event.operator)
    since, until, stamps = _stretch(change, operator, event)
    if not change.is_newest(stamps, _matter(change, since)):
        return
    replaced = operator.absence_at(since) if event.since is None and since <= change.now else None
    new = Absence(replaced.since if replaced else since, until, event.reason or (replaced.reason if replaced else None))
    absences = [it for it in operator.absences if it != replaced and it.since != new.since]
    absences = sorted([*absences, new], key=lambda it: it.since)
    _store(change, replace(operator, absences=tuple(absences), stamps=stamps))
    if new not in operator.absences:
        change.effect.repair_at_once(Text("operator.absent", operator=event.operator), event.reason)
        change.effect.immediate = since < change.now + change.timeline.span(change.floor.policy.freeze)


def come(change: Change, event: OperatorPresence) -> None:
    operator = _operator(change, event.operator)
    since, until, stamps = _stretch(change, operator, event)
    if not change.is_newest(stamps, _matter(change, since)):
        return
    absences = _without(operator.absences, since, until)
    overtime = operator.overtime if until is None else tuple(sorted({*operator.overtime, (since, until)}))
    _store(change, replace(operator, absences=absences, overtime=overtime, stamps=stamps))
    if (absences, overtime) != (operator.absences, operator.overtime):
        change.effect.trigger = Text("operator.present", operator=event.operator)
    elif later := next((it for it in absences if it.since > since), None):
        change.note(Text("operator.absence_stands", since=change.timeline.text(later.since)))
    else:
        change.note(Text("operator.was_not_absent"))


def note_at_work(change: Change, operator_id: str) -> None:
    """Who starts a task or signs on is there, whatever was said before."""
    operator = change.floor.operators.get(operator_id)
    if operator is None:
        if change.floor.operators:
            change.note(Text("operator.not_of_the_shop", operator=operator_id))
    elif operator.absence_at(change.at) and not change.stamp.is_before(operator.stamps.get("presence")):
        absences, stamps = _without(operator.absences, change.at, None), operator.stamps | {"presence": change.stamp}
        _store(change, replace(operator, absences=absences, stamps=stamps))
        change.note(Text("operator.absence_ended", operator=operator_id))
        change.effect.trigger = change.effect.trigger or Text("operator.present", operator=operator_id)


def begin_absence(change: Change, operator_id: str) -> None:
    change.floor.operators[operator_id] = replace(change.floor.operators[operator_id], leaves_at=None)
    change.effect.repair_at_once(Text("operator.absent", operator=operator_id))


def forget_absences(floor: Floor, before: int) -> None:
    for key, operator in floor.operators.items():
        absences = tuple(it for it in operator.absences if it.until is None or it.until > before)
        overtime = tuple(it for it in operator.overtime if it[1] > before)
        stamps = {
            matter: stamp
            for matter, stamp in operator.stamps.items()
            if not matter.startswith("from ") or floor.timeline().at(stamp.received) > before
        }
        if (absences, overtime, stamps) != (operator.absences, operator.overtime, operator.stamps):
            floor.operators[key] = replace(operator, absences=absences, overtime=overtime, stamps=stamps)


def _operator(change: Change, operator_id: str) -> OperatorState:
    operators = change.floor.operators
    if operator_id not in operators:
        hint = nearest(operator_id, operators)
        reject(Text("operator.unknown", place="operator", operator=operator_id, nearest=hint))
    return operators[operator_id]


def _dropped(old: Operator, new: Operator) -> list[str]:
    return [name for name in Operator.model_fields if name not in new.model_fields_set and getattr(old, name)]


def _drop_badges(floor: Floor, spec: Operator) -> None:
    for key in map(tag_key, spec.tags):
        if floor.badges.get(key) == spec.id:
            del floor.badges[key]


def _stretch(
    change: Change, operator: OperatorState, event: OperatorPresence
) -> tuple[int, int | None, dict[str, Stamp]]:
    """The event's beginning and end, checked, and a copy of the operator's stamps."""
    change.check_point("from", event.since)
    since = change.timeline.point(event.since) if event.since is not None else change.well_ahead or change.at
    if event.since is not None and event.until is not None and (end := change.timeline.point(event.until)) <= since:
        texts = {"until": change.timeline.text(end), "since": change.timeline.text(since)}
        reject(Text("booking.ends_first", place="until", **texts))
    until = later_tick(change, event.until, since)
    if (until is not None or since > change.now) and len(operator.absences) + len(operator.overtime) >= _MOST_BOOKINGS:
        reject(Text("booking.limit", most=_MOST_BOOKINGS))
    if until is not None and until <= change.now:
        change.note(Text("booking.past", until=change.timeline.text(until)))
    return since, until, dict(operator.stamps)


def _matter(change: Change, since: int) -> str:
    """A booking for a later day says nothing of who is here, so neither supersedes the other."""
    return "presence" if since <= change.now else f"from {since}"


def _without(absences: tuple[Absence, ...], since: int, until: int | None) -> tuple[Absence, ...]:
    """With no `until`, only the absences that cover `since` end."""
    left = []
    for absence in absences:
        begins_later = absence.since > since if until is None else absence.since >= until
        if begins_later or (absence.until is not None and absence.until <= since):
            left.append(absence)
            continue
        if absence.since < since:
            left.append(absence._replace(until=since))
        if until is not None and (absence.until is None or absence.until > until):
            left.append(absence._replace(since=until))
    return tuple(sorted(left, key=lambda it: it.since))


def _store(change: Change, operator: OperatorState) -> None:
    leaves_at = operator.gone_from if operator.gone_from is not None and operator.gone_from > change.now else None
    change.expires_at(leaves_at)
    change.floor.operators[operator.spec.id] = replace(operator, leaves_at=leaves_at)
