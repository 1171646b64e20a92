"""Shop files."""

import json
import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from replan_adapters.files.documents import parse_document
from replan_adapters.files.fjsplib import looks_like_fjsplib, parse_fjsplib
from replan_adapters.files.job_shop_text import looks_like_job_shop, parse_job_shop, visits_each_machine_once
from replan_adapters.files.tables.book import files_in, holds_tables
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.reading import read_shop_tables
from replan_adapters.files.text import read_text
from replan_solver.errors import InputError
from replan_solver.limits import MAX_FAULTS_SHOWN
from replan_solver.shop.parsing import parse_shop
from replan_solver.shop.schema import Shop

log = logging.getLogger("replan.files")


def read_shop(path: str | Path, *, live: bool = False, mapping: Path | None = None) -> Shop:
    """Read and check a JSON, TOML, YAML or benchmark file, a workbook or a folder; raise InputError with every fault.

    A `live` shop may name machines and groups that events will bring, if each operation has some machine. The
    `mapping` is for tables only.
    """
    path = (benchmark_at(Path(path)) if Path(path).is_dir() else None) or path
    if holds_tables(Path(path)):
        shop, _, notes = read_shop_tables(Path(path), Spelling(), mapping, live=live)
        for note in notes[:MAX_FAULTS_SHOWN]:
            log.warning("%s", note)
        return shop
    return read_shop_file(path, live=live)[0]


def read_shop_file(path: str | Path, *, live: bool = False) -> tuple[Shop, Any]:
    """The shop, and the document that it was made from."""
    text, suffix = read_text(path), Path(path).suffix.lower()
    try:
        is_benchmark = suffix in (".fjs", ".jsp") or _is_benchmark(text, suffix)
        document = _parse_benchmark(text, suffix) if is_benchmark else parse_document(text, suffix)
        if isinstance(document, dict) and isinstance(document.get("shop"), str) and "machines" not in document:
            raise InputError(
                "is a config file, not a shop; name the file that it names, or try it with `replan doctor`"
            )
        return parse_shop(document, live=live), document
    except InputError as error:
        raise error.within(path) from None


def benchmark_at(path: Path) -> Path | None:
    """The text file of a benchmark: this one, or the only file of this folder."""
    files = files_in(path) if path.is_dir() else [path]
    with suppress(InputError):
        if len(files) == 1 and not holds_tables(files[0]) and _is_benchmark(read_text(files[0]), files[0].suffix):
            return files[0]
    return None


def _is_benchmark(text: str, suffix: str) -> bool:
    is_document = suffix.lower() in (".json", ".toml", ".yaml", ".yml") or text.lstrip().startswith("{")
    return looks_like_fjsplib(text) or (not is_document and looks_like_job_shop(text))


def _parse_benchmark(text: str, suffix: str) -> dict[str, object]:
    """Both kinds begin alike, so each is tried."""
    if suffix == ".fjs":
        return parse_fjsplib(text)
    if suffix == ".jsp" or not looks_like_fjsplib(text):
        return parse_job_shop(text)
    readings, faults = [], []
    for kind, parse in (("FJSPLIB", parse_fjsplib), ("a classic job shop", parse_job_shop)):
        try:
            readings.append(parse(text))
        except InputError as error:
            faults.append(f"{error.faults[0]} (read as {kind})")
    if not readings:
        raise InputError("; ".join(faults))
    if len(readings) > 1 and visits_each_machine_once(readings[1]):
        raise InputError("may be a flexible job shop or a classic one; end its name in .fjs or .jsp")
    return readings[0]


def shop_json(document: Mapping[str, object]) -> bytes:
    """One machine, product or order a line, so that two imports can be compared."""
    entries = []
    for key, value in document.items():
        items = value if isinstance(value, list) and key != "objective" else None
        lines = ",\n".join(f"  {json.dumps(item, ensure_ascii=False)}" for item in items or ())
        entries.append(f' "{key}": ' + (f"[\n{lines}\n ]" if items else json.dumps(value, ensure_ascii=False)))
    return ("{\n" + ",\n".join(entries) + "\n}\n").encode()
