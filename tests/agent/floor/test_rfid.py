"""What reads of tags do to lots."""

import pytest

from replan_agent.floor.tags import tag_key
from tests.desk import Desk, shop_of

HEX, URI = "3074257BF7194E4000001A85", "urn:epc:id:sgtin:0614141.812345.6789"
TWO_STEPS = [{"id": "cut", "time": {"cell": 10}}, {"id": "drill", "time": {"cell": 10}}]


def tagged(*orders, **policy):
    orders = [{"id": it, "tags": [it]} if isinstance(it, str) else it for it in orders]
    return Desk(shop_of(orders, operations=TWO_STEPS), **policy)


def scan(desk, tag, *stations, **fields):
    return [desk.do("rfid.read", tag=tag, station=station, **fields) for station in stations][-1]


def progress(desk, order, lot=1):
    return [(work.operation, work.is_done) for work in desk.floor.orders[order].lots[lot].work if work.runs]


@pytest.mark.parametrize(
    "spelling",
    [
        HEX.lower(),
        f"0x{HEX}",
        "30 74 25 7B F7 19 4E 40 00 00 1A 85",
        "3034257BF7194E4000001A85",
        "urn:epc:tag:sgtin-96:3.0614141.812345.6789",
        "https://id.example.com/01/80614141123458/21/6789",
    ],
)
def test_every_spelling_of_an_sgtin_is_one_tag(spelling):
    assert tag_key(spelling) == tag_key(URI) != tag_key(URI + "0")


def test_an_sgtin_with_letters_in_its_serial():
    as_hex = "3674257BF6B7A659B2C2BF100000000000000000000000000000"
    assert tag_key(as_hex) == tag_key("urn:epc:id:sgtin:0614141.712345.32a%2Fb")


def test_entries_and_exits_take_an_order_to_done():
    desk = tagged({"id": "W", "tags": [URI]})
    scan(desk, HEX, "A/entry", "A/entry")
    assert progress(desk, "W") == [("cut", False)]
    scan(desk, HEX, "A/exit", "A/exit", "A/entry", "A/exit")
    assert desk.order("W")["state"] == "done"


def test_a_second_look_at_the_exit_finishes_nothing_even_after_other_work_began():
    desk = tagged("V", "W")
    scan(desk, "V", "A/entry", "A/exit")
    scan(desk, "W", "A/entry")
    scan(desk, "V", "A/exit")
    assert progress(desk, "V") == [("cut", True)]
    scan(desk, "V", "B/entry", "A/exit")
    assert progress(desk, "V") == [("cut", True), ("drill", False)]


def test_missed_reads_are_made_up_for():
    desk = tagged("V", "W")
    scan(desk, "V", "A/entry", "B/entry")
    assert progress(desk, "V") == [("cut", True), ("drill", False)]
    scan(desk, "W", "A/exit")
    assert progress(desk, "W") == [("cut", True)]


def test_a_late_read_undoes_nothing():
    desk = tagged("W")
    scan(desk.at(10), "W", "A/exit", time=desk.moment(10))
    scan(desk, "W", "A/entry", time=desk.moment(0))
    assert progress(desk, "W") == [("cut", True)]


def test_a_lot_that_leaves_a_broken_machine_is_not_finished():
    desk = tagged("W")
    scan(desk, "W", "A/entry")
    desk.at(2).do("machine.down", machine="A")
    scan(desk.at(3), "W", "A/exit", "B/entry")
    assert progress(desk, "W") == [("cut", False)]
    assert desk.tasks("B")[0]["status"] == "running"


def test_a_lot_that_stayed_through_a_breakdown_is_finished_by_its_exit():
    desk = tagged("W")
    scan(desk, "W", "A/entry")
    desk.at(2).do("machine.down", machine="A")
    desk.at(3).do("machine.up", machine="A")
    scan(desk.at(12), "W", "A/exit")
    assert progress(desk, "W") == [("cut", True)]


def test_each_of_an_orders_tags_stays_with_its_lot():
    desk = tagged({"id": "W", "quantity": 2, "max_lots": 2, "tags": ["one", "two"]})
    assert {task["lot"] for task in desk.tasks()} == {1, 2}
    scan(desk, "one", "A/entry", "A/exit", "B/entry", "B/exit")
    (first,) = desk.floor.orders["W"].lots
    assert progress(desk, "W", first) == [("cut", True), ("drill", True)]
    scan(desk, "two", "B/entry", "B/exit", "A/entry", "A/exit")
    assert desk.order("W")["state"] == "done"


def test_lots_with_tags_of_their_own_need_only_exits():
    desk = tagged({"id": "W", "quantity": 2, "max_lots": 2})
    for lot in (1, 2):
        desk.do("tag.assigned", tag=f"box{lot}", order="W", lot=lot)
    for station in ("A/exit", "B/exit"):
        for tag in ("box1", "box2"):
            scan(desk, tag, station)
    assert desk.order("W")["state"] == "done"


def test_an_unknown_tag_raises_one_alert_until_it_is_assigned():
    desk = tagged("W")
    scan(desk, HEX, "A/entry", "B/exit")
    scan(desk, URI, "A/entry")
    desk.do("tag.assigned", tag=URI, order="W")
    assert [(kind, state) for kind, _, state in desk.alerts] == [("tag.unknown", "raised"), ("tag.unknown", "cleared")]


def test_a_badge_signs_its_operator_on_at_any_station_of_the_machine():
    desk = tagged("W", badges={URI: "op-7"}, stations=[{"id": "door", "machine": "B"}])
    scan(desk, HEX, "door")
    assert (desk.state()["machines"]["B"]["operator"], desk.alerts) == ("op-7", [])
