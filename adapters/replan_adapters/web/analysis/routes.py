"""The routes of this page. Its figures are worked out beside the agent, and give way to it."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from replan_adapters.reports.sheets import workbook
from replan_adapters.web.analysis.order_sheet import order_sheet
from replan_adapters.web.dependencies import PLANNER, VIEWER, Dependencies, Given, JsonBytes
from replan_adapters.web.guard import body_of
from replan_adapters.web.latest import PauseForAgent
from replan_adapters.web.pages import page, status_for
from replan_adapters.web.views import View
from replan_agent.analysis.attainment import attainment_figures, days_known
from replan_agent.analysis.load import load_figures
from replan_agent.analysis.periods import midnight, posix
from replan_agent.analysis.real_times import RoutingTime, real_times, with_time
from replan_agent.analysis.scrap import scrap_figures, trend_figures, yield_figures
from replan_agent.events.intake import MAX_PAYLOAD_BYTES
from replan_agent.planning.planner import Planner
from replan_agent.publishing.documents import state_document
from replan_agent.store.queries import first_plan_time, plan_at, scrap_reports
from replan_agent.store.reading import reading
from replan_solver.messages import Language, Text

router = APIRouter(include_in_schema=False)

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_IDS = TypeAdapter(list[str])
_TREND_POINTS = 2000


@router.get("/analysis")
async def analysis_page(request: Request) -> Response:
    return page("analysis/page", status_for(request))


@router.get("/board/analysis/load", dependencies=VIEWER)
async def load(dependencies: Given, period: Literal["day", "week"] = "day") -> Response:
    return await _figures(
        dependencies, ("load", period), lambda planner, now, pause: load_figures(planner, now, period, pause)
    )


@router.get("/board/analysis/day", dependencies=VIEWER)
async def plan_against_actual(dependencies: Given, day: date | None = None) -> Response:
    """Yesterday if no day is given, and the nearest that is known if that is not."""

    def figures(planner: Planner, now: float, pause: Callable[[], None]) -> object:
        timeline = planner.floor.timeline()
        with reading(dependencies.agent.store.path) as reader:
            first, today = days_known(planner.floor, now, first_plan_time(reader) or now)
            shown = min(today, max(first, day or today - timedelta(1)))
            plan = plan_at(reader, posix(timeline, midnight(timeline, shown)) or now) or planner.published
        return {"day": shown, "first": first, "today": today} | attainment_figures(planner, plan, shown, now, pause)

    return await _figures(dependencies, None if day else "day", figures)


@router.get("/board/analysis/quality", dependencies=VIEWER)
async def quality(dependencies: Given, machine: str = "") -> Response:
    """With the trend of that machine, or else of the one with the most scrap."""

    def figures(planner: Planner, now: float, pause: Callable[[], None]) -> object:
        floor, machines = planner.floor, yield_figures(planner.floor)
        shown = machine if machine in floor.machines else machines[0]["id"] if machines else None
        with reading(dependencies.agent.store.path) as reader:
            trend = shown and trend_figures(floor, shown, reader.quality_history(shown, _TREND_POINTS), now)
            reports = scrap_reports(reader, now - floor.policy.quality.window)
            pause()
            scrap = scrap_figures(floor, reports, now)
        return {"machines": machines, "trend": trend, "window": floor.policy.quality.window} | scrap

    return await _figures(dependencies, None if machine else "quality", figures)


@router.get("/board/analysis/times", dependencies=VIEWER)
async def times(dependencies: Given) -> Response:
    return await _figures(dependencies, "times", real_times)


def _routing_time(product: str, operation: str, field: Literal["time", "time_per_lot"], name: str = "") -> RoutingTime:
    return RoutingTime(product, operation, field, name or None)


@router.get("/board/analysis/adoption", dependencies=PLANNER)
async def adoption(
    dependencies: Given,
    time: Annotated[RoutingTime, Depends(_routing_time)],
    was: float,
    real: Annotated[float, Query(ge=0, allow_inf_nan=False)],
) -> Response:
    """The product as it is now with that time in it, for the page to send as an event."""

    def product(view: View, _now: float) -> bytes:
        known = view.planner.floor.products.get(time.product)
        if (changed := known and with_time(known, time, was, real)) is None:
            raise HTTPException(409, Text("page.routing_changed", product=time.product[:200]))
        return to_json(changed)

    return JsonBytes(await dependencies.views.read(product))


@router.post("/board/analysis/orders.xlsx", dependencies=VIEWER)
async def orders_workbook(dependencies: Given, request: Request, language: Language = "en") -> Response:
    """The body has the ids of the orders, as the page has sorted and filtered them."""
    try:
        ids = list(dict.fromkeys(_IDS.validate_json(await body_of(request, MAX_PAYLOAD_BYTES))))
    except ValidationError:
        raise HTTPException(400, Text("page.not_order_ids")) from None
    state = await dependencies.views.read(
        lambda view, now: state_document(view.planner.floor, view.planner.published, now)
    )
    return Response(await run_in_threadpool(lambda: workbook(order_sheet(state, ids, language))), media_type=_XLSX)


async def _figures(
    dependencies: Dependencies, key: object, build: Callable[[Planner, float, Callable[[], None]], object]
) -> Response:
    """With a key they are kept for all who ask. What a request may name freely gets none, or they would pile up."""

    def built(view: View, now: float) -> object:
        return build(view.planner, now, PauseForAgent(dependencies.latest))

    if key is None:
        return JsonBytes(await dependencies.views.read(lambda view, now: to_json(built(view, now))))
    return JsonBytes(await dependencies.views.document(("analysis", key), built))
