"""Messages that are huge, out of time or short of a field."""

import json
from datetime import UTC, datetime

import pytest

from replan_adapters.settings import Settings
from replan_adapters.sources.mes import mapping
from replan_adapters.sources.rfid import visits
from replan_adapters.sources.rfid.messages import ReaderMessages
from replan_adapters.sources.rfid.settings import ReaderSettings
from replan_agent.events.entry import Entry
from replan_agent.floor import products, tags
from replan_solver import InputError, parse_shop
from replan_solver.errors import parse
from tests.board import serve
from tests.desk import Desk, shop_of

STATIONS = {"1": "A/entry", "2": "A/exit"}


def reader(**settings):
    translate = ReaderMessages(parse(ReaderSettings, {"topic": "r", **settings}), visits.Visits()).translate
    return lambda message, received=0.0: translate("r", json.dumps(message).encode(), received)


def stamp(posix):
    return datetime.fromtimestamp(posix, UTC).isoformat()


def zebra(posix, **data):
    return {"type": "SIMPLE", "timestamp": stamp(posix), "data": {"idHex": "AABBCCDD", **data}}


def epcis(*events):
    return {"epcisBody": {"eventList": [{"type": "ObjectEvent", "epcList": ["AABBCCDD"], **it} for it in events]}}


def mes(message, **fields):
    rule = {"topic": "m", "each": "Orders", "type": "order.created", "fields": {"order.id": "No", **fields}}
    return mapping.MesMessages(parse(Settings, {"mes": [rule]}).mes).translate("m", json.dumps(message).encode(), 0.0)


def never(*_):
    raise AssertionError("the work was begun before the limit was checked")


@pytest.mark.parametrize("message", [{"Orders": [{}] * 30_000}, [{}] * 30_000])
def test_a_mes_message_of_too_many_items_is_refused_before_any_is_mapped(message, monkeypatch):
    monkeypatch.setattr(mapping, "_applied", never)
    assert [entry.unfit.code for entry in mes(message)] == ["mes.too_many_events"]


def test_a_mes_message_cannot_multiply_itself():
    message = {"Id": "x" * 900_000, "Orders": [{"No": 1}] * 5000}
    assert [entry.unfit.code for entry in mes(message, id="_message.Id")] == ["mes.too_large"]


def test_huge_tags_and_lists_of_tags_are_refused_before_they_are_decoded(monkeypatch):
    monkeypatch.setattr(tags, "_key_of", never)
    hear, desk = reader(station="A"), Desk(shop_of())
    assert [entry.unfit.params["detail"].code for entry in hear(zebra(0, idHex="AB" * 450_000))] == [
        "reader.tag_too_long"
    ]
    (entry,) = hear(epcis({"epcList": [f"T{number}" for number in range(90_000)]}))
    assert "90,000 reports; the limit is 20,000" in entry.unfit
    assert desk.send("rfid.read", tag="AB" * 450_000, station="A").status == "rejected"


def test_new_orders_do_not_each_add_up_all_the_others(monkeypatch):
    added, usual = [], products.size_faults
    monkeypatch.setattr(products, "size_faults", lambda sizes, unit: added.append(len(sizes)) or usual(sizes, unit))
    desk = Desk(shop_of())
    events = [{"id": n, "type": "order.created", "order": {"id": n, "product": "P"}} for n in range(300)]
    desk.settle(*(Entry(event, desk.now) for event in events))
    assert (len(desk.floor.orders), sum(added)) == (300, 300)


@pytest.mark.parametrize(("first", "again"), [(17.0, 17.0), (17, 17.0), (17.5, 17.5)])
def test_an_id_that_is_a_decimal_number_is_known_again(first, again):
    desk = Desk(shop_of(["W"]))
    statuses = [desk.restart().send("order.paused", id=it, order="W").status for it in (first, again)]
    assert statuses == ["applied", "duplicate"]
    desk.do("event.retracted", event=again)
    assert desk.order("W")["state"] == "planned"


@pytest.mark.parametrize("unit", ["s", "min", "h"])
@pytest.mark.parametrize(
    ("type_", "fields"),
    [
        ("order.created", {"order": {"id": "N", "product": "P", "due": 20261221}}),
        ("order.changed", {"order": {"id": "W", "release": 20261221}}),
        ("machine.down", {"machine": "A", "until": 20261221}),
        ("downtime.booked", {"machine": "A", "from": 20261221, "until": 20261222}),
    ],
)
def test_a_date_written_as_a_number_is_rejected(type_, fields, unit):
    entry = Desk(shop_of(["W"], time_unit=unit)).send(type_, **fields)
    assert (entry.status, entry.reason.params["day"]) == ("rejected", "2026-12-21")


def test_such_a_number_is_refused_in_a_file_and_taken_where_it_is_a_time_nearby():
    with pytest.raises(InputError, match='write "2026-12-21"'):
        parse_shop(shop_of([{"id": "W", "due": 20261221}]))
    Desk(shop_of(["W"], time_unit="s")).at(20261000 / 60).do("order.changed", order={"id": "W", "due": 20261221})


@pytest.mark.parametrize(("minutes", "by_the_clock"), [(10, -50), (55, -5), (0.02, -50)])
def test_a_clock_that_is_put_back_between_entry_and_exit_loses_no_exit(minutes, by_the_clock):
    desk, hear = Desk(shop_of([{"id": "W", "tags": ["AABBCCDD"]}])), reader(stations=STATIONS)
    desk.settle(*hear(zebra(desk.now, antenna=1), desk.now)).at(minutes)
    desk.settle(*hear(zebra(desk.begins + 60 * by_the_clock, antenna=2), desk.now))
    assert (desk.order("W")["state"], desk.minute(desk.order("W")["end"])) == ("done", minutes)


@pytest.mark.parametrize(("error", "times"), [(0, (10, 25)), (-(10**8), (15, 30))])
def test_reads_that_come_in_one_batch_keep_their_times(error, times):
    desk = Desk(shop_of([{"id": "W", "tags": ["AABBCCDD"]}])).at(30)
    reads = [
        {"eventTime": stamp(desk.begins + 60 * minute + error), "readPoint": {"id": f"A/{role}"}}
        for minute, role in ((25, "exit"), (10, "entry"))
    ]
    desk.settle(*reader()(epcis(*reads), desk.now))
    (run,) = desk.floor.work_at(("W", 1, "cut")).runs
    assert (run.start, run.end) == tuple(1000 * minute for minute in times)


def test_a_read_without_an_antenna_goes_to_the_only_station_or_names_the_setting():
    (entry,) = reader(stations={"1": "A/entry"})(zebra(0))
    assert (entry.data["station"], entry.unfit) == ("A/entry", None)
    hear = reader(stations=STATIONS)
    assert ["tagMetaData" in entry.unfit for entry in hear(zebra(0)) + hear(zebra(1))] == [True]


def test_an_array_whose_first_event_is_too_large_gets_a_result_for_each(plant):
    api = serve(plant)
    large = {"id": "a", "type": "order.paused", **{f"key{number}": 1 for number in range(300)}}
    answer = api.post("/api/events", json=[large, {"id": "b", "type": "order.paused", "order": "TK1"}])
    assert (answer.status_code, [result["status"] for result in answer.json()]) == (200, ["rejected", "applied"])
    assert api.post("/api/events", content=b"[{").status_code == 400
