"""The operators' pages, and the routes that only they use."""

from fastapi import APIRouter, Request, Response
from pydantic_core import from_json, to_json

from replan_adapters.web.api import posted_for
from replan_adapters.web.dependencies import VIEWER, Given, JsonBytes
from replan_adapters.web.pages import page, status_for
from replan_adapters.web.views import answer_of
from replan_agent.runtime.transaction import TransactionRunner

router = APIRouter(include_in_schema=False)


@router.get("/machines/{machine:path}")
async def operator_page(dependencies: Given, request: Request, machine: str) -> Response:
    return page("operator/page", status_for(request, found=not machine or machine in dependencies.latest.lists))


@router.get("/board/machines", dependencies=VIEWER)
async def machines(dependencies: Given) -> Response:
    return JsonBytes(to_json(list(dependencies.latest.lists)))


@router.get("/board/list", dependencies=VIEWER)
async def dispatch_list(dependencies: Given, machine: str) -> Response:
    posted = posted_for(dependencies, machine)
    return JsonBytes(
        to_json(
            from_json(posted.payload)
            | {"until": posted.down_until, "why_down": posted.down_reason and posted.down_reason.as_data()}
        )
    )


@router.get("/board/scrap", dependencies=VIEWER)
def scrap_so_far(dependencies: Given, order: str, lot: int, operation: str) -> Response:
    def scrap(transactions: TransactionRunner) -> int:
        work = transactions.planner.floor.work_at((order, lot, operation))
        return work.runs[-1].scrap if work and work.runs else 0

    return JsonBytes(to_json(answer_of(dependencies.agent.ask(scrap))))
