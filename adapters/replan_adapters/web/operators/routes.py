"""The routes of these pages."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic_core import from_json, to_json

from replan_adapters.web.api import posted_for
from replan_adapters.web.dependencies import VIEWER, Dependencies, Given, JsonBytes
from replan_adapters.web.operators.cards import card_of
from replan_adapters.web.operators.codes import code_of, operator_meant, tasks_meant
from replan_adapters.web.pages import page, status_for
from replan_adapters.web.views import View, answer_of
from replan_agent.floor.hours import shift_end
from replan_agent.publishing.stock_claims import StockClaims
from replan_agent.runtime.transaction import TransactionRunner
from replan_agent.store.queries import retained_payload
from replan_solver.messages import Text

router = APIRouter(include_in_schema=False)

_CARDS_AT_ONCE = 10
"""Events wait while the agent answers, and an unlimited machine may run hundreds of tasks."""
_MOST_FOUND = 30


@router.get("/machines/{machine:path}")
async def machine_page(dependencies: Given, request: Request, machine: str) -> Response:
    return page("operator/page", status_for(request, found=not machine or machine in dependencies.latest.lists))


@router.get("/operators/{operator:path}")
async def operator_page(dependencies: Given, request: Request, operator: str) -> Response:
    known = dependencies.agent.transactions.planner.floor.operators
    return page("operator/page", status_for(request, found=not operator or operator in known))


@router.get("/board/choices", dependencies=VIEWER)
def choices(dependencies: Given) -> Response:
    def names(transactions: TransactionRunner) -> dict[str, list[str]]:
        floor = transactions.planner.floor
        machines = [key for key in floor.machines if key in dependencies.latest.lists]
        return {"machines": machines, "operators": list(floor.operators)}

    return JsonBytes(to_json(answer_of(dependencies.agent.ask(names))))


@router.get("/board/list", dependencies=VIEWER)
def machine_list(dependencies: Given, machine: str) -> Response:
    def facts(transactions: TransactionRunner) -> dict[str, Any]:
        floor = transactions.planner.floor
        if (state := floor.machines.get(machine)) is None:
            return {}
        end = shift_end(floor, state, transactions.planner.ticks(dependencies.agent.clock()))
        return {
            "unlimited": state.spec.unlimited,
            "batch_size": state.spec.batch_size,
            "signed_on": state.operator,
            "shift_end": None if end is None else floor.timeline().text(end),
        }

    posted = posted_for(dependencies, machine)
    outage = {"until": posted.down_until, "why_down": posted.down_reason and posted.down_reason.as_data()}
    return _with_cards(dependencies, from_json(posted.payload) | outage | answer_of(dependencies.agent.ask(facts)))


@router.get("/board/operator", dependencies=VIEWER)
def operator_list(dependencies: Given, operator: str) -> Response:
    def listed(transactions: TransactionRunner) -> tuple[bytes | None, dict[str, Any]]:
        floor = transactions.planner.floor
        if (state := floor.operators.get(operator)) is None:
            return None, {}
        absence = state.absence_at(transactions.planner.ticks(dependencies.agent.clock()))
        until = floor.timeline().text(absence.until) if absence and absence.until is not None else None
        facts = {"skills": state.spec.skills, "absent": absence is not None, "until": until}
        return retained_payload(transactions.store, "operators", operator), facts

    payload, facts = answer_of(dependencies.agent.ask(listed))
    if not payload:
        raise HTTPException(404, Text("page.no_such_operator", operator=operator[:200]))
    return _with_cards(dependencies, from_json(payload) | facts | {"badge": code_of(operator)})


@router.get("/board/scan", dependencies=VIEWER)
async def scan(dependencies: Given, text: Annotated[str, Query(max_length=500)], machine: str = "") -> Response:
    """An operator, or the tasks that the text stands for. `fits` says that the routing allows one on `machine`."""

    def meant(view: View, now: float) -> bytes:
        planner, floor, ticks = view.planner, view.planner.floor, view.planner.ticks(now)
        if operator := operator_meant(floor, text):
            return to_json({"operator": operator, "tasks": []})
        tasks = tasks_meant(floor, (*planner.tracker.running(ticks).everywhere(), *planner.tracker.waiting), text)
        rows, claims = [], StockClaims()
        for task in sorted(tasks, key=lambda it: (it.machine != machine, it.start))[:_MOST_FOUND]:
            step = planner.resolved_shop.steps(floor.orders[task.order]).get(task.operation)
            is_waiting = planner.tracker.planned(task.key) is not None
            fits = is_waiting and step is not None and machine in step.times
            if card := card_of(planner, claims, task.key, machine if fits else task.machine, ticks):
                row = {name: getattr(task, name) for name in ("order", "lot", "operation", "quantity", "machine")}
                start, status = floor.timeline().text(task.start), "waiting" if is_waiting else "running"
                rows.append(row | {"start": start, "status": status, "fits": fits, "card": card})
        return to_json({"tasks": rows})

    return JsonBytes(await dependencies.views.read(meant))


def _with_cards(dependencies: Dependencies, listed: dict[str, Any]) -> Response:
    """Tablets ask often, so they get their few tasks from the agent itself and no copy of the floor."""

    def add_cards(rows: list[dict[str, Any]], transactions: TransactionRunner) -> None:
        now = transactions.planner.ticks(dependencies.agent.clock())
        claims = transactions.publisher.lists.arrivals.stock_claims
        for row in rows:
            key = (row["order"], row["lot"], row["operation"])
            row["card"] = card = card_of(transactions.planner, claims, key, row["machine"], now)
            row["quantity"] -= card["split_off"] if card else 0

    rows = listed["tasks"]
    for first in range(0, len(rows), _CARDS_AT_ONCE):
        answer_of(dependencies.agent.ask(partial(add_cards, rows[first : first + _CARDS_AT_ONCE])))
    return JsonBytes(to_json(listed | {"tasks": [row for row in rows if row["card"]]}))
