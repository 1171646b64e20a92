"""Shop files."""

from pathlib import Path

from replan_adapters.files.documents import parse_document
from replan_adapters.files.fjsplib import looks_like_fjsplib, parse_fjsplib
from replan_adapters.files.text import read_text
from replan_solver.faults import InputError
from replan_solver.model import Shop
from replan_solver.shop_parsing import parse_shop


def read_shop(path: str | Path, *, live: bool = False) -> Shop:
    """Read and check a JSON, TOML, YAML or FJSPLIB file; raise InputError with every fault in it.

    A `live` shop may name machines and groups that events will bring, if each operation has some machine.
    """
    text, suffix = read_text(path), Path(path).suffix
    try:
        is_fjsplib = suffix.lower() == ".fjs" or looks_like_fjsplib(text)
        return parse_shop(parse_fjsplib(text) if is_fjsplib else parse_document(text, suffix), live=live)
    except InputError as error:
        raise error.within(path) from None
