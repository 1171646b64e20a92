"""What servers and controllers do on a bad day, and what an integrator maps, against node-opcua."""

import itertools
import threading
from contextlib import ExitStack, contextmanager

import pytest
from asyncua import ua

from replan_adapters.sources.opcua.diagnosis import diagnose
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.survey import ShopNames
from replan_solver.errors import parse
from tests.desk import shop_of
from tests.opcua_servers import (
    PLC,
    Cable,
    NodeControl,
    alerted,
    ask,
    becomes,
    counts,
    logged,
    make_certificate,
    standing,
)
from tests.servers import free_port, until

UINT16, INT16 = ua.VariantType.UInt16, ua.VariantType.Int16
UNCERTAIN = "UncertainLastUsableValue"
STATES = {0: "idle", 1: "executing", 9: "down"}
QUICK = [{"id": "cut", "time": {"cell": 0.001}}]
LOTS_OF_TEN = shop_of([{"id": it, "quantity": 10} for it in ("V", "W")], machines=["A"], operations=QUICK)
RUNNING, ENDED = 3, 5


def tooled(copies):
    operations = [{"id": "cut", "time": {"cell": 10}, "tool_set": "TS1"}]
    return shop_of(["W"], operations=operations, tool_sets=[{"id": "TS1", "copies": copies}])


def plc(name, signal, **more):
    return {"node": f"nsu={PLC};s=PLC/{name}", "signal": signal, **more}


STATE, GOOD = plc("State", "state", machine="A", values=STATES), plc("Good", "good", machine="A")
ORDER = plc("Order", "order", machine="A")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with NodeControl(tmp_path_factory.mktemp("node")) as server:
        yield server


@pytest.fixture
def control(server, plant):
    """With a PLC, and no machines until the test adds them."""
    server.behave()
    server.add("PLC")
    for name in ("State", "Good", "Word", "Beat"):
        server.add(f"PLC/{name}", 0, UINT16)
    server.add("PLC/Order", "")
    server.add("PLC/Counts", [0, 0], UINT16)
    with ExitStack() as server.cleanup:
        server.cleanup.callback(server.remove, "PLC")
        yield server
        plant.stop()


def start(plant, control, *signals, shop=LOTS_OF_TEN, **more):
    return plant.start(shop, opcua=[{"url": control.url, "signals": signals, "interval": "50ms", **more}])


def add_machine(control, name):
    control.add_instance(f"Machines/{name}", "MachineTool", 13)
    control.cleanup.callback(control.remove, f"Machines/{name}")
    control.add_instance(f"Machines/{name}/Equipment/Tools", "MachineTool", 44)
    control.write(f"Machines/{name}/Production/ActiveProgram/State/CurrentState", ua.LocalizedText("Running"))


def add_tool(control, machine, key, **values):
    path = f"Machines/{machine}/Equipment/Tools/{key}"
    control.add_instance(path, "MachineTool", 50, optional=True)
    for name, value in ({"Locked": False} | values).items():
        control.write(f"{path}/{name}", value)
    return path


def add_job(control, key, state="Running", **values):
    path = f"Machines/A/Production/ProductionPlan/{key}"
    control.add_instance(path, "MachineTool", 29, optional=True)
    for name, value in ({"PartsCompleted": 0, "PartsGood": 0} | values).items():
        control.write(f"{path}/{name}", value)
    control.write(f"{path}/State/CurrentState", ua.LocalizedText(state))
    return path


def readings(plant):
    """The good pieces that each reading showed, and whether it came after a gap."""
    events = logged(plant, "counters.read")
    shown = [(group["values"].get("good"), it["after_gap"]) for it in events for group in it["groups"].values()]
    return [it for it in shown if it[0] is not None]


def copies_out(plant):
    return ask(plant, lambda floor: len(floor.tools["TS1"].outages))


def running(floor):
    return [task["order"] for task in floor.tasks() if task["status"] == "running"]


