"""People, assemblies, ovens, outside work and material in tables."""

import re
from datetime import date
from pathlib import Path

import pytest

from replan_adapters.files import read_shop
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.reading import read_shop_tables
from replan_adapters.files.tables.template import LANGUAGES, template_files
from replan_adapters.files.tables.words import COLUMNS, TABLE_NAMES, folded
from replan_solver import InputError
from tests.solver.published import SHOPS
from tests.workbooks import PUMPS, folder_of, saved, workbook_of

EXPORTS = Path(__file__).parent / "exports"
ROUTING = "product,operation,machine,time"


def tables_in(folder):
    return {file.stem: file.read_text("utf-8") for file in folder.iterdir()}


def in_chinese(name, text):
    head, _, rows = text.partition("\n")
    chinese = {folded(it.key): it.chinese for it in COLUMNS[name]}
    titles = [re.sub(r"^[^(]+", lambda found: chinese[folded(found[0])], it) for it in head.split(",")]
    return TABLE_NAMES[name].partition(",")[0], f"{','.join(titles)}\n{rows}"


def read(tmp_path, **tables):
    return read_shop_tables(folder_of(tmp_path, **{"orders": None} | tables), Spelling())


def test_the_tables_say_all_that_the_shop_file_does(tmp_path):
    tables, example = tables_in(PUMPS), read_shop(SHOPS / "whole-shop.yaml")
    chinese = dict.fromkeys(tables) | dict(in_chinese(*it) for it in tables.items())
    for path in (PUMPS, saved(workbook_of(**tables), tmp_path), folder_of(tmp_path, **chinese)):
        shop, _, notes = read_shop_tables(path, Spelling())
        assert (shop, notes) == (example, [])


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_column_of_the_template_is_read(tmp_path, language):
    for name, data in template_files(language, date(2026, 3, 2), "UTC", as_csv=True).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data)
    assert len(list(tmp_path.glob("shop/*.csv"))) == len(TABLE_NAMES)
    assert read_shop_tables(tmp_path / "shop", Spelling()).notes == []


@pytest.mark.parametrize(
    ("columns", "cells", "meant"),
    [
        ("time per lot", "30", {"time_per_lot": 30}),
        ("Run Hours per Lot", "2", {"time_per_lot": 120}),
        ("Time (min/lot)", "30", {"time_per_lot": 30}),
        ("Wait Time (days)", "2", {"wait": 2880}),
        ("Wait,Unit", "2,h", {"wait": 120, "time": {"M1": 60}}),
        ("Send-Ahead Qty", "0", {}),
        ("attend,attend setup", "turner,setter", {"attend": {"setup": "setter", "work": "turner"}}),
        ("consumes", '"steel=1,5, bolt M6 = 4"', {"consumes": {"steel": 1.5, "bolt M6": 4}}),
        ("consumes", '"steel=1,1018=0.125"', {"consumes": {"steel": 1, "1018": 0.125}}),
        ("单件用料", "steel＝1.5、bolt M6＝4", {"consumes": {"steel": 1.5, "bolt M6": 4}}),
    ],
)
def test_columns_of_an_operation(tmp_path, columns, cells, meant):
    _, document, _ = read(
        tmp_path,
        routings=f"{ROUTING},{columns}\nA,a,M1,1,{cells}",
        operators="name,skills\nO1,setter;turner",
        materials="material,stock\nsteel,1\nbolt M6,1\n1018,1",
        settings="time unit,min",
    )
    assert document["products"][0]["operations"] == [{"id": "a", "time": {"M1": 1}} | meant]


def test_a_time_per_lot_may_differ_by_machine_and_stand_alone(tmp_path):
    shop, _, _ = read(tmp_path, routings="product,operation,machine,time per lot\nA,a,M1,30\nA,a,M2,40")
    [operation] = shop.products[0].operations
    assert (operation.time, operation.time_per_lot) == ({"M1": 0, "M2": 0}, {"M1": 30, "M2": 40})


@pytest.mark.parametrize(
    ("system", "file", "edits", "meant"),
    [
        ("erpnext", "BOM", {"Cut,M1,15,0,1": "Cut,M1,15,1,1"}, {"time": {"M1": 0}, "time_per_lot": 15}),
        (
            "business-central",
            "Routing Lines",
            {
                "Capacities": "Capacities,Wait Time Unit of Meas. Code,Send-Ahead Quantity",
                "0,0,10,1": "2,0,10,1,HOURS,5",
            },
            {"time": {"M1": 1.5}, "wait": 120, "send_ahead": 5},
        ),
        ("sap", "CA03", {"Labor;Unit": "Minimum wait time;Unit", "9;MIN": "1;TAG"}, {"wait": 1440, "setup": 30}),
        ("chinese-mes", "工艺组成", {"准备时间": "准备时间,等待时间", "MINUTE,30": "MINUTE,30,45"}, {"wait": 45}),
    ],
)
def test_fixed_times_and_waits_of_other_systems(tmp_path, system, file, edits, meant):
    tables = tables_in(EXPORTS / system)
    for old, new in edits.items():
        tables[file] = tables[file].replace(old, new)
    shop, _, _ = read(tmp_path, **{"machines": None, "routings": None} | tables)
    assert shop.products[0].operations[0].model_dump(include=set(meant)) == meant


