"""A CSV file as people save it reads like a clean one, or is refused with what would settle it."""

import pytest

from replan_adapters.files import read_shop
from replan_solver import InputError
from tests.workbooks import folder_of

CLEAN = "order,product,quantity,due\n007,A,1200,2026-03-24 14:30\n"


def orders(tmp_path, text, encoding="utf-8", **tables):
    return read_shop(folder_of(tmp_path, orders=text.encode(encoding), **tables)).orders


def times(tmp_path, separator, *cells, **tables):
    rows = [("product", "operation", "machine", "time"), *(("A", str(n), "M1", it) for n, it in enumerate(cells))]
    shop = read_shop(folder_of(tmp_path, routings="\n".join(map(separator.join, rows)), **tables))
    return [operation.time["M1"] for operation in shop.products[0].operations]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace("\n", "\r") + "\x1a", "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", "|"), "utf-16-be"),
        ("sep=;\n" + CLEAN.replace(",", ";"), "utf-8"),
        (
            'Orders, week 13;;;\n\n ORDER No. ; Product\xa0;Qty;"Due\nDate"\n="007";"A" ;1.200,00;24.03.2026 14:30',
            "utf-8",
        ),
        ('order,product,quantity,due,\n\'007,A,"1,200",3/24/2026 2:30 PM,\n', "utf-8"),
        ("订单号,产品,数量,交货期\n007,A,１２００件,2026年3月24日 下午2:30\n", "gbk"),
        ("order;product;quantity;due;cliente\n007;A;1 200;24/03/2026 14:30;Muñoz\n", "cp1252"),
    ],
)
def test_a_saved_file_reads_like_the_clean_one(tmp_path, text, encoding):
    assert orders(tmp_path, text, encoding) == orders(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        *((text, "2026-03-04T00:00:00") for text in ("2026/3/4", "2026.03.04", "20260304", "04.03.2026", "4-Mar-26")),
        *((text, "2026-03-04T00:00:00") for text in ("March 4th, 2026", "Wed, 4 March 2026", "2026年3月4日 星期三")),
        ("03/03/2026", "2026-03-03T00:00:00"),
        ("2026-03-04 24:00", "2026-03-05T00:00:00"),
        ("2026-03-04 12:15 am", "2026-03-04T00:15:00"),
        ("2026-03-04 5pm", "2026-03-04T17:00:00"),
        ("2026年3月4日14时30分", "2026-03-04T14:30:00"),
        ("2026-03-04T06:00:00.000Z", "2026-03-04T06:00:00+00:00"),
        ("2026-03-04 06:00:30 +0800", "2026-03-04T06:00:30+08:00"),
    ],
)
def test_date_spellings(tmp_path, text, moment):
    assert orders(tmp_path, f"order;product;due\nW1;A;{text}\n")[0].due.isoformat() == moment


def test_the_order_of_day_and_month_is_not_guessed(tmp_path):
    text = "order,product,due\nW1,A,03/04/2026\n"
    with pytest.raises(InputError, match=r"row 2, column C .* is 3 April 2026 or 4 March 2026; .*'date order'"):
        orders(tmp_path, text)
    assert orders(tmp_path, text + "W2,A,13/04/2026\n")[0].due.month == 4
    assert orders(tmp_path, text + "W2,A,04/13/2026\n")[0].due.month == 3
    with pytest.raises(InputError, match="3 April 2026 or 4 March 2026"):
        orders(tmp_path, text + "W2,A,04/13/2026\nW3,A,13/04/2026\n")
    assert orders(tmp_path, text, settings="date order,MM/DD/YYYY")[0].due.month == 3
    with pytest.raises(InputError, match="'13/04/2026' is no date in the order mdy"):
        orders(tmp_path, text + "W2,A,13/04/2026\n")


def test_the_decimal_mark_is_not_guessed(tmp_path):
    assert times(tmp_path, ",", "1.234") == [1.234]
    assert times(tmp_path, ";", "1.200e+03") == [1200]
    assert times(tmp_path, ";", "1.234", "0,5") == [1234, 0.5]
    assert times(tmp_path, ";", "1.234", "0.125") == [1.234, 0.125]
    for separator, cell in ((";", "1.234"), ("\t", "1,234"), (",", '"1,234"')):
        with pytest.raises(InputError, match=r"row 2, column D .* is about 1 or 1234.*'decimal mark'"):
            times(tmp_path, separator, cell)
    with pytest.raises(InputError, match="'decimal mark'"):
        orders(tmp_path, "order,product,quantity\nW1,A,1.000\n")
    assert times(tmp_path, ";", "1,234", orders=None, settings="decimal mark,comma") == [1.234]


def test_a_code_page_is_not_guessed(tmp_path):
    assert orders(tmp_path, "order,product\nSäge-Größe,A\n", "cp1252")[0].id == "Säge-Größe"
    for name, encoding in (("Año", "windows-1252"), ("Łódź", "windows-1250"), ("急单", "gbk"), ("Заказ", "cp1251")):
        (tmp_path / encoding).mkdir()
        text = f"order,product\n{name},A\n"
        with pytest.raises(InputError, match=rf"row 2, column A .*'{name}' in .*'encoding'"):
            orders(tmp_path / encoding, text, encoding)
        assert orders(tmp_path / encoding, text, encoding, settings=f"encoding,{encoding}")[0].id == name


def test_the_settings_may_be_in_the_code_page_that_they_name(tmp_path):
    settings = "设置,值\n名称,一车间\n编码,GBK\n".encode("gbk")
    shop = read_shop(folder_of(tmp_path, "gbk", orders="order,product\n急单,A\n", 设置=settings))
    assert (shop.name, shop.orders[0].id) == ("一车间", "急单")


def test_chinese_headers_show_the_code_page_of_the_whole_folder(tmp_path):
    routings = "产品,工序,设备,工时\n箱体,铣,M1,1\n端盖,铣,M1,1\n"
    folder = folder_of(tmp_path, "gbk", routings=routings, changeovers=",箱体,端盖\n箱体,,5\n", orders=None)
    assert read_shop(folder).changeovers[0].times == {"箱体": {"端盖": 5}}


def test_a_stray_byte_in_utf8_is_named(tmp_path):
    with pytest.raises(InputError, match="line 2, column 2: is not UTF-8 text"):
        read_shop(folder_of(tmp_path, orders="订单,产品\n".encode() + b"W\xe4,A\n"))