@contextmanager
def beating(control):
    """Nothing else may use the control meanwhile."""
    stop = threading.Event()

    def beat():
        for number in itertools.takewhile(lambda _: not stop.wait(0.05), itertools.count(1)):
            control.write("PLC/Beat", number, UINT16)

    thread = threading.Thread(target=beat)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_uncertain_values_are_not_believed(plant, control):
    life = plc("Word", "tool_life", tool_set="TS1", limit=100)
    floor = start(plant, control, STATE, GOOD, life, shop=tooled(1))
    until(lambda: readings(plant))
    for name, value in (("Good", 7), ("Word", 100), ("State", 9)):
        control.write(f"PLC/{name}", value, UINT16, UNCERTAIN)
    becomes(floor, "A", "unknown")
    for name in ("State", "Word"):
        alerted(floor, "opcua.value", f"{name} is {UNCERTAIN}")
    assert (copies_out(plant), readings(plant)) == (0, [(0, True)])
    for name, value in (("Good", 2), ("Word", 100), ("State", 1)):
        control.write(f"PLC/{name}", value, UINT16)
    until(lambda: (copies_out(plant), readings(plant)) == (1, [(0, True), (2, True)]))
    until(lambda: not standing(floor, "opcua.value"))


def test_a_server_that_is_not_running_is_not_believed_and_the_alert_follows_the_cause(plant, control):
    with Cable() as cable:
        floor = start(plant, cable, STATE, GOOD)
        alerted(floor, "opcua.link", "Connection refused")
        cable.plug(control)
        becomes(floor, "A", "idle")
        control.call("set_state", "CommunicationFault")
        alerted(floor, "opcua.link", "its state is CommunicationFault")
        control.write("PLC/Good", 3, UINT16)
        becomes(floor, "A", "unknown")
        cable.plug(None)
        alerted(floor, "opcua.link", "Connection refused")
        assert readings(plant) == [(0, True)]
        control.call("set_state", "Running")
        cable.plug(control)
        until(lambda: readings(plant) == [(0, True), (3, True)] and not standing(floor, "opcua.link"))


@pytest.mark.parametrize("shown_as", ["one node", "two nodes", "two servers"])
def test_a_broken_tool_of_a_shared_magazine_costs_one_copy(plant, control, shown_as):
    for machine in "AB":
        add_machine(control, machine)
    if shown_as == "one node":
        tools = [add_tool(control, "A", "Drill", Name="TS1", Locked=True)]
        control.call("share", tools[0], "Machines/B/Equipment/Tools")
    else:
        tools = [add_tool(control, it, "Drill", Name="TS1", Identifier="4711", Locked=True) for it in "AB"]
    with Cable(control) as cable:
        apart = [{"url": control.url, "machines": {"B": False}}, {"url": cable.url, "machines": {"A": False}}]
        floor = plant.start(tooled(2), opcua=apart if shown_as == "two servers" else [{"url": control.url}])
        until(lambda: len(standing(floor, "tool.unusable")) == 2 and copies_out(plant) == 1)
        assert len(logged(plant, "tool.sensed")) == 1
        for tool in tools:
            control.write(f"{tool}/Locked", False)
        until(lambda: copies_out(plant) == 0)


def test_a_sister_stands_in_for_a_spent_tool_and_both_are_matched_by_their_number(plant, control):
    add_machine(control, "A")
    group = {"ControlIdentifier1": 12, "ControlIdentifierInterpretation": 1}
    add_tool(control, "A", "Spent", Name="Drill 8 old", Locked=True, **group)
    fresh = add_tool(control, "A", "Fresh", Name="Drill 8", **group)
    floor = start(plant, control, shop=tooled(1), tools={"T12": "TS1", "T99": "TS1"})
    alerted(floor, "tool.unusable", "Spent on A")
    alerted(floor, "opcua.mapping", "`tools` names 'T99', which the server lacks")
    assert (logged(plant, "tool.sensed"), len(floor.tasks())) == ([], 1)
    for is_locked, tasks in ((True, 0), (False, 1)):
        control.write(f"{fresh}/Locked", is_locked)
        until(lambda tasks=tasks: len(floor.tasks()) == tasks)
    add_tool(control, "A", "Late", ControlIdentifier1=99)
    until(lambda: not standing(floor, "opcua.mapping"))


def test_certificates_a_deprecated_policy_and_a_slow_clock(plant, control, tmp_path, caplog):
    make_certificate(tmp_path, "agent", "urn:test:agent")
    own = {"cert_file": tmp_path / "agent.der", "key_file": tmp_path / "agent.pem"}
    secure = own | {"server_cert_file": control.call("seen")["certificate"]}
    ((verdict, words),) = examined(control, **secure)
    assert verdict == "failed" and "its best policy is Basic256" in words and "allow_basic256 = true" in words
    floor = start(plant, control, STATE, **secure, allow_basic256=True)
    alerted(floor, "opcua.link", "it does not accept the agent's certificate")
    assert "Basic256, which rests on SHA-1" in caplog.text and "AssertionError" not in caplog.text
    control.behave(secondsSlow=600, tokenMs=2500)
    control.call("trust", str(own["cert_file"]))
    becomes(floor, "A", "idle")
    before, numbers = control.call("seen"), itertools.cycle([1, 0])
    while control.call("seen")["renewals"] < before["renewals"] + 2:
        control.write("PLC/State", number := next(numbers), UINT16)
        becomes(floor, "A", STATES[number])
    control.write("PLC/State", 9, UINT16)
    becomes(floor, "A", "down")
    assert control.call("seen")["sessions"] == before["sessions"]


