"""Mappings: those that people write, those that a refusal proposes, and those that are shipped."""

import re
import tomllib
from importlib.resources import files
from pathlib import Path

import pytest

from replan_adapters.cli import main
from replan_adapters.files import read_shop
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.mapping import meaning_of
from replan_adapters.files.tables.proposal import proposal
from replan_solver import InputError
from tests.workbooks import folder_of, orders_of, routes_of

UNHEARD_OF = {
    "zlecenia": "Lista zlecen\nNr;Wyrob;Ilosc;Wartosc;Kiedy;Etap;Waga;Zaklad\n"
    "W0;A;5;10;01/02/2027;Z;1;P1\nW1;A;20;4800;03/04/2027;O;1;P1\nW2;A;2;9;03/05/2027;O;5;P1\nW3;A;1;1;03/05/2027;O;1;P2",
    "marszruty": "Wyrob;Krok;Czynnosc;Stanowisko;Tj;Tpz\nA;20;mill;M2;50;0\nA;10;cut;M1;10;0,5",
}
MAPPING = """
[settings]
"date order" = "dmy"
["zlec*"]
table = "orders"
values = {status = {Z = "closed", O = "open"}, priority = {1 = "urgent", 5 = "normal"}}
keep = {Zaklad = ["P1"]}
["zlec*".columns]
Nr = "order"
Wyrob = "product"
Ilosc = "quantity"
Wartosc = "ignore"
Kiedy = "due"
Etap = "status"
"column G" = "priority"
[marszruty]
table = "routings"
[marszruty.columns]
Wyrob = "product"
Krok = "step"
Czynnosc = "operation"
Stanowisko = "machine"
Tj = "time (min/10)"
Tpz = "setup (h)"
"""


def unheard_of(tmp_path):
    return folder_of(tmp_path, machines=None, routings=None, orders=None, **UNHEARD_OF)


def mapped(folder, text):
    (folder.parent / "mine.toml").write_text(text, "utf-8")
    return read_shop(folder, mapping=folder.parent / "mine.toml")


def test_a_mapping_names_sheets_columns_values_units_and_rows(tmp_path):
    shop = mapped(unheard_of(tmp_path), MAPPING)
    assert routes_of(shop) == {"A": ["cut M1=1 +30", "mill M2=5"]}
    assert orders_of(shop) == {"W1": ("A", 20, "2027-04-03"), "W2": ("A", 2, "2027-05-03")}
    assert [order.priority for order in shop.orders] == ["urgent", "normal"]


@pytest.mark.parametrize(
    ("rows", "meant"),
    [("steps", ["a 1 M1=1", "b 2 M1=2", "a 3 M2=3", "b 4 M2=4"]), ("alternatives", ["a M1=1 M2=3", "b M1=2 M2=4"])],
)
def test_a_mapping_says_what_repeated_rows_are(tmp_path, rows, meant):
    folder = folder_of(tmp_path, routings="product,operation,machine,time\nA,a,M1,1\nA,b,M1,2\nA,a,M2,3\nA,b,M2,4")
    assert routes_of(mapped(folder, f'routings.rows = "{rows}"')) == {"A": meant}


def test_a_tables_section_adds_to_that_of_its_sheet(tmp_path):
    shop = mapped(unheard_of(tmp_path), MAPPING + '[orders.leave_out]\nNr = ["W2"]')
    assert list(orders_of(shop)) == ["W1"]


