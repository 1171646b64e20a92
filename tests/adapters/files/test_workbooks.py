"""What real workbooks hold, and what must be refused before it costs anything."""

import random
import re
from datetime import datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from replan_adapters.files import read_shop
from replan_adapters.files.tables import csv_sheets, xlsx_parts
from replan_solver import InputError
from tests.workbooks import folder_of, saved, workbook_of

HEAD = ["order", "product", "quantity", "due"]
DUE = datetime.fromisoformat("2026-03-04T12:10")
ORDERS = "xl/worksheets/sheet3.xml"


def editing(part, old, new):
    return lambda name, xml: re.sub(old, lambda _: new, xml, count=1) if name == part else xml


def test_numbers_dates_and_their_formats(tmp_path):
    routings = [
        ["product", "operation", "machine", "time", "setup", "transfer"],
        [7, 10, "M1", 60 / 7, time(0, 1, 30), timedelta(hours=25)],
    ]
    machines = [["machine", "yield (%)"], ["M1", 0.98], ["M2", 95]]
    book = workbook_of(machines=machines, routings=routings, orders=[HEAD, [42, "007", 5.0, DUE]])
    book["machines"]["B2"].number_format = "0.0%"
    book["routings"]["A2"].number_format = "000"
    book["orders"]["A2"].number_format = '"W"\\-0000'
    shop = read_shop(saved(book, tmp_path))
    [operation], [order] = shop.products[0].operations, shop.orders
    assert [machine.quality for machine in shop.machines] == [0.98, 0.95]
    assert (operation.id, operation.time, operation.setup, operation.transfer) == ("10", {"M1": 8.571}, 1.5, 1500)
    assert (order.id, order.product, order.quantity, order.due) == ("W-0042", "007", 5, DUE)


def test_dates_of_a_mac_and_of_a_chinese_edition(tmp_path):
    book = workbook_of(orders=[HEAD, ["W1", "A", 1, DUE]])
    book.epoch = MAC_EPOCH
    assert read_shop(saved(book, tmp_path)).orders[0].due == DUE
    built_in = editing("xl/styles.xml", '<xf numFmtId="164"', '<xf numFmtId="31"')
    assert read_shop(saved(book, tmp_path, built_in)).orders[0].due == DUE


def test_merged_cells_hidden_rows_totals_and_other_sheets(tmp_path, caplog):
    rows = [
        ["Orders"],
        [],
        [None, *HEAD],
        [None, "W1", "A", 1, DUE],
        [None, "W2", None, 2],
        [None, "合计", None, "=D4+D5"],
    ]
    book = workbook_of(orders=None, Sheet1=rows, prices=[["=1/0"]])
    for merged in ("A1:E1", "C4:C5", "E4:E5"):
        book["Sheet1"].merge_cells(merged)
    book["Sheet1"].row_dimensions[5].hidden = True
    shop = read_shop(saved(book, tmp_path))
    assert [(it.id, it.product, it.quantity, it.due) for it in shop.orders] == [
        ("W1", "A", 1, DUE),
        ("W2", "A", 2, DUE),
    ]
    assert "sheet 'Sheet1': hidden rows are read too (1, from row 5)" in caplog.text


def test_a_formula_counts_by_its_stored_result(tmp_path):
    book = workbook_of(orders=[HEAD, ["W1", "A", "=3*4"]])
    assert read_shop(saved(book, tmp_path, editing(ORDERS, "<v ?/>|<v></v>", "<v>12</v>"))).orders[0].quantity == 12
    for stored in ("<v/>", "<v>0</v>", ""):
        with pytest.raises(InputError, match=r"sheet 'orders', row 2, column C \(quantity\): is a formula without"):
            read_shop(saved(book, tmp_path, editing(ORDERS, "<v ?/>|<v></v>", stored)))


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (["W1", "#N/A"], "column B (product): holds the error '#N/A'"),
        ([DUE, "A"], "column A (order): has been turned into the date"),
        ([1234567890123456789, "A"], "column A (order): '1.23456789012346e+18' has lost digits"),
        (["W1", "A", 1, time(12)], "column D (due): must be a date like"),
        (["W1", "A", True], "column C (quantity): must be a whole number, not true"),
    ],
)
def test_a_cell_that_a_spreadsheet_has_spoilt(tmp_path, row, fault):
    with pytest.raises(InputError, match=re.escape(f"shop.xlsx, sheet 'orders', row 2, {fault}")):
        read_shop(saved(workbook_of(orders=[HEAD, row]), tmp_path))


def test_a_sparse_sheet_costs_only_its_cells(tmp_path):
    far = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData><mergeCell ref="F9:XFC1048576"/>'
    assert len(read_shop(saved(workbook_of(), tmp_path, editing(ORDERS, "</sheetData>", far))).orders) == 1


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("</sheetData>", lambda: " " * 20_000_000, "unpacks to more than the limit of 200 times its size"),
        ("</sheetData>", lambda: "<a>" * 200, "is damaged"),
        ("</sheetData>", lambda: f'<row a="{random.Random(1).randbytes(2**20).hex()}"/></sheetData>', "is damaged"),
        ("<worksheet", lambda: '<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "is damaged"),
        ("</sheetData>", lambda: "<row/>" * 5000 + "</sheetData>", "XML elements; delete unused rows"),
        (
            "</sheetData>",
            lambda: "<row><c><v>1</v></c></row>" * 200 + '</sheetData><mergeCell ref="A3:XFD999"/>',
            "3,000,000 cells",
        ),
    ],
    ids=["packing", "depth", "long tag", "entities", "elements", "merged"],
)
def test_a_workbook_past_the_limits(tmp_path, monkeypatch, old, new, fault):
    monkeypatch.setattr(xlsx_parts, "MAX_XML_ELEMENTS", 4000)
    with pytest.raises(InputError, match=f"sheet 'orders': .*{fault}"):
        read_shop(saved(workbook_of(), tmp_path, editing(ORDERS, old, new())))


def test_too_many_orders_are_refused_before_they_are_read(tmp_path):
    with pytest.raises(InputError, match="has 102,000 rows; the limit is 100,000 orders"):
        read_shop(folder_of(tmp_path, orders="order,product\n" + "W,A\n" * 102_000))


def test_a_csv_file_past_the_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_sheets, "MAX_ROWS", 50)
    for text, fault in (("W,A\n" * 60, "50 rows"), ("," * 20_000, "16,384 columns"), ("x" * 200_000, "is longer than")):
        with pytest.raises(InputError, match=f"orders.csv: .*{fault}"):
            read_shop(folder_of(tmp_path, orders=f"order,product\n{text}"))


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "is in the old .xls format, or has a password"),
        ("a.xlsx", b"order,product\n", "is damaged, or no xlsx workbook"),
        ("a.xlsx", b"", "is damaged, or no xlsx workbook"),
        ("orders.csv", b"order,product\n", "is one table, and a shop needs machines too"),
    ],
)
def test_a_file_that_is_no_workbook(tmp_path, name, content, fault):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=fault):
        read_shop(tmp_path / name)
