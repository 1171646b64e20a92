"""The HTTP server, on a thread of its own."""

import asyncio
import logging
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import uvicorn
from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from replan_adapters.web import analysis, api, operators, pages, steering, undoing, uploads
from replan_adapters.web.dependencies import Dependencies
from replan_adapters.web.guard import Guard
from replan_adapters.web.schemas import event_schemas
from replan_adapters.web.settings import AccessSettings
from replan_adapters.web.views import UnavailableError
from replan_solver.errors import InputError
from replan_solver.messages import as_text, several

log = logging.getLogger("replan.web")

_LAST_ANSWERS = 2
"""Seconds that requests under way get when the daemon stops."""


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        if "Event" not in document["components"]["schemas"]:
            document["components"]["schemas"] |= event_schemas()
        return document


class Server:
    def __init__(self, dependencies: Dependencies, listener: socket.socket, settings: AccessSettings) -> None:
        """Raises InputError."""
        self._parts, self._listener = dependencies, listener
        config = uvicorn.Config(
            Guard(_app(dependencies), dependencies.tokens, settings.hosts, listener.getsockname()[0]),
            log_config=None,
            access_log=False,
            lifespan="off",
            server_header=False,
            proxy_headers=False,
            ws_max_size=1024,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=_LAST_ANSWERS,
            ssl_certfile=settings.cert_file,
            ssl_keyfile=settings.key_file,
            # Without a password OpenSSL would ask for one at the terminal.
            ssl_keyfile_password="none",
        )
        if settings.key_file and not settings.cert_file:
            raise InputError("web.cert_file: missing, though web.key_file is given")
        try:
            config.load()
        except ssl.SSLError:
            raise InputError("web.cert_file, web.key_file: not a certificate and its unencrypted key in PEM") from None
        self._uvicorn = uvicorn.Server(config)

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="http", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._uvicorn.should_exit = True
            thread.join(2 * _LAST_ANSWERS)

    async def _serve(self) -> None:
        beating = asyncio.create_task(self._parts.heartbeat.keep_beating())
        try:
            await self._uvicorn.serve([self._listener])
        except Exception:
            log.exception("The board has stopped; the agent goes on")
        finally:
            beating.cancel()


def _app(dependencies: Dependencies) -> FastAPI:
    # FastAPI's own pages for the API load their scripts from the internet.
    app = _App(
        title="replan",
        summary="Floor events in, the plan out.",
        version=version("replan"),
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={
            HTTPException: _refused,
            RequestValidationError: _bad_query,
            UnavailableError: _unavailable,
            InputError: _unavailable,
        },
    )
    app.state.dependencies = dependencies
    for routes in (api, pages, steering, undoing, uploads, operators, analysis):
        app.include_router(routes.router)
    return app


async def _bad_query(_request: Request, error: RequestValidationError) -> JSONResponse:
    faults = [as_text(it["msg"]).at(str(it["loc"][-1])) for it in error.errors()]
    return JSONResponse(several(faults).as_fields("detail"), 400)


async def _unavailable(_request: Request, error: Exception) -> JSONResponse:
    return JSONResponse(
        as_text(error.args[0] if isinstance(error, UnavailableError) else str(error)).as_fields("detail"), 503
    )


async def _refused(_request: Request, error: HTTPException) -> JSONResponse:
    return JSONResponse(as_text(error.detail).as_fields("detail"), error.status_code, error.headers)