def test_a_unit_may_stand_for_several_pieces(tmp_path):
    folder = folder_of(tmp_path, orders="order,product,qty,unit,done\nW1,A,3,box,0.5\nW2,A,3,pcs,0")
    shop = mapped(folder, 'orders.values."quantity unit".box = 12')
    assert [order.quantity for order in shop.orders] == [30, 3]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"quantity"', '"quantiy"', "'quantiy' is no field of orders; did you mean 'quantity'?"),
        ('"quantity"', '"?"', "'Ilosc': is still \"?\""),
        ('Z = "closed"', 'Z = "?"', "'Z': is still \"?\""),
        ('Z = "closed", ', "", "must be open, closed or held, not 'Z'"),
        ("(min/10)", "(weeks)", "units are written like"),
        ("Zaklad =", "Zakad =", "no column is headed 'Zakad'"),
        ("Tpz =", "Tp =", "no column is headed 'Tp'"),
        ('Wartosc = "ignore"', 'Wartosc = "quantity"', "could both be the quantity"),
        ('"routings"', '"routing plan"', "table: is 'routing plan'"),
        ("keep =", "kep =", "unknown key; did you mean 'keep'?"),
        ("date order", "date odrer", "unknown setting 'date odrer'"),
        ("[settings]", "[ordres.leave_out]\n[settings]", "names no sheet and no table; did you mean 'orders'?"),
        ("[marszruty]", "[marszruty", "is not valid TOML"),
    ],
)
def test_a_faulty_mapping_is_refused(tmp_path, old, new, fault):
    with pytest.raises(InputError, match=re.escape(fault)):
        mapped(unheard_of(tmp_path), MAPPING.replace(old, new))


def test_a_refusal_proposes_a_mapping_that_only_needs_its_questions_answered(tmp_path, capsys):
    folder, proposed = unheard_of(tmp_path), tmp_path / "shop.mapping.toml"
    assert main(["check", str(folder)]) == 2
    assert f"a mapping is proposed in {proposed}" in capsys.readouterr().err
    assert main(["check", str(folder), "--mapping", str(proposed)]) == 2
    answers = iter(
        ["routings", "product", "step", "operation", "machine", "time (min)", "setup (h)", "orders", "order"]
    )
    answers = iter([*answers, "product", "quantity", *["ignore"] * 5])
    edited = re.sub(r'= "\?"', lambda _: f'= "{next(answers)}"', proposed.read_text())
    proposed.write_text(edited)
    assert main(["check", str(folder)]) == 2
    assert proposed.read_text() == edited
    (tmp_path / "replan.toml").write_text('mapping = "shop.mapping.toml"')
    for flags in (["--mapping", str(proposed)], ["--config", str(tmp_path / "replan.toml")]):
        capsys.readouterr()
        assert main(["import", str(folder), *flags]) == 0
        assert '{"id": "W1", "product": "A", "quantity": 20}' in capsys.readouterr().out


def test_a_proposal_asks_only_about_what_is_in_doubt(tmp_path):
    orders = (
        "Order No,Item,Qty Ordered,Kiedy,Prio,Status,Customer\nW1,A,2,2027-01-15,1,Z9,X\nW2,A,2,2027-01-15,2,Open,X"
    )
    assert main(["import", str(folder_of(tmp_path, orders=orders))]) == 2
    proposed = tomllib.loads((tmp_path / "shop.mapping.toml").read_text())["orders"]
    assert list(proposed["columns"].values()) == ["order", "product", "quantity", "?", "priority", "status"]
    assert proposed["values"] == {"priority": {"1": "?", "2": "?"}, "status": {"Z9": "?"}}


@pytest.mark.parametrize("system", ["business-central", "chinese-mes", "erpnext", "odoo", "sap", "sap-german"])
def test_a_proposal_reads_an_export_as_it_is_read_without_one(tmp_path, system):
    folder, mapping = Path(__file__).parent / "exports" / system, tmp_path / "mapping.toml"
    mapping.write_text(proposal(folder, Spelling(), mapping), "utf-8")
    assert read_shop(folder, mapping=mapping) == read_shop(folder)


def test_the_shipped_mappings_name_fields_that_exist():
    shipped = [
        tomllib.loads(it.read_text("utf-8"))
        for it in files("replan_adapters.files.tables").joinpath("mappings").iterdir()
    ]
    meant = [
        (text, table) for it in shipped for table, rules in it["tables"].items() for text in rules["columns"].values()
    ]
    assert len(shipped) == 5
    assert [pair for pair in meant if pair[0] != "ignore" and not meaning_of(*pair)] == []
