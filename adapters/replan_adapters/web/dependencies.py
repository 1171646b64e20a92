"""The dependencies of the routes."""

import asyncio
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPBearer
from starlette.requests import HTTPConnection
from starlette.responses import Response

from replan_adapters.web.guard import require
from replan_adapters.web.health import Health
from replan_adapters.web.heartbeat import Heartbeat
from replan_adapters.web.latest import Latest
from replan_adapters.web.metrics import Metrics
from replan_adapters.web.roles import Tokens
from replan_adapters.web.views import Views
from replan_adapters.web.what_ifs import WhatIfs
from replan_agent.runtime.loop import Agent


@dataclass(frozen=True, slots=True)
class Dependencies:
    """What FastAPI injects into each route."""

    agent: Agent
    latest: Latest
    views: Views
    what_ifs: WhatIfs
    health: Health
    metrics: Metrics
    heartbeat: Heartbeat
    tokens: Tokens
    mapping: Path | None
    """What the sheets and columns of an uploaded export stand for."""
    uploading: asyncio.Lock = field(default_factory=asyncio.Lock)


class JsonBytes(Response):
    media_type = "application/json"


class Role(HTTPBearer):
    """Lets in a role and those above it, and tells OpenAPI about tokens."""

    def __init__(self, least: str) -> None:
        super().__init__(scheme_name="token", description="Needed once any token is configured.")
        self._least = least

    async def __call__(self, request: HTTPConnection) -> None:
        require(request, self._least)


async def _dependencies_of(request: Request) -> Dependencies:
    dependencies: Dependencies = request.app.state.dependencies
    return dependencies


Given = Annotated[Dependencies, Depends(_dependencies_of)]
VIEWER, OPERATOR, PLANNER = ([Depends(Role(name))] for name in ("viewer", "operator", "planner"))
