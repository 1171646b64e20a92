"""The rules between a server's values and the floor's events, with no server."""

import asyncio

import pytest
from asyncua import ua

from replan_adapters.sources.opcua.counting import Counting
from replan_adapters.sources.opcua.floor_view import FloorView
from replan_adapters.sources.opcua.points import Point, Sample
from replan_adapters.sources.opcua.reporting import Reporter
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.signals import CounterValues, Life, MachineSignals, Signals, ToolSignals
from replan_adapters.sources.opcua.space import OperationLimits, Space
from replan_adapters.sources.opcua.tool_stock import ToolStock
from replan_solver.errors import parse
from replan_solver.messages import Text
from tests.desk import Desk, shop_of

BROKEN = Text("opcua.fault.broken")


@pytest.fixture(scope="module")
def floor():
    return Desk(shop_of(["W"], tool_sets=[{"id": "T"}])).floor


@pytest.fixture
def reporter(floor):
    reporter = Reporter(
        parse(ServerSettings, {"url": "opc.tcp://127.0.0.1"}), floor, lambda: now[0], FloorView(), ToolStock(floor)
    )
    reporter.now = now = [1000.0]
    return reporter


def told(reporter, type_):
    return [entry.data for entry in reporter.entries if entry.type == type_]


@pytest.mark.parametrize(
    ("value", "options", "taken"),
    [
        (list(b"W17\0junk"), {"shape": "text"}, "W17"),
        (-1, {"mask": 0xFF00, "shape": "number"}, 255),
        ([0, 4], {"index": 1, "bit": 2}, True),
        ([False], {"shape": "single"}, "needs `index`"),
        (3, {"index": 0}, "takes no `index`"),
        (1.0, {"bit": 0}, "need an integer"),
        ("many", {"shape": "number"}, "no number"),
        (float("nan"), {"shape": "number"}, "no number"),
        ([ua.ExtensionObject(Body=b"\1")], {"shape": "jobs"}, "no list of jobs"),
    ],
)
def test_a_value_is_taken_or_its_fault_is_named(value, options, taken):
    point = Point(None, "N", **options).after(Sample(value))
    assert taken in point.bad if point.bad else point.value == taken


@pytest.mark.parametrize(
    ("tools", "copies", "out"),
    [
        ("A:drill! A:drill", 1, 0),
        ("A:drill! A:drill", 2, 1),
        ("A:drill! A:drill B:drill", 2, 0),
        ("A:drill! A:drill! B:drill", 2, 1),
        ("A:drill! B:drill", 1, 1),
        ("A:drill! A:mill", 1, 1),
    ],
)
def test_a_sister_stands_in_only_on_its_own_machine_and_if_it_is_spare(floor, tools, copies, out):
    stock = ToolStock(floor)
    for number, tool in enumerate(tools.split()):
        machine, family = tool.rstrip("!").split(":")
        stock.note(
            "server", ToolSignals(str(number), "T", machine=machine, family=family), BROKEN if "!" in tool else None
        )
    assert len(stock.review({"T": copies})) == out


def test_an_uncertain_limit_frees_no_tool(reporter):
    value, limit, unknown = Point(1, "Minutes", 100), Point(2, "LimitValue", 100), Point(None, "")
    tool = ToolSignals("drill", "T", lives=[Life(value, limit, unknown, unknown, unknown)])
    reporter.tools_changed([tool])
    limit.take(Sample(None, "UncertainLastUsableValue"))
    reporter.tools_changed([tool])
    assert ["reason" in it for it in told(reporter, "tool.sensed")] == [True]
    assert told(reporter, "notice")[-1]["kind"] == "opcua.value"


def test_a_number_that_blinks_is_not_cleared_and_one_lost_in_an_outage_says_so(reporter):
    point = Point(1, "Order", shape="text")
    machine = MachineSignals("A", orders=[point])
    reporter.synchronise(Signals({"A": machine}))
    steps = [
        (Sample("W"), 1),
        (Sample(""), 1),
        (Sample("W"), 9),
        (Sample(None, "BadNoCommunication"), 1),
        (Sample(""), 60),
    ]
    for sample, seconds in steps:
        point.take(sample)
        reporter.machine_changed(machine)
        reporter.now[0] += seconds
        reporter.pass_time()
    assert [(it["numbers"], it["after_gap"]) for it in told(reporter, "order.shown")] == [(["W"], True), ([], True)]


def test_an_alert_that_quotes_a_restless_value_ends_with_the_last_one(reporter):
    for value in range(100):
        reporter.notice("opcua.value", "A", Text("opcua.node_is", node="Word", value=value))
    reporter.now[0] += 5
    reporter.pass_time()
    assert [it["message"]["params"]["value"] for it in told(reporter, "notice")] == [0, 99]


def test_a_job_that_a_stored_database_knows_by_its_browse_name_keeps_that_key():
    counting = Counting(["A/Plan/Job0"])
    keys = [
        list(
            counting.new_readings(
                [CounterValues(key, {"total": total}, "job", former_key="A/Plan/Job0", is_planned=True)]
            ).groups
        )
        for key, total in (("A/job J1", 60), ("A/job J1", 61), ("A/job J2", 1))
    ]
    assert keys == [["A/Plan/Job0"], ["A/Plan/Job0"], ["A/job J2"]]


def test_responses_that_the_plan_has_shown_do_not_count_once_it_is_empty():
    counting, response = Counting(()), CounterValues("A/job R1", {"total": 5}, "job")
    assert counting.new_readings([response._replace(is_repeated=True)]) is None
    assert counting.new_readings([response]) is None


def test_a_server_that_takes_less_than_it_announces_is_asked_for_less():
    async def call(some):
        sizes.append(len(some))
        if len(some) > 20:
            raise ua.UaStatusCodeError(ua.StatusCodes.BadTooManyOperations)
        return some

    sizes, space = [], Space(None, [], OperationLimits({"read": 50}, 1, {}))
    assert asyncio.run(space.in_batches("read", list(range(60)), call)) == list(range(60))
    assert sizes == [50, 25, 12, 12, 12, 12, 12]
