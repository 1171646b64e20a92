"""Shop files."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path

from replan_adapters.files.documents import parse_document
from replan_adapters.files.fjsplib import looks_like_fjsplib, parse_fjsplib
from replan_adapters.files.tables.book import holds_tables
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.reading import read_shop_tables
from replan_adapters.files.text import read_text
from replan_solver.errors import InputError
from replan_solver.limits import MAX_FAULTS_SHOWN
from replan_solver.shop.parsing import parse_shop
from replan_solver.shop.schema import Shop

log = logging.getLogger("replan.files")


def read_shop(path: str | Path, *, live: bool = False) -> Shop:
    """Read and check a JSON, TOML, YAML or FJSPLIB file, a workbook or a folder; raise InputError with every fault.

    A `live` shop may name machines and groups that events will bring, if each operation has some machine.
    """
    if holds_tables(Path(path)):
        shop, _, notes = read_shop_tables(Path(path), Spelling(), live=live)
        for note in notes[:MAX_FAULTS_SHOWN]:
            log.warning("%s", note)
        return shop
    text, suffix = read_text(path), Path(path).suffix
    try:
        is_fjsplib = suffix.lower() == ".fjs" or looks_like_fjsplib(text)
        return parse_shop(parse_fjsplib(text) if is_fjsplib else parse_document(text, suffix), live=live)
    except InputError as error:
        raise error.within(path) from None


def shop_json(document: Mapping[str, object]) -> bytes:
    """One machine, product or order a line, so that two imports can be compared."""
    entries = []
    for key, value in document.items():
        items = value if isinstance(value, list) and key != "objective" else None
        lines = ",\n".join(f"  {json.dumps(item, ensure_ascii=False)}" for item in items or ())
        entries.append(f' "{key}": ' + (f"[\n{lines}\n ]" if items else json.dumps(value, ensure_ascii=False)))
    return ("{\n" + ",\n".join(entries) + "\n}\n").encode()
