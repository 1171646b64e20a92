"""Damaged input is read or refused; nothing else may come of it. REPLAN_FUZZ_ROUNDS makes the runs longer."""

import csv
import io
import json
import os
import random
import re
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest

from replan_adapters.files import read_shop
from replan_adapters.files.events import read_events
from replan_adapters.files.shops import shop_json
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.proposal import proposal
from replan_adapters.files.tables.reading import read_sendable, read_shop_tables
from replan_agent.events.intake import entries_of
from replan_agent.events.parsing import read_event
from replan_solver import InputError, parse_shop
from tests.workbooks import GEARBOX, folder_of, saved, workbook_of

ROUNDS = int(os.environ.get("REPLAN_FUZZ_ROUNDS", "150"))
TABLES = {file.stem: file.read_text() for file in sorted(GEARBOX.iterdir())}
OTHER_FORMS = [
    {},
    {"changeovers": "machine,(min),iron,aluminium\nmills,iron,,25\nmills,aluminium,10,\n"},
    {"routings": "product,step,operation,saw,mills (s),setup\nhousing,1,cut,1,,5\n,2,mill,,90,\ncover,1,mill,,4,\n"},
    {"settings": "encoding,gbk\ndate order,dmy\ndecimal mark,comma\n"},
]
ODD = (
    "", " ", "-", "0", "-1", "1e999", "1e308", "NaN", "9" * 30, "9" * 5000, "0.0001", "1,234", "1.234,5", "²", "٣",
    "50%", "5 h", "9 d", "24:00", "99:99", "0:00:00", "0001-01-01", "9999-12-31 24:00", "2026-03-02 6:00+99",
    "31/02/26", "1 smarch 2026", "20261399", "\0", "\x1b", "\ufeff", "\udcff", "订单", "合计", "# ", '"', "'", '=""',
    "\n", ";", ",", "|", ":", "=", "a=b", "x.y: z", "[0] (", "*a", "&a", "<<", "{", "}", "[", "]", "null", "true",
    "mills", "time", "to",
)  # fmt: skip
EVENT = {
    "id": "e1",
    "type": "order.created",
    "time": "2026-03-02T08:15:00+01:00",
    "order": {"id": "U1", "product": "P", "quantity": 5, "due": "2026-03-02", "pin": {"cut": "A"}, "tags": ["x"]},
}


def damaged(rng, text):
    """With a few of its words and marks replaced, doubled or dropped."""
    pieces = re.findall(r"[\w.:-]+|\W", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        pieces[at] = rng.choice([rng.choice(ODD), rng.choice(ODD), rng.choice(pieces), pieces[at] * 2, ""])
    return "".join(pieces)


def with_odd_cell(rng, text):
    rows = list(csv.reader(io.StringIO(text)))
    row = rng.choice(rows)
    row[rng.randrange(len(row))] = rng.choice([*ODD, *rng.choice(rows)])
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)


def encoded(rng, text):
    return text.encode(rng.choice(["utf-8"] * 6 + ["gb18030", "utf-16"]), "replace") + rng.choice([b""] * 9 + [b"\xe4"])


def test_csv_files(tmp_path):
    rng, read = random.Random(1), 0
    for _ in range(ROUNDS):
        tables = TABLES | rng.choice(OTHER_FORMS)
        name = rng.choice(list(tables))
        folder = folder_of(
            tmp_path, **tables | {name: encoded(rng, rng.choice([damaged, with_odd_cell])(rng, tables[name]))}
        )
        with suppress(InputError):
            read_sendable(folder, Spelling())
        try:
            shop, document, _ = read_shop_tables(folder, Spelling())
        except InputError as error:
            assert all(re.match(rf"{re.escape(str(folder))}.\w+\.csv[,:] ", fault) for fault in error.faults), error
        else:
            assert parse_shop(json.loads(shop_json(document))) == shop
            read += 1
    assert 0 < read < ROUNDS


