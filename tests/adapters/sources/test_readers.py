"""RFID readers on MQTT: their formats, their clocks, and their many reads of one tag."""

import base64
import json
import logging
from datetime import UTC, datetime

import pytest

from replan_adapters.sources.rfid.clocks import ReaderClock
from replan_adapters.sources.rfid.messages import ReaderMessages
from replan_adapters.sources.rfid.settings import ReaderSettings
from replan_adapters.sources.rfid.visits import Visits
from replan_agent.floor.tags import tag_key
from replan_solver.errors import parse
from tests.desk import shop_of
from tests.servers import until

HEX, URI = "3074257bf7194e4000001a85", "urn:epc:id:sgtin:0614141.812345.6789"
NOW = 1_800_000_000.0
DOORS = {"1": "A/entry", "2": "A/exit"}


def zebra(antenna=1, at=NOW, tag=HEX, rssi=-53):
    stamp = datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds").replace("+00:00", "+0000")
    return {"type": "SIMPLE", "timestamp": stamp, "data": {"idHex": tag, "antenna": antenna, "peakRssi": rssi}}


def impinj(antenna=1, at=NOW, **code):
    stamp = datetime.fromtimestamp(at, UTC).strftime("%Y-%m-%dT%H:%M:%S.%f789Z")
    event = {"antennaPort": antenna, "peakRssiCdbm": -5300} | (code or {"epcHex": HEX.upper()})
    return {"timestamp": stamp, "hostname": "R700", "eventType": "tagInventory", "tagInventoryEvent": event}


def reader(**section):
    messages = ReaderMessages(parse(ReaderSettings, {"topic": "readers/#"} | section), Visits())

    def hear(message, received=NOW):
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        return messages.translate("readers/7", payload, received)

    return hear


def stations(entries):
    return [entry.data["station"] for entry in entries]


@pytest.mark.parametrize(
    "message",
    [
        zebra(),
        [zebra(antenna="1")],
        {"data": {"idHex": HEX, "antenna": 1.0}},
        impinj(),
        impinj(epc=base64.urlsafe_b64encode(bytes.fromhex(HEX)).decode()),
    ],
)
def test_each_format_gives_the_same_read(message):
    (entry,) = reader(stations=DOORS)(message)
    assert (entry.type, tag_key(entry.data["tag"]), entry.data["station"]) == ("rfid.read", tag_key(URI), "A/entry")


@pytest.mark.parametrize(
    ("section", "expected"),
    [
        ({"stations": {"r700/1": "near", "R700": "far", "1": "farther"}}, ["near"]),
        ({"stations": {"readers/7/1": "by topic"}}, ["by topic"]),
        ({"stations": {"2": "other"}, "station": "rest"}, ["rest"]),
        ({"stations": {"2": "other"}}, []),
        ({}, ["R700/1"]),
        ({"min_rssi": -50}, []),
    ],
)
def test_where_a_read_is(section, expected):
    assert stations(reader(**section)(impinj())) == expected


def test_the_examples_of_epcis_are_read_or_passed_over_with_a_reason(test_data, caplog):
    caplog.set_level(logging.INFO, "replan.sources")
    found = {}
    for path in (test_data / "epcis").glob("*.json*"):
        found[path.stem[8:13]] = [(it.data["tag"][-4:], it.data["station"][-7:]) for it in reader()(path.read_bytes())]
    assert found == {
        "9.6.1": [("2017", "46.1234"), ("2018", "46.1234"), ("2018", "111.400")],
        "9.6.2": [],
        "9.6.3": [("7890", "00777.0"), ("2017", "00777.0"), ("2018", "00777.0")],
    }
    assert caplog.messages == ["readers/7: EPCIS events that name no single tag are passed over"]


def test_a_business_step_tells_entry_from_exit_at_one_read_point():
    hear = reader(stations={"urn:door/arriving": "A/entry", "urn:door/departing": "A/exit"})
    event = {"type": "ObjectEvent", "action": "OBSERVE", "epcList": [URI], "readPoint": {"id": "urn:door"}}
    steps = [{"bizStep": "arriving"}, {"bizStep": "urn:epcglobal:cbv:bizstep:departing"}]
    assert stations(hear([event | step for step in steps])) == ["A/entry", "A/exit"]
    assert hear(event | steps[0] | {"action": "DELETE"}, NOW + 100) == []


def test_a_tag_is_one_event_for_as_long_as_it_stays_even_in_range_of_two_antennas():
    hear = reader(stations=DOORS)
    moments = [NOW + tenth / 10 for tenth in range(3000)]
    assert stations(it for n, at in enumerate(moments) for it in hear(zebra(1 + n % 2, at), at)) == list(DOORS.values())
    assert stations(hear(zebra(1, NOW + 302), NOW + 302)) == ["A/entry"]
    assert stations(hear(zebra(1, NOW + 310), NOW + 310)) == []
    assert stations(hear(zebra(1, NOW + 321), NOW + 321)) == ["A/entry"]


