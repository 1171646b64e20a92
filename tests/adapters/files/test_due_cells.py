"""Dates without a time of day, and the due time, in each kind of file."""

from datetime import date, datetime, time, timedelta

import pytest

from replan_adapters.files import read_shop
from replan_solver import InputError
from tests.workbooks import folder_of, saved, workbook_of

HEAD = ["order", "product", "quantity", "due"]
MIDNIGHT = datetime.fromisoformat("2026-03-04T00:00")
YAML = """due_time: {}
machines: [{{id: M}}]
products: [{{id: A, operations: [{{id: cut, time: {{M: 1}}}}]}}]
orders: [{{id: W1, product: A, due: 2026-03-04}}, {{id: W2, product: A, due: 2026-03-04T00:00:00}}]
"""
TOML = """due_time = {}
machines = [{{id = "M"}}]
products = [{{id = "A", operations = [{{id = "cut", time = {{M = 1}}}}]}}]
orders = [{{id = "W1", product = "A", due = 2026-03-04}}, {{id = "W2", product = "A", due = 2026-03-04T00:00:00}}]
"""


def dues(shop):
    return [order.model_dump(mode="json")["due"] for order in shop.orders]


@pytest.mark.parametrize(
    ("name", "text", "meant"),
    [
        ("shop.yaml", YAML.format("24:00"), "24:00"),
        ("shop.yaml", YAML.format("16:00"), "16:00"),
        ("shop.toml", TOML.format("16:00:00"), "16:00"),
        ("shop.toml", TOML.format('"24:00"'), "24:00"),
    ],
)
def test_yaml_and_toml(tmp_path, name, text, meant):
    (tmp_path / name).write_text(text)
    shop = read_shop(tmp_path / name)
    assert (shop.due_time, dues(shop)) == (meant, ["2026-03-04", "2026-03-04T00:00:00"])


@pytest.mark.parametrize("day", ["2026-03-04", "2026/3/4", "20260304", "4.3.2026", "Wed, 4 March 2026", "2026年3月4日"])
def test_text_is_a_date_alone_unless_it_has_a_time(tmp_path, day):
    timed = f"{day}T0000" if day.isdigit() else f"{day} 00:00"
    shop = read_shop(folder_of(tmp_path, orders=f"order;product;due\nW1;A;{day}\nW2;A;{timed}\n"))
    assert dues(shop) == ["2026-03-04", "2026-03-04T00:00:00"]


@pytest.mark.parametrize("as_text", [False, True], ids=["serial", "iso"])
@pytest.mark.parametrize(
    ("value", "code", "meant"),
    [
        (date(2026, 3, 4), "mm-dd-yy", "2026-03-04"),
        (MIDNIGHT, "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", "2026-03-04"),
        (MIDNIGHT, 'yyyy"年"m"月"d"日";@', "2026-03-04"),
        (MIDNIGHT, '"ships" d mmm', "2026-03-04"),
        (MIDNIGHT, "m/d/yy h:mm", "2026-03-04T00:00:00"),
        (MIDNIGHT + timedelta(hours=12), "yyyy-mm-dd", "2026-03-04T12:00:00"),
    ],
)
def test_a_cells_format_tells_a_date_from_its_midnight(tmp_path, value, code, meant, as_text):
    book = workbook_of(orders=[HEAD, ["W1", "A", 1, value]])
    book.iso_dates, book["orders"]["D2"].number_format = as_text, code
    assert dues(read_shop(saved(book, tmp_path))) == [meant]


@pytest.mark.parametrize(
    ("value", "code", "meant"),
    [
        (1, "[h]:mm:ss", "24:00"),
        (1, "h:mm", "24:00"),
        (0, "h:mm", "00:00"),
        (time(16), "h:mm AM/PM", "16:00"),
        ("24:00:00", "@", "24:00"),
        ("下午4点", "@", "16:00"),
    ],
)
def test_the_due_time_as_a_cell(tmp_path, value, code, meant):
    book = workbook_of(settings=[["due time", value]])
    book["settings"]["B1"].number_format = code
    assert read_shop(saved(book, tmp_path)).due_time == meant


@pytest.mark.parametrize("value", [1, 24, "25:00", timedelta(hours=25)])
def test_a_cell_that_is_no_due_time(tmp_path, value):
    with pytest.raises(InputError, match=r"row 1, column B \(due time\): must be a time of day"):
        read_shop(saved(workbook_of(settings=[["due time", value]]), tmp_path))


@pytest.mark.parametrize(("due_time", "noted"), [("24:00", True), ("00:00", False), ("-", False)])
def test_a_midnight_that_the_format_may_have_added_is_pointed_out(tmp_path, caplog, due_time, noted):
    orders = [HEAD, ["W1", "A", 1, MIDNIGHT.date()], ["W2", "A", 1, MIDNIGHT]]
    read_shop(saved(workbook_of(orders=orders, settings=[["due time", due_time]]), tmp_path))
    assert ("sheet 'orders': due dates that show 00:00 (1, from row 3)" in caplog.text) == noted