def test_exports_and_the_mappings_that_they_propose(tmp_path):
    rng, read, mapping = random.Random(5), 0, tmp_path / "mapping.toml"
    systems = sorted((Path(__file__).parent / "exports").iterdir())
    exports = [{file.stem: file.read_text("utf-8") for file in sorted(folder.iterdir())} for folder in systems]
    exports.append({"jobs": "job,part,qty,op,machine,total time,status\nJ1,A,2,1,M1,3,\nJ1,A,2,2,M2,2,done\n"})
    for number in range(ROUNDS // 2):
        tables, folder = rng.choice(exports), tmp_path / str(number)
        name = rng.choice(list(tables))
        folder.mkdir()
        for stem, text in (tables | {name: damaged(rng, tables[name])}).items():
            (folder / f"{stem}.csv").write_bytes(text.encode(errors="replace"))
        with suppress(InputError):
            read += bool(read_sendable(folder, Spelling()))
        with suppress(InputError):
            text = proposal(folder, Spelling(), mapping)
            tomllib.loads(text)
            text = re.sub(r'"\?"', lambda _: rng.choice(['"ignore"', '"quantity"', '"time (h)"', '"open"']), text)
            mapping.write_bytes(rng.choice([text, damaged(rng, text)]).encode(errors="replace"))
            read_shop(folder, mapping=mapping)
    assert 0 < read < ROUNDS // 2


def test_workbooks(tmp_path):
    rng, read, book = random.Random(2), 0, workbook_of()
    for cell, value, code in (("C2", 10, "000"), ("D2", 46083.5, "yyyy-mm-dd hh:mm")):
        book["orders"][cell], book["orders"][cell].number_format = value, code
    book["machines"].merge_cells("B2:B3")
    for _ in range(ROUNDS // 3):
        part = rng.choice(["sheet1", "sheet3", "sheet3", "sharedStrings", "styles", "workbook.xml", ".rels"])
        path = saved(book, tmp_path, lambda name, xml, part=part: with_odd_xml(rng, xml) if part in name else xml)
        if rng.random() < 0.2:
            data = bytearray(path.read_bytes())
            data[-rng.randrange(1, 900)] = rng.randrange(256)
            path.write_bytes(data)
        with suppress(InputError):
            read += bool(read_shop(path))
    assert 0 < read < ROUNDS // 3


def with_odd_xml(rng, xml):
    value = rng.choice(list(re.finditer(r'(?<==")[^"]*|(?<=>)[^<]+', xml)))
    odd = rng.choice([*ODD, "d", "b", "e", "str", "XFD9", "A0", "C3:A1", "[h]:mm", "0%"])
    return (xml[: value.start()] + odd + xml[value.end() :]).encode(errors="replace")


@pytest.mark.parametrize("suffix", ["yaml", "json", "fjs"])
def test_shop_files(tmp_path, suffix):
    text = {
        "yaml": re.sub("#.*", "", (Path(__file__).parents[3] / "config/shops/example.yaml").read_text()),
        "json": shop_json(read_shop_tables(GEARBOX, Spelling()).document).decode(),
        "fjs": "2 2 1.5\n2 2 1 5 2 6 1 2 7\n1 1 1 3\n",
    }[suffix]
    rng, read, path = random.Random(3), 0, tmp_path / f"shop.{suffix}"
    for _ in range(ROUNDS):
        path.write_bytes(encoded(rng, damaged(rng, text)))
        with suppress(InputError):
            read += bool(read_shop(path))
    assert 0 < read < ROUNDS


def test_events(tmp_path):
    rng, read, path = random.Random(4), 0, tmp_path / "events.jsonl"
    for _ in range(ROUNDS):
        path.write_bytes(encoded(rng, damaged(rng, json.dumps(EVENT))))
        with suppress(InputError):
            read_events(path)
        for entry in entries_of(path.read_bytes(), 0):
            with suppress(InputError):
                read += bool(read_event(entry))
    assert 0 < read < ROUNDS
