"""The pages, and the routes under /board that only they use."""

import gzip
import hashlib
import re
from collections.abc import Iterator
from functools import cache, partial
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePath
from posixpath import dirname, join, normpath

from fastapi import APIRouter, HTTPException, Request, Response, WebSocket
from pydantic_core import to_json

from replan_adapters.web.dependencies import VIEWER, Dependencies, Given, JsonBytes
from replan_adapters.web.documents import machine_figures
from replan_adapters.web.guard import body_of, cookie_name
from replan_adapters.web.roles import pass_of
from replan_solver.messages import LANGUAGES, Text, catalogue

router = APIRouter(include_in_schema=False)

# Windows may have another type registered for scripts, and browsers would then refuse them.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_IMPORT = re.compile(r'^import [^"]* from "(\.[^"]+)";', re.MULTILINE)
_SIGNED_IN_SECONDS = 400 * 86400
_LONGEST_TOKEN = 4096


@router.get("/")
async def planner_page(dependencies: Given, request: Request) -> Response:
    if request.state.role:
        dependencies.views.prepare_gantt()
    return page("board/page", status_for(request))


@router.get("/docs")
async def api_page() -> Response:
    return page("reference", 200)


@router.get("/assets/{name:path}")
async def asset(request: Request, name: str) -> Response:
    if name not in _assets():
        raise HTTPException(404)
    content, tag = _assets()[name]
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers={"etag": tag})
    return Response(content, media_type=_TYPES[PurePath(name).suffix], headers={"etag": tag})


@router.get("/board/gantt", dependencies=VIEWER)
async def gantt(dependencies: Given, request: Request) -> Response:
    packed = await dependencies.views.gantt()
    if "gzip" in request.headers.get("accept-encoding", ""):
        return JsonBytes(packed, headers={"content-encoding": "gzip"})
    return JsonBytes(gzip.decompress(packed))


@router.get("/board/replan", dependencies=VIEWER)
async def replan(dependencies: Given, version: int) -> Response:
    found = next((it for it in dependencies.latest.replans if it.after.version == version), None)
    if found is None:
        raise HTTPException(404, Text("request.plan_forgotten", version=version))
    return JsonBytes(await dependencies.views.aside(lambda: to_json(found.changes)))


@router.get("/board/figures", dependencies=VIEWER)
async def figures(dependencies: Given) -> Response:
    return JsonBytes(
        await dependencies.views.document("figures", partial(machine_figures, database=dependencies.agent.store.path))
    )


@router.get("/board/heartbeat", dependencies=VIEWER)
async def one_heartbeat(dependencies: Given, request: Request, machine: str | None = None) -> Response:
    return JsonBytes(to_json(dependencies.heartbeat.message(machine, request.state.role)))


@router.websocket("/board/heartbeat")
async def heartbeats(socket: WebSocket, machine: str | None = None) -> None:
    dependencies: Dependencies = socket.app.state.dependencies
    await dependencies.heartbeat.serve(socket, machine)


@router.post("/board/session")
async def sign_in(dependencies: Given, request: Request) -> Response:
    given = pass_of((await body_of(request, _LONGEST_TOKEN)).decode(errors="replace"))
    if dependencies.tokens.role_of(given) is None:
        raise HTTPException(401, Text("request.invalid_token"))
    response, secure = Response(status_code=204), request.headers.get("origin", "").startswith("https:")
    response.set_cookie(cookie_name(request), given, _SIGNED_IN_SECONDS, secure=secure, httponly=True, samesite="lax")
    return response


@router.delete("/board/session")
async def sign_out(request: Request) -> Response:
    response = Response(status_code=204)
    response.delete_cookie(cookie_name(request))
    return response


def page(name: str, status: int) -> Response:
    return Response(_html(name), status, media_type="text/html")


def status_for(request: Request, *, found: bool = True) -> int:
    """A page holds no data, so one who is not signed in gets it too, and is asked for a token."""
    return 401 if request.state.role is None else 200 if found else 404


@cache
def _html(name: str) -> str:
    """It names all that the page imports, which the browser would else find one level after another."""
    needed = [f"{name}.js"]
    for module in needed:
        imports = (normpath(join(dirname(module), it)) for it in _IMPORT.findall(_assets()[module][0].decode()))
        needed += [it for it in imports if it not in needed]
    links = "\n".join(f'<link rel="modulepreload" href="/assets/{it}">' for it in needed[1:])
    return _assets()["page.html"][0].decode().replace("{page}", name).replace("{imports}", links)


@cache
def _assets() -> dict[str, tuple[bytes, str]]:
    """The content and entity tag of each file."""
    found = dict(_files_in(files(__package__) / "assets"))
    catalogues = to_json({language: catalogue(language) for language in LANGUAGES})
    found["catalogues.js"] = b"export const catalogues = " + catalogues + b";"
    return {name: (content, f'"{hashlib.sha256(content).hexdigest()[:16]}"') for name, content in found.items()}


def _files_in(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, bytes]]:
    for file in folder.iterdir():
        if file.is_dir():
            yield from _files_in(file, f"{prefix}{file.name}/")
        elif PurePath(file.name).suffix in _TYPES:
            yield prefix + file.name, file.read_bytes()
