"""`replan init` and `replan import`."""

import json

import pytest
from openpyxl import load_workbook

from replan_adapters.cli import import_, main
from replan_adapters.files import read_shop
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.reading import read_shop_tables
from replan_adapters.settings import load_settings
from replan_solver.shop.fields import is_date_only
from tests.servers import until
from tests.workbooks import GEARBOX, folder_of


def replan(*words):
    return main([str(word) for word in words])


@pytest.mark.parametrize("language", ["en", "zh"])
def test_the_template_is_a_shop_in_either_form(tmp_path, language):
    shops = []
    for folder, flags in ((tmp_path / "book", []), (tmp_path / "csv", ["--csv"])):
        assert replan("init", folder, "--language", language, *flags) == 0
        shop, _, notes = read_shop_tables(load_settings(folder / "replan.toml", {}, {}).shop, Spelling())
        assert (len(shop.orders), len(shop.changeovers), notes) == (3, 1, [])
        assert shop.due_time == "24:00"
        assert all(is_date_only(order.due) for order in shop.orders)
        shops.append(shop)
    assert shops[0] == shops[1]


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "replan.toml").write_text("mine")
    assert replan("init", tmp_path) == 2
    assert "replan.toml: exists already" in capsys.readouterr().err
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("replan.toml", "mine")]


def test_import_writes_the_shop_that_the_tables_are(tmp_path):
    assert replan("import", GEARBOX, "-o", tmp_path / "shop.json") == 0
    assert read_shop(tmp_path / "shop.json") == read_shop(GEARBOX)
    assert replan("import", GEARBOX, "-o", tmp_path / "orders.csv") == 2


def test_options_settle_what_is_ambiguous_and_beat_the_settings(tmp_path, capsys):
    orders = "order;product;quantity;due\nAño;A;1.200;03/04/2026\n"
    folder = folder_of(tmp_path, "cp1252", orders=orders)
    assert replan("import", folder) == 2
    complaint = capsys.readouterr().err
    options = {"--encoding": "cp1252", "--decimal-mark": "comma", "--date-order": "dmy"}
    assert all(option in complaint for option in options)
    (folder / "settings.csv").write_text("date order,mdy\n")
    assert replan("import", folder, *(word for pair in options.items() for word in pair)) == 0
    [order] = json.loads(capsys.readouterr().out)["orders"]
    assert order == {"id": "Año", "product": "A", "quantity": 1200, "due": "2026-04-03"}


def test_import_keeps_dates_alone_and_points_them_out_until_the_due_time_is_set(tmp_path, capsys):
    folder = folder_of(tmp_path, orders="order,product,quantity,due\nW1,A,1,4.3.2026\nW2,A,1,4.3.2026 0:00\n")
    for settings, due_time in (("name,shop", None), ("due time,0:00", "00:00"), ("交期时刻,24:00", "24:00")):
        (folder / "settings.csv").write_text(settings, "utf-8")
        assert replan("import", folder) == 0
        written, told = capsys.readouterr()
        assert [order["due"] for order in json.loads(written)["orders"]] == ["2026-03-04", "2026-03-04T00:00:00"]
        assert json.loads(written).get("due_time") == due_time
        assert ("no time of day in 1 order ('W1'), which means 00:00" in told) == (due_time is None)


def test_dates_alone_are_sent_so_for_the_agents_shop_to_decide(tmp_path, capsys, monkeypatch):
    sent = []

    def apply(broker, prefix, events, timeout):
        sent.extend(events)
        return [{"id": event["id"], "status": "applied"} for event in events]

    monkeypatch.setattr(import_, "send_events", apply)
    folder = folder_of(tmp_path, orders="order,product,due\nW1,A,4.3.2026\n", settings="due time,16:00")
    assert replan("import", folder, "--send", "--broker", "mqtt://127.0.0.1:1") == 0
    assert [event["order"]["due"] for event in sent if "order" in event] == ["2026-03-04"]
    assert "in 1 order ('W1'); due_time in the agent's shop decides" in capsys.readouterr().err


def test_the_template_runs_and_its_edited_orders_reach_the_agent(plant, tmp_path, capsys):
    replan("init", tmp_path)
    floor = plant.start(tmp_path / "shop.xlsx")
    until(lambda: floor.tasks("saw"), "the first dispatch list")
    book = load_workbook(tmp_path / "shop.xlsx")
    book["orders"]["C4"] = 61
    book["orders"].append(["W4", "cover", 5])
    book.save(tmp_path / "shop.xlsx")
    assert (
        replan("import", tmp_path / "shop.xlsx", "--send", "--broker", plant.mosquitto.url, "--prefix", plant.prefix)
        == 0
    )
    assert capsys.readouterr().out.splitlines() == [
        "4 orders, 2 unchanged, 1 updated, 1 new",
        "2 products, 2 unchanged",
        "4 machines, 4 unchanged",
        "order W2: quantity goes from 60 to 61",
        "order W4: new",
    ]
    until(lambda: {("W2", 61), ("W4", 5)} <= {(task["order"], task["quantity"]) for task in floor.tasks("saw")})


def test_sending_again_is_harmless_and_an_edit_is_a_change(plant, tmp_path, capsys):
    floor, file = plant.start(folder_of(tmp_path, orders=None)), tmp_path / "week 12.csv"

    def send(*rows, flags=(), status=0):
        if rows:
            file.write_text("\n".join(["order,product,priority", *rows]))
        where = ("--broker", plant.mosquitto.url, "--prefix", plant.prefix)
        assert replan("import", file, "--send", *where, *flags) == status
        return "".join(capsys.readouterr())

    def priority_becomes(order, priority):
        until(
            lambda: [task["priority"] for task in floor.tasks(order=order)] == [priority], f"{order} to be {priority}"
        )

    assert send("U1,A,", "U2,A,", flags=["--dry-run"]).startswith("2 orders, 2 new\norder U1: new\n")
    assert send().startswith("2 orders, 2 new\norder U1: new\n")
    assert send().startswith("2 orders, 2 unchanged\n")
    for cell, priority in (("urgent", "urgent"), ("", "normal"), ("urgent", "urgent")):
        send(f"U1,A,{cell}")
        priority_becomes("U1", priority)

    floor.do("order.changed", order={"id": "U1", "priority": "high"})
    floor.do("order.cancelled", order="U2")
    said = send("U1,A,urgent", "U2,A,", "U3,C,", status=2)
    assert "1 unchanged, 1 closed, 1 rejected" in said
    assert "order U1: priority stays high" in said
    assert "row 4: rejected: order.product: unknown product 'C'" in said
    floor.do("product.defined", product={"id": "C", "operations": [{"id": "mill", "time": {"M1": 1}}]})
    assert "1 unchanged, 1 closed, 1 new" in send()
    priority_becomes("U3", "normal")
    priority_becomes("U1", "high")


def test_sending_with_no_agent_says_so(mosquitto, tmp_path, capsys):
    folder = folder_of(tmp_path)
    assert replan("import", folder, "--send", "--broker", mosquitto.url, "--prefix", "nobody", "--timeout", "0.1") == 1
    assert "is an agent on" in capsys.readouterr().err
