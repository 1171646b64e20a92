"""The routes by which the pages send events, and learn what undoing them would do. They are private to the pages."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from replan_adapters.web.api import allowed_entries, response_to, stored
from replan_adapters.web.dependencies import OPERATOR, PLANNER, VIEWER, Given, JsonBytes
from replan_adapters.web.guard import body_of
from replan_adapters.web.recent_events import recent_events
from replan_agent.events.entry import Entry
from replan_agent.events.intake import MAX_PAYLOAD_BYTES, entries_of
from replan_agent.floor.event_log import retracted
from replan_agent.planning.planner import Planner
from replan_agent.publishing.messages import result_of
from replan_agent.store.reading import reading

router = APIRouter(include_in_schema=False)

_MOST_NAMED = 20
_TOLD = ("retraction.routing_stays", "retraction.counts_stay", "retraction.lots_renumbered")


@router.post("/board/events", dependencies=OPERATOR)
async def send_events(dependencies: Given, request: Request) -> Response:
    """As `/api/events`. But a person who saw a form refused has moved on, so no later undo brings it to life."""
    body = await body_of(request, MAX_PAYLOAD_BYTES)
    entries = await allowed_entries(dependencies, request, body)
    for entry in entries:
        entry.stays_rejected = True
    return JsonBytes(to_json([result_of(entry) for entry in await stored(dependencies, entries, len(body))]))


@router.get("/board/events", dependencies=VIEWER)
def events(dependencies: Given, reports: bool = False) -> Response:
    with reading(dependencies.agent.store.path) as reader:
        return JsonBytes(to_json(recent_events(reader, with_reports=reports)))


@router.get("/board/undone", dependencies=VIEWER)
def is_undone(dependencies: Given, id: Annotated[str, Query(max_length=200)]) -> Response:
    with reading(dependencies.agent.store.path) as reader:
        found = reader.find([id]).get(id)
        return JsonBytes(to_json(found is not None and found[0] in retracted(reader.retractions())))


@router.post("/board/undoing", dependencies=PLANNER)
async def try_undoing(dependencies: Given, request: Request) -> Response:
    """What else would come of the retractions in the body."""
    body = await body_of(request, MAX_PAYLOAD_BYTES)
    entries = await run_in_threadpool(entries_of, body, dependencies.agent.clock())
    return response_to(
        await asyncio.wrap_future(dependencies.what_ifs.run(partial(_side_effects, entries), None, "en"))
    )


def _side_effects(entries: list[Entry], planner: Planner, _now: float, _pause: Callable[[], None]) -> dict[str, Any]:
    before = set(planner.floor.overturned)
    planner.receive_all(entries)
    changed = sorted(before.symmetric_difference(planner.floor.overturned), key=str)
    others = [it for _, it in sorted(planner.journal.find(changed).values(), key=lambda it: it[0])]
    others = [it for it in others if not it.is_retracted]
    notes = [it for entry in entries if entry.status == "applied" and entry.reason for it in entry.reason.walk()]
    return {
        "count": len(others),
        "events": [
            {"event": it.data, "time": it.received, "applies": (it.status == "applied") == (it.id in before)}
            for it in others[:_MOST_NAMED]
        ],
        "notes": [it.as_data() for it in notes if it.code in _TOLD][:_MOST_NAMED],
    }