def test_a_read_that_is_sent_again_has_the_same_id_after_a_restart():
    ids = [
        reader(stations=DOORS)(zebra(at=at), received)[0].id for at, received in [(NOW, NOW), (NOW, NOW + 99), (1, NOW)]
    ]
    assert ids[0] == ids[1] != ids[2]


@pytest.mark.parametrize("error", [0, -3600, 7200, -1.7e9])
def test_a_readers_clock_tells_only_how_long_a_read_was_held_back(error):
    clock = ReaderClock()
    reads = [(0, 0), (10, 10), (100, 400), (300, 400), (401, 401)]
    assert [clock.delay(NOW + at + error, NOW + heard) for at, heard in reads] == [0, 0, 300, 100, 0]


def test_a_clock_that_is_set_back_is_believed_and_so_is_a_backlog_at_the_broker():
    clock = ReaderClock()
    assert [clock.delay(at, heard) for at, heard in [(5000, 5000), (1410, 5010), (1420, 5020)]] == [0, 0, 0]
    assert ReaderClock(absence=(4000, 5000)).delay(4500, 5001) == 501


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"{", "not JSON"),
        ({"tag": HEX}, "neither Zebra"),
        ({"type": "SIMPLE", "data": {}}, "data.idHex: is missing"),
        (zebra(tag=7), "data.idHex: must be a tag's code"),
        (zebra() | {"timestamp": "noon"}, "timestamp: must be"),
        (impinj(epc="???"), "is not base64"),
        ({"epcisBody": {}}, "eventList"),
    ],
)
def test_what_cannot_be_read_is_rejected(message, reason):
    (entry,) = reader()(message)
    assert reason in entry.unfit


def test_other_events_and_a_bad_read_do_not_hold_up_the_good_one():
    others = [{"type": "heartbeat", "data": {}}, {"eventType": "inventoryStatus"}, 7]
    assert [bool(entry.unfit) for entry in reader()([*others, zebra()])] == [True, False]


def test_an_order_runs_from_release_to_done_on_reads_alone(plant):
    operations = [
        {"id": name, "time": {machine: 10}} for name, machine in (("cut", "A"), ("drill", "B"), ("wash", "C"))
    ]
    points = {"urn:wash/arriving": "C/entry", "urn:wash/departing": "C/exit"}
    sections = {"zebra": DOORS, "impinj": {"R700/1": "B/entry", "R700/2": "out"}, "epcis": points}
    settings = {
        "rfid": [{"topic": f"{plant.prefix}/{name}", "stations": places} for name, places in sections.items()],
        "stations": [{"id": "out", "machine": "B", "role": "exit"}],
        "badges": {"AB12AB12": "op-7"},
    }
    shop = shop_of(machines=["A", "B", "C"], operations=operations)
    floor = plant.start(shop, **settings)
    floor.publish(zebra(), "zebra")
    assert len(until(lambda: floor.alerts("tag.unknown"))) == 1
    floor.do("order.created", order={"id": "W", "product": "P", "tags": [URI]})
    floor.publish(zebra(tag="ab12ab12"), "zebra")

    def shown():
        return {task["operation"]: task["status"] for task in floor.tasks()}

    for number in range(1, 300):
        floor.publish(zebra(1, NOW + number / 100), "zebra")
    until(lambda: shown() == {"cut": "running", "drill": "waiting", "wash": "waiting"})
    floor.publish([zebra(2, NOW + 9)] * 100, "zebra")
    # This reader's clock is years behind the first one's.
    floor.publish(impinj(1, NOW - 1e8), "impinj")
    until(lambda: shown() == {"drill": "running", "wash": "waiting"})
    plant.restart(shop, **settings)
    floor.publish(impinj(1, NOW - 1e8), "impinj")
    floor.publish(impinj(2, NOW - 1e8 + 9), "impinj")
    event = {
        "type": "ObjectEvent",
        "eventTime": "2005-04-03T20:33:31Z",
        "epcList": [URI],
        "readPoint": {"id": "urn:wash"},
    }
    floor.publish(
        {"epcisBody": {"eventList": [event | {"bizStep": step} for step in ("arriving", "departing")]}}, "epcis"
    )
    until(lambda: not shown())
    status = plant.status()
    assert (status["orders"]["W"]["state"], status["machines"]["A"]["operator"], status["events"]) == (
        "done",
        "op-7",
        9,
    )
