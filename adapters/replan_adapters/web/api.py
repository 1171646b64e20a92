"""The public routes. Their docstrings are their OpenAPI descriptions."""

import asyncio
from concurrent.futures import Future
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from replan_adapters.web import documents, schemas
from replan_adapters.web.dependencies import OPERATOR, PLANNER, VIEWER, Dependencies, Given, JsonBytes
from replan_adapters.web.guard import body_of
from replan_adapters.web.latest import SentList
from replan_adapters.web.roles import refusal_of
from replan_adapters.web.views import View
from replan_adapters.web.what_ifs import Answer
from replan_agent.events.entry import Entry
from replan_agent.events.intake import MAX_PAYLOAD_BYTES, entries_of
from replan_agent.publishing.messages import result_of
from replan_agent.publishing.why_late import why_late
from replan_solver.errors import nearest
from replan_solver.messages import Text

router = APIRouter(default_response_class=JsonBytes)

_STORED_WITHIN = 30.0
_LAST_ROW = 2**63 - 1
_WHAT_IF_STATUS = {"answered": 200, "rejected": 400, "busy": 429, "failed": 500}
_PROMETHEUS = "text/plain; version=0.0.4; charset=utf-8"


@router.get("/api/plan", dependencies=VIEWER, responses=schemas.PLAN)
async def plan(dependencies: Given, times: Literal["numbers", "timestamps"] = "numbers") -> Response:
    """Every running and waiting task, the measures, and the late and blocked orders.

    Tasks' times are numbers of `time_unit` from `start`, as in a plan file, or RFC 3339 with `times=timestamps`.
    """
    build = partial(documents.whole_plan, timestamps=times == "timestamps")
    return JsonBytes(await dependencies.views.document(("plan", times), build))


@router.get("/api/state", dependencies=VIEWER, responses=schemas.STATE)
async def state(dependencies: Given) -> Response:
    """Every order, machine and tool set, and the alerts that stand."""
    return JsonBytes(await dependencies.views.document("state", documents.whole_state))


@router.get("/api/dispatch/{machine:path}", dependencies=VIEWER, responses=schemas.DISPATCH)
async def dispatch_list(dependencies: Given, machine: str) -> Response:
    """A machine's dispatch list, as it was last sent over MQTT."""
    return JsonBytes(posted_for(dependencies, machine).payload)


@router.get("/api/why-late", dependencies=VIEWER, responses=schemas.WHY_LATE)
async def why_is_it_late(dependencies: Given, order: str) -> Response:
    """The chain of causes that makes an order late or blocked. It is empty for any other order."""

    def explained(view: View, now: float) -> bytes:
        if order not in view.planner.floor.orders:
            raise HTTPException(404, Text("order.unknown", order=order[:200]))
        return to_json(why_late(view.planner, order, now))

    return JsonBytes(await dependencies.views.read(explained))


@router.get("/api/history", dependencies=VIEWER, responses=schemas.HISTORY)
def history(
    dependencies: Given,
    of: documents.History = "events",
    before: Annotated[int, Query(ge=0, le=_LAST_ROW)] | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Response:
    """Past events, plans, alerts or values of E_k, newest first. For the next page give the last `seq` as `before`."""
    database, timeline = dependencies.agent.store.path, dependencies.agent.transactions.planner.floor.timeline()
    rows = documents.history(database, timeline, of, _LAST_ROW if before is None else before, limit)
    return JsonBytes(to_json({of: rows}))


@router.post("/api/events", dependencies=OPERATOR, responses=schemas.RESULTS, openapi_extra=schemas.EVENTS_BODY)
async def send_events(dependencies: Given, request: Request) -> Response:
    """Send one event or an array of them, as over MQTT. The answer comes once they are on disk.

    An id that was seen before changes nothing, so when no answer comes, send the same again.
    """
    body = await body_of(request, MAX_PAYLOAD_BYTES)
    entries = await allowed_entries(dependencies, request, body)
    results = [result_of(entry) for entry in await stored(dependencies, entries, len(body))]
    # A body that could not be read is kept as one entry, which holds its text.
    is_unread = len(entries) == 1 and bool(entries[0].unfit) and isinstance(entries[0].data, str)
    if body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"[") and not is_unread:
        return JsonBytes(to_json(results))
    if entries[0].unfit:
        return JsonBytes(to_json(results[0]), 400)
    return JsonBytes(to_json(results[0]), 422 if results[0]["status"] == "rejected" else 200)


@router.post("/api/what-if", dependencies=PLANNER, responses=schemas.WHAT_IF, openapi_extra=schemas.WHAT_IF_BODY)
async def what_if(dependencies: Given, request: Request) -> Response:
    """Try events on a copy of the floor. Nothing changes; to apply them, send them to `/api/events`."""
    return await tried(dependencies, request, drawn=False)


@router.get("/healthz", responses=schemas.HEALTH)
async def health(dependencies: Given) -> Response:
    """200 while the agent handles events and reaches its broker, else 503. It needs no token."""
    document = dependencies.health.document()
    return JsonBytes(to_json(document), 200 if document["status"] == "ok" else 503)


@router.get("/metrics", dependencies=VIEWER, response_class=Response, responses=schemas.METRICS)
async def metrics(dependencies: Given) -> Response:
    """Reaction time, events, replans, backlog and links, for Prometheus."""
    return Response(dependencies.metrics.text(), media_type=_PROMETHEUS)


def posted_for(dependencies: Dependencies, machine: str) -> SentList:
    if posted := dependencies.latest.lists.get(machine):
        return posted
    raise HTTPException(
        404, Text("machine.unknown", machine=machine[:200], nearest=nearest(machine, list(dependencies.latest.lists)))
    )


async def tried(dependencies: Dependencies, request: Request, *, drawn: bool) -> Response:
    asked = await run_in_threadpool(dependencies.what_ifs.ask, await body_of(request, MAX_PAYLOAD_BYTES), drawn=drawn)
    return response_to(await asyncio.wrap_future(asked))


def response_to(answer: Answer) -> Response:
    return JsonBytes(to_json(answer), _WHAT_IF_STATUS[answer["status"]])


async def allowed_entries(dependencies: Dependencies, request: Request, body: bytes) -> list[Entry]:
    entries = await run_in_threadpool(entries_of, body, dependencies.agent.clock())
    if why := refusal_of(request.state.role, request.state.sender, entries):
        raise HTTPException(403, why)
    return entries


async def stored(dependencies: Dependencies, entries: list[Entry], size: int) -> list[Entry]:
    if not dependencies.agent.ready:
        raise HTTPException(503, Text("request.try_later", trouble=dependencies.health.trouble()))
    on_disk: Future[list[Entry]] = Future()
    # Once queued the events cannot be called back, so neither can this.
    on_disk.set_running_or_notify_cancel()
    await run_in_threadpool(dependencies.agent.submit, entries, on_disk.set_result, size)
    try:
        return await asyncio.wait_for(asyncio.wrap_future(on_disk), _STORED_WITHIN)
    except TimeoutError:
        raise HTTPException(503, Text("request.not_stored_yet")) from None
