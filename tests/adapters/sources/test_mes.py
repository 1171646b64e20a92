"""A MES's own JSON, mapped by the config."""

import json
import tomllib

import pytest

from replan_adapters.settings import Settings, load_settings
from replan_adapters.sources.mes.mapping import MesMessages
from replan_solver.errors import parse
from tests.desk import shop_of
from tests.servers import ROOT, until

RULES = tomllib.loads("""
[[mes]]
topic = "mes/+/orders"
each = "Orders"
when = "Action == 'NEW'"
type = "order.created"
[mes.fields]
id = "_message.MsgId"
order.id = "No"
"order.product" = "Material"
order.quantity = "Qty"
order.priority = "Prio"
order.due = "timestamp(Due, '%d.%m.%Y %H:%M')"
[mes.values]
order.priority = { 1 = "urgent", "*" = "normal" }

[[mes]]
topic = "mes/+/orders"
each = "Orders"
when = "Action != 'NEW' && Action != 'ODD'"
fields = { id = "_message.MsgId", type = "Action", order = "No" }
values.type = { HOLD = "order.paused", NOTE = "ignore" }

[[mes]]
topic = "mes/+/fault"
type = "machine.down"
fields = { machine = "_topic[1]", time = "timestamp(at, 'epoch')", reason = "text" }
""")["mes"]
NEW = {"Action": "NEW", "No": 4711, "Material": "P", "Qty": "2", "Prio": 1, "Due": "02.03.2031 14:00"}


def hear(topic, message):
    return MesMessages(parse(Settings, {"mes": RULES}).mes).translate(topic, json.dumps(message).encode(), 0.0)


def test_items_become_events_in_their_order_with_ids_of_their_own():
    orders = [NEW, {"Action": "HOLD", "No": 4711}, {"Action": "NOTE"}, NEW | {"No": 4712, "Prio": 5, "Due": None}]
    events = [entry.data for entry in hear("mes/x/orders", {"MsgId": "m1", "Orders": orders})]
    assert [(event["id"], event["type"], event["order"]) for event in events] == [
        (
            "m1",
            "order.created",
            {"id": 4711, "product": "P", "quantity": "2", "priority": "urgent", "due": "2031-03-02T14:00:00"},
        ),
        ("m1#2", "order.paused", 4711),
        ("m1#3", "order.created", {"id": 4712, "product": "P", "quantity": "2", "priority": "normal"}),
    ]


@pytest.mark.parametrize("at", [1772431200, 1772431200000, "/Date(1772431200000)/"])
def test_a_message_without_an_id_gets_the_same_one_each_time(at):
    first, again, other = (hear(f"mes/{machine}/fault", {"at": at})[0] for machine in "AAB")
    assert first.id == again.id != other.id
    assert (first.data["machine"], first.data["time"]) == ("A", "2026-03-02T06:00:00+00:00")


@pytest.mark.parametrize(
    ("message", "reasons"),
    [
        ({"Orders": []}, []),
        ({"Orders": NEW}, [None]),
        ({"orders": [NEW]}, ["no [[mes]] rule takes this message"]),
        ({"Orders": [{"Action": "ODD"}, NEW]}, ["no [[mes]] rule takes this item of Orders", None]),
        (
            {"Orders": [NEW | {"Due": "soon"}]},
            ["mes[0].fields.order.due: 'soon' is no time in the form '%d.%m.%Y %H:%M'"],
        ),
    ],
)
def test_nothing_is_lost_without_a_word(message, reasons):
    assert [it.unfit and it.unfit.partition(": ")[2] for it in hear("mes/x/orders", message)] == reasons


def test_orders_of_the_mes_reach_the_lists_once(plant):
    rules = [rule | {"topic": f"{plant.prefix}/{rule['topic']}"} for rule in RULES]
    floor = plant.start(shop_of(), mes=rules)
    for _ in range(2):
        floor.publish({"MsgId": "m1", "Orders": [NEW]}, "mes/erp/orders")
    (task,) = until(lambda: floor.tasks())
    assert (task["order"], task["quantity"], task["priority"]) == ("4711", 2, "urgent")
    floor.publish(b"<xml/>", "mes/erp/orders")
    assert "not JSON" in until(lambda: floor.results[None])[0]["reason"]
    assert [result["status"] for result in floor.results["m1"]] == ["applied", "duplicate"]


def test_the_example_config_reads_the_message_that_it_shows():
    path = ROOT / "config/mes.toml"
    message = "".join(line[1:] for line in path.read_text().splitlines() if line.startswith("#   "))
    entries = MesMessages(load_settings(path, {}, {}).mes).translate("mes/orders", message.encode(), 0.0)
    assert [(entry.type, entry.unfit) for entry in entries] == [("order.created", None), ("order.paused", None)]