def test_what_may_mean_something_else_is_passed_over_and_named(tmp_path):
    shop, _, notes = read(
        tmp_path,
        machines="machine,groups,batch size\nM1,mills,50",
        orders="order,product,quantity,weight\nW1,A,1,250",
        materials="material,description\nA,Axle\nA,Axle again",
        人员="姓名,部门\n甲,车工",
    )
    assert (shop.orders[0].weight, shop.machines[0].batch_size, shop.materials, shop.operators) == (None, None, (), ())
    for words in ("may be in kilograms", "'time per lot' for ovens", "no column 'consumes'", "no column 'attend'"):
        assert sum(words in note for note in notes) == 1


def test_a_needed_order_that_is_closed_counts_as_complete(tmp_path):
    orders = "order,product,needs,status\nW0,A,,closed\nW1,A,,\nW2,B,W0;W1,\nW3,B,mill=W0,"
    shop, _, notes = read(tmp_path, orders=orders)
    assert [it.needs for it in shop.orders] == [(), ("W1",), {}]
    assert sum("needs 'W0', which is closed" in note for note in notes) == 2


def test_receipts_stand_in_for_the_materials(tmp_path):
    receipts = "item,date,qty (kg),status\nbar,2026-03-05,7.5,open\nbar,2026-03-01,9,delivered"
    shop, _, _ = read(tmp_path, routings=f"{ROUTING},consumes\nA,a,M1,1,bar=2", receipts=receipts)
    assert [(it.id, it.stock, [one.quantity for one in it.receipts]) for it in shop.materials] == [("bar", 0, [7.5])]


@pytest.mark.parametrize(
    ("table", "old", "new", "fault"),
    [
        ("routings", "bar=0.05", "bar", "row 2, column N (consumes): must be materials with their amounts"),
        ("routings", "bar=0.05", "bar=1;bar=2", "row 2, column N (consumes): must be materials with their amounts"),
        ("routings", "bar=0.05", "bar=5 cm", "row 2, column N (consumes): must be materials with their amounts"),
        ("routings", ",,,,3,60", ",,,,,60", "row 4, column E (time): is empty"),
        ("routings", ",,,,3,60", ",,,,-3,60", "row 4, column H (time per lot (h)): must be at least 0"),
        ("routings", ",,,,3,60", ",,,,3,-60", "row 4, column I (wait): must be at least 0"),
        ("routings", "bar=0.05", "bra=0.05", "row 2, column N (consumes): unknown material 'bra'"),
        ("routings", "30,,,,,,setter", "30,,,,,,seter", "row 3, column L (attend setup): "),
        ("routings", "10,,,,,fitter", "10,,,,,fiter", "row 10, column K (attend): "),
        ("orders", "fit=S1", "fit=S9", "row 5, column F (needs): unknown order 'S9'"),
        ("orders", "G1,gear,40,,,", "G1,gear,40,,,P1", "column F (needs): "),
        ("operators", "fitter,early", "fitter,erly", "row 4, column C (calendar): unknown calendar 'erly'"),
        ("machines", ",60,", ",0,", "row 5, column E (batch size): must be at least 1"),
        ("orders", "fit=S1", "S1", "row 5, column F (needs): must be orders like W1, W2"),
        ("orders", ",5,", ",1e12,", "row 5, column E (lateness weight): must be at most"),
        ("orders", "needs\nG1,gear,40,,,", "needs,status\nG1,gear,40,,,,held", "column F (needs): 'G1' is held"),
        ("operators", "fitter,early,\n", "fitter,early,\nsetter-1,,,\n", "row 5, column A (operator): 'setter-1' is"),
        ("absences", "fitter-1", "fiter-1", "row 2, column A (operator): unknown operator 'fiter-1'; did you mean"),
        ("materials", "bar,12", "bar,-1", "row 2, column B (stock): must be a number of 0 or more"),
        ("receipts", "bar,", "bars,", "row 2, column A (material): unknown material 'bars'; did you mean 'bar'?"),
        ("receipts", "receipt\nbar,2026-03-02 11:00,20,PO-88", "received\nbar,60,20,5", "may be what has come already"),
    ],
)
def test_a_fault_names_file_row_and_column(tmp_path, table, old, new, fault):
    tables = tables_in(PUMPS)
    with pytest.raises(InputError) as error:
        read_shop(folder_of(tmp_path, **tables | {table: tables[table].replace(old, new)}))
    assert f"{table}.csv" in error.value.faults[0]
    assert fault in error.value.faults[0]