def test_a_refused_item_and_a_node_that_is_made_again_are_tried_again(plant, control):
    control.behave(refuseOnce="PLC/State")
    by_path = {"path": "PLC/Word", "signal": "state", "machine": "B", "values": STATES}
    floor = start(plant, control, STATE, by_path, shop=shop_of(["W"]))
    alerted(floor, "opcua.value", "State is BadAttributeIdInvalid")
    until(lambda: not standing(floor, "opcua.value"))
    for name in ("State", "Word"):
        control.remove(f"PLC/{name}")
    until(lambda: len(standing(floor, "opcua.value")) == 2)
    for name in ("State", "Word"):
        control.add(f"PLC/{name}", 1, UINT16)
    for machine in "AB":
        becomes(floor, machine, "executing")
    assert not floor.alerts("opcua.link")


def test_limits_are_kept_to_and_what_cannot_be_browsed_is_tried_again(plant, control):
    for machine in "AB":
        add_machine(control, machine)
        for number in range(8):
            add_tool(control, machine, f"Tool{number}", Name=f"TS1 part {number}", Locked=(machine, number) == ("B", 7))
    limits = {"atOnce": 20, "itemsInSubscription": 25, "continuationPoints": 2, "page": 5}
    control.behave(**limits, unbrowsable="Machines/B")
    floor = start(plant, control, shop=tooled(1))
    alerted(floor, "opcua.mapping", "cannot be browsed (BadNoContinuationPoints)")
    assert control.call("seen")["tooMany"] == 0
    control.behave(**limits)
    alerted(floor, "tool.unusable", "Tool7 on B")
    until(lambda: not floor.tasks() and not standing(floor, "opcua.mapping"))
    assert (control.call("seen")["tooMany"], floor.alerts("opcua.link"), floor.alerts("opcua.value")) == (0, [], [])


def test_a_changed_list_of_tools_interrupts_no_other_signal(plant, control):
    add_machine(control, "A")
    floor = start(plant, control, GOOD, shop=tooled(1))
    until(lambda: readings(plant))
    add_tool(control, "A", "Drill", Name="TS1", Locked=True)
    made = 0
    while not standing(floor, "tool.unusable") or made < 3:
        made += 1
        control.write("PLC/Good", made, UINT16)
        until(lambda made=made: readings(plant)[-1][0] == made)
    assert readings(plant) == [(number, number == 0) for number in range(made + 1)]


def test_an_overflow_is_a_gap(plant, control):
    control.behave(queueSize=2, samplingInterval=0)
    start(plant, control, GOOD)
    until(lambda: readings(plant))
    control.call("write_each", "PLC/Good", "UInt16", [1, 2, 3, 4, 5])
    assert until(lambda: readings(plant)[1:]) == [(5, True)]


def test_bits_masks_and_arrays(plant, control):
    signals = [
        plc("Word", "state", machine="A", bit=15, values={1: "down", 0: "idle"}),
        plc("Word", "state", machine="A", mask=0x0030, values=STATES),
        plc("Counts", "good", machine="A", index=1),
        plc("Counts", "good", machine="B"),
    ]
    floor = start(plant, control, *signals, shop=shop_of(["W"]))
    alerted(floor, "opcua.value", "Counts is an array of 2, so it needs `index`")
    for word, state in ((0x011F, "executing"), (-0x7FF0, "down")):
        control.write("PLC/Word", word, INT16)
        becomes(floor, "A", state)
    control.write("PLC/Counts", [50, 3], UINT16)
    until(lambda: readings(plant) == [(0, True), (3, False)])
    assert [it["wraps_at"] for it in logged(plant, "counters.read")[-1]["groups"].values()] == [[65536]]
    control.write("PLC/Counts", [50], UINT16)
    alerted(floor, "opcua.value", "Counts[1] is an array of 1, which has no index 1")


