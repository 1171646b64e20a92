"""The routes behind the planner's forms and moves. They are private to the page."""

from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic_core import to_json

from replan_adapters.web.api import tried
from replan_adapters.web.dependencies import PLANNER, VIEWER, Given, JsonBytes
from replan_adapters.web.views import View
from replan_agent.floor.state import OrderState
from replan_agent.floor.work.pieces import all_lots
from replan_agent.planning.planner import Planner
from replan_solver.messages import Text

router = APIRouter(include_in_schema=False)


@router.post("/board/what-if", dependencies=PLANNER)
async def drawn_what_if(dependencies: Given, request: Request) -> Response:
    return await tried(dependencies, request, drawn=True)


@router.get("/board/definition", dependencies=VIEWER)
async def definition(dependencies: Given, kind: Literal["order", "machine", "product"], id: str) -> Response:
    """As it stands, for a form to begin from."""

    def found(view: View, _now: float) -> bytes:
        floor = view.planner.floor
        if kind == "order" and id in floor.orders:
            return to_json(_order(view.planner, floor.orders[id]))
        if kind == "machine" and id in floor.machines:
            return to_json(floor.machines[id].spec)
        if kind == "product" and id in floor.products:
            return to_json(floor.products[id])
        raise HTTPException(404, Text("request.gone", name=id[:200]))

    return JsonBytes(await dependencies.views.read(found))


def _order(planner: Planner, order: OrderState) -> dict[str, Any]:
    """With its lots, its route, and the machines that each operation may go to."""
    floor = planner.floor
    route = {it.id: it for it in floor.product_of(order).operations}
    return order.spec.model_dump(mode="json") | {
        "release": floor.origin + floor.timeline().seconds(order.release),
        "lots": {number: lot.size for number, lot in all_lots(order, floor.policy.make_up).items() if not lot.done},
        "operations": [
            {
                "id": name,
                "machines": [key for key in step.times if not floor.machines[key].removed],
                "consumes": route[name].consumes,
            }
            for name, step in planner.resolved_shop.steps(order).items()
        ],
    }
