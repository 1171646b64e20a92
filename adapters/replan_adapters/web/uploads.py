"""The route by which the planner's page uploads a spreadsheet."""

import asyncio
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.reading import Sendable, read_sendable
from replan_adapters.files.tables.settings import SPELLINGS
from replan_adapters.web.api import response_to, stored
from replan_adapters.web.dependencies import PLANNER, Dependencies, Given, JsonBytes
from replan_adapters.web.guard import body_of
from replan_adapters.web.importing import RowName, Upload
from replan_agent.events.entry import Entry
from replan_agent.store.reading import reading
from replan_solver.errors import InputError
from replan_solver.limits import MAX_FAULTS_SHOWN
from replan_solver.messages import Language, Text, several

router = APIRouter(include_in_schema=False)

MAX_UPLOAD_BYTES = 4 * 2**20
_STORED_WITHIN = 60.0
"""Seconds. Only a server that is stopping takes them."""


@router.post("/board/upload", dependencies=PLANNER)
async def upload(
    dependencies: Given, request: Request, name: str, apply: bool = False, language: Language = "en"
) -> Response:
    if dependencies.uploading.locked():
        raise HTTPException(429, Text("request.other_upload"))
    async with dependencies.uploading:
        content, name = await body_of(request, MAX_UPLOAD_BYTES), _file_name(name)
        tables = await run_in_threadpool(_read, dependencies, name, content, _spelling(request))
        sheets = Upload(name, tables, language)
        asked = dependencies.what_ifs.run(sheets.repeats if apply else sheets.preview, None, language)
        answer = await asyncio.wrap_future(asked)
        if not apply or answer["status"] != "answered":
            return response_to(answer)
        loop = asyncio.get_running_loop()
        return JsonBytes(to_json(await run_in_threadpool(_apply, dependencies, sheets, answer["rows"], loop)))


def _file_name(given: str) -> str:
    """A CSV file's name tells which table it holds, so as much of it is kept as any file system takes."""
    return re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", given)[-1])[-60:].strip(". ") or "upload"


def _spelling(request: Request) -> Spelling:
    query = request.query_params
    try:
        return Spelling(**{key: read(query[key]) for key, read in SPELLINGS.items() if query.get(key)})
    except ValueError as error:
        raise HTTPException(400, error.args[0]) from None


def _read(dependencies: Dependencies, name: str, content: bytes, spelling: Spelling) -> Sendable:
    unit = dependencies.agent.transactions.planner.floor.shop.time_unit
    with TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(content)
        try:
            tables = read_sendable(path, spelling, dependencies.mapping, unit)
        except InputError as error:
            raise HTTPException(422, several(_by_name(error.faults[:MAX_FAULTS_SHOWN], path))) from None
        return tables._replace(notes=_by_name(tables.notes[:MAX_FAULTS_SHOWN], path))


def _by_name(said: Any, path: Path) -> Any:
    """Messages, with the file's name as the planner knows it in place of where it was put."""
    if isinstance(said, Text):
        return Text(said.code, **{key: _by_name(value, path) for key, value in said.params.items()})
    if isinstance(said, list):
        return [_by_name(it, path) for it in said]
    return said.replace(str(path), path.name) if isinstance(said, str) else said


def _apply(
    dependencies: Dependencies, sheets: Upload, repeats: set[RowName], loop: asyncio.AbstractEventLoop
) -> dict[str, Any]:
    def take(entries: list[Entry]) -> list[Entry]:
        for entry in entries:
            entry.stays_rejected = True
        return asyncio.run_coroutine_threadsafe(stored(dependencies, entries, 0), loop).result(_STORED_WITHIN)

    with reading(dependencies.agent.store.path) as log:
        return sheets.apply(log, take, dependencies.agent.clock, repeats)