def test_nothing_is_believed_while_the_heartbeat_stands(plant, control):
    control.write("PLC/State", 1, UINT16)
    floor = start(plant, control, STATE, GOOD, plc("Beat", "heartbeat", within="1s"))
    for made in (0, 4):
        alerted(floor, "opcua.value", "the heartbeat s=PLC/Beat has stopped")
        becomes(floor, "A", "unknown")
        before = readings(plant)
        control.write("PLC/Good", 850, UINT16)
        control.write("PLC/Good", made, UINT16)
        with beating(control):
            becomes(floor, "A", "executing")
            until(lambda: not standing(floor, "opcua.value"))
            assert until(lambda before=before: readings(plant)[len(before) :]) == [(made, True)]
    assert len(readings(plant)) == 2


def test_an_order_number_starts_the_task_that_gets_the_pieces(plant, control):
    floor = start(plant, control, ORDER, GOOD, plc("Word", "scrap", machine="A"))
    for number, made in (("W", 4), ("v", 9)):
        control.write("PLC/Order", number)
        until(lambda number=number: running(floor) == [number.upper()])
        control.write("PLC/Good", made, UINT16)
        until(lambda made=made: readings(plant)[-1][0] == made)
    assert [(task["order"], task["quantity"]) for task in floor.tasks()][1:] == [("W", 6)]
    control.write("PLC/Word", 5, UINT16)
    until(lambda: not running(floor) and len(floor.tasks(order="V")) == 1, "a make-up lot")
    control.write("PLC/Good", 11, UINT16)
    until(lambda: counts(plant, "V") == [(5, 5), (2, 0)])
    control.write("PLC/Order", "X")
    alerted(floor, "order.unmatched", "'X'")
    floor.do("order.created", order={"id": "X", "product": "P"})
    until(lambda: running(floor) == ["X"] and not standing(floor, "order.unmatched"))
    control.write("PLC/Order", "")
    until(lambda: not running(floor))
    assert (counts(plant), control.call("seen")["writes"]) == ([(4, 0)], [])


def test_a_planned_job_starts_its_order_and_keeps_its_key_under_another_name(plant, control):
    add_machine(control, "A")
    control.add_instance("Machines/A/Production/ProductionPlan", "MachineTool", 30)
    job = add_job(control, "Job0", Identifier="J1", OrderIdentifier="W")
    add_job(control, "Job1", "Initializing", Identifier="J2", OrderIdentifier="V")
    with Cable(control) as cable:
        floor = start(plant, cable)
        until(lambda: running(floor) == ["W"])
        for name in ("PartsCompleted", "PartsGood"):
            control.write(f"{job}/{name}", 4)
        until(lambda: counts(plant) == [(4, 0)])
        cable.plug(None)
        control.remove(job)
        job = add_job(control, "Job7", Identifier="J1", OrderIdentifier="W", PartsCompleted=5, PartsGood=5)
        cable.plug(control)
        until(lambda: counts(plant) == [(5, 0)])
        # The place is given to another job, and its counters follow late.
        for name, value in (("Identifier", "J3"), ("OrderIdentifier", "V")):
            control.write(f"{job}/{name}", value)
        until(lambda: running(floor) == ["V"])
        for name in ("PartsCompleted", "PartsGood"):
            control.write(f"{job}/{name}", 1)
        until(lambda: counts(plant, "V") == [(1, 0)])
        for it in (job, "Machines/A/Production/ProductionPlan/Job1"):
            control.remove(it)
        until(lambda: not running(floor), "the last job to leave")
    keys = {key for it in logged(plant, "counters.read") for key in it["groups"]}
    assert (keys, counts(plant)) == ({"A/job J1", "A/job J2", "A/job J3"}, [(5, 0)])


def test_job_management_starts_orders_and_counts_their_pieces(plant, control):
    add_machine(control, "A")
    path = "Machines/A/MachineryBuildingBlocks/JobManagement"
    control.add("Machines/A/MachineryBuildingBlocks")
    control.add_instance(path, "Machinery/Jobs", 1003)
    control.add(f"{path}/JobOrderResults/JobOrderResponseList", 0)
    old = {"id": "J0", "orders": ["W"], "state": ENDED, "counts": [500, 500]}
    first, second = {"id": "J1", "orders": ["W"], "state": RUNNING}, {"id": "V", "state": 2}
    control.call("list_jobs", path, [old, first | {"counts": [0, 0]}, second])
    floor = start(plant, control)
    until(lambda: running(floor) == ["W"])
    control.call("list_jobs", path, [old, first | {"counts": [3, 3]}, second])
    until(lambda: counts(plant) == [(3, 0)])
    later = [old, first | {"state": ENDED, "counts": [7, 7]}, second | {"state": RUNNING, "counts": [2, 2]}]
    control.call("list_jobs", path, later)
    until(lambda: (counts(plant), counts(plant, "V"), running(floor)) == ([(7, 0)], [(2, 0)], ["V"]))


def test_the_next_job_is_written_whole_or_not_at_all(plant, control):
    fields = {"Order": "", "Operation": "", "Product": "", "Quantity": 0}
    for name, value in fields.items():
        control.add(f"PLC/Next{name}", value, INT16 if value == 0 else None, writable=True)
    signals = [plc(f"Next{name}", f"next_{name.lower()}", machine="A") for name in fields]
    orders = [{"id": "V", "quantity": 10, "due": 1}, {"id": "W", "quantity": 40000}]
    floor = start(plant, control, *signals, shop=shop_of(orders, machines=["A"], operations=QUICK))

    def shown():
        return [control.call("read", f"PLC/Next{name}") for name in fields]

    until(lambda: shown() == ["V", "cut", "P", 10])
    writes = control.call("seen")["writes"]
    assert (writes[0], writes[-1]) == (["PLC/NextOrder", ""], ["PLC/NextOrder", "V"])
    control.remove("PLC/NextQuantity")
    control.add("PLC/NextQuantity", 0, INT16, writable=True)
    until(lambda: shown() == ["V", "cut", "P", 10], "what a restart lost to be written again")
    floor.do("task.started", order="V", operation="cut", machine="A")
    alerted(floor, "opcua.write", "NextQuantity is of type Int16, which cannot hold 40000")
    assert shown() == list(fields.values())
    floor.do("order.changed", order={"id": "W", "quantity": 7})
    until(lambda: shown() == ["W", "cut", "P", 7] and not standing(floor, "opcua.write"))


def examined(control, *signals, timeout=10, **more):
    settings = parse(ServerSettings, {"url": control.url, "signals": signals, **more})
    return diagnose(settings, ShopNames(frozenset("AB"), frozenset()), timeout)


def test_the_diagnosis_says_what_to_change_and_writes_nothing(control):
    control.add("PLC/Next", "", writable=True)
    good = [STATE, GOOD, plc("Next", "next_order", machine="A")]
    assert {verdict for verdict, _ in examined(control, *good)} == {"ok"}
    control.behave(secondsSlow=600, atOnce=20)
    control.call("set_state", "Suspended")
    control.write("PLC/State", 5, UINT16)
    control.write("PLC/Good", 5, UINT16, UNCERTAIN)
    more = [plc("Counts", "scrap", machine="A"), plc("Gone", "order", machine="A"), plc("Word", "good", machine="C")]
    lines = examined(control, *good, *more, plc("Order", "next_product", machine="A"))
    for verdict, words in (
        ("failed", "its state is Suspended"),
        ("warning", "s behind this host's"),
        ("ok", "MaxNodesPerRead 20"),
        ("failed", "State is 5, which `values` does not name"),
        ("failed", f"Good is {UNCERTAIN}"),
        ("failed", "needs `index`"),
        ("failed", "Gone is BadNodeIdUnknown; `replan opcua browse`"),
        ("failed", "'C', which is not in the shop"),
        ("failed", "Order is read-only"),
        ("ok", "Next can be written"),
    ):
        assert [it for it, text in lines if words in text] == [verdict], (words, lines)
    assert control.call("seen")["writes"] == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"bit": 16, "values": {"*": "idle"}}, "whose bits are 0 to 15"),
        ({"mask": 0xF0, "values": {0: "idle", 32: "down"}}, "give `values` in that range"),
    ],
)
def test_the_diagnosis_of_bits_that_can_never_be_seen(control, keys, words):
    control.write("PLC/State", 0, UINT16)
    lines = examined(control, plc("State", "state", machine="A", **keys))
    assert [verdict for verdict, text in lines if words in text] == ["failed"]


def test_the_diagnosis_of_a_server_that_is_absent():
    settings = parse(ServerSettings, {"url": f"opc.tcp://127.0.0.1:{free_port()}"})
    ((verdict, words),) = diagnose(settings, ShopNames(frozenset(), frozenset()), 5)
    assert verdict == "failed" and "Connection refused; check `url`" in words
