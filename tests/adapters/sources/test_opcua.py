"""From a write to a node of a real server to the dispatch lists, on servers of two makes."""

import threading
import tomllib
from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

from replan_adapters.settings import Settings
from replan_adapters.sources.opcua import servers
from replan_solver.errors import parse
from tests.desk import shop_of
from tests.opcua_servers import NODE_SETS, PLC, Cable, Control, NodeControl, becomes, counts, logged, standing
from tests.servers import replan, until

# asyncua's server says so of its own code when a watched node is deleted.
pytestmark = pytest.mark.filterwarnings("ignore:coroutine 'MonitoredItemService")

EXAMPLE, MILL = "ExampleMachine01", "Machines/Line2_MILL-07"
STATE = f"Machines/{EXAMPLE}/MachineryBuildingBlocks/MachineryItemState/CurrentState"
TOOL, JOB = f"{MILL}/Equipment/Tools/Tool1", f"{MILL}/Production/ProductionPlan/Job1"
LIFE = f"{TOOL}/ToolLife/Minutes"
UINT16 = ua.VariantType.UInt16
TWINS = shop_of(["V", "W", "X", "Y"], machines=[EXAMPLE, "B"])
MILLING = shop_of(
    [{"id": "W", "quantity": 10, "tags": ["urn:epc:id:sgtin:0614141.812345.6789"]}],
    machines=["Mill7"],
    operations=[{"id": "cut", "time": {"cell": 10}, "tool_set": "TS1"}],
    tool_sets=[{"id": "TS1"}],
)


on_asyncua = pytest.mark.parametrize("make", ["asyncua"], indirect=True)


@pytest.fixture(scope="module")
def asyncua(test_data):
    with Control(test_data / "opcua", NODE_SETS) as control:
        control.add_instance("Gate", "AutoID", 1003)
        yield equipped(control)


@pytest.fixture(scope="module")
def node_opcua(tmp_path_factory):
    with NodeControl(tmp_path_factory.mktemp("node")) as control:
        blocks = f"Machines/{EXAMPLE}/MachineryBuildingBlocks"
        control.add(f"Machines/{EXAMPLE}")
        control.add(blocks)
        control.add_instance(f"{blocks}/MachineryItemState", "Machinery", 1002)
        control.add_instance(f"{blocks}/MachineryOperationMode", "Machinery", 1008)
        yield equipped(control)


def equipped(control):
    control.add_instance(MILL, "MachineTool", 13)
    control.add_instance(f"{MILL}/Equipment/Tools", "MachineTool", 44)
    control.add_instance(f"{MILL}/Production/ProductionPlan", "MachineTool", 30)
    control.add_instance(TOOL, "MachineTool", 50, optional=True)
    control.add_instance(LIFE, "MachineTool", 61, optional=True)
    control.add("Press")
    for name in ("State", "Good", "Scrap", "Wear", "Tag"):
        control.add(f"Press/{name}", 0)
    return control


@pytest.fixture(params=["asyncua", "node_opcua"])
def make(request):
    return request.param


@pytest.fixture
def control(make, request):
    loaded = request.getfixturevalue(make)
    for state in ("NotExecuting", "Processing"):
        loaded.show(EXAMPLE, state)
    tool = {"Name": "ts1", "Locked": False, "Locked/ReasonForLocking": 2}
    life = {"": 0.0, "IsCountingUp": True, "WarningValue": 80.0, "LimitValue": 100.0}
    press = dict.fromkeys(("State", "Good", "Scrap", "Wear", "Tag"), 0)
    for folder, values in ((TOOL, tool), (LIFE, life), ("Press", press)):
        for name, value in values.items():
            loaded.write(f"{folder}/{name}", value)
    return loaded


@pytest.fixture
def cable(control):
    with Cable(control) as cable:
        yield cable


def press(name, signal, **more):
    return {"node": f"nsu={PLC};s=Press/{name}", "signal": signal, **more}


def test_the_published_example_machine_is_found_by_its_url_alone(plant, control):
    floor = plant.start(TWINS, opcua=[{"url": control.url}])
    for shown, state in (("Executing", "executing"), ("Setup", "setup"), ("Processing", "executing")):
        control.show(EXAMPLE, shown)
        becomes(floor, EXAMPLE, state)
    assert (floor.last("plan")["plan_version"], len(floor.tasks(EXAMPLE))) == (1, 2)
    control.show(EXAMPLE, "OutOfService", text="Außer Betrieb")
    until(lambda: len(floor.tasks("B")) == 4 and not floor.tasks(EXAMPLE))
    assert "OutOfService" in floor.lists()["B"]["reason"]
    control.write(STATE, ua.LocalizedText("Not executing"))
    until(lambda: floor.tasks(EXAMPLE))


def test_a_restart_of_the_agent_repeats_nothing_and_misses_nothing(plant, control):
    settings = {"opcua": [{"url": control.url}]}
    control.show(EXAMPLE, "NotAvailable")
    becomes(plant.start(TWINS, **settings), EXAMPLE, "down")
    plant.stop()
    control.show(EXAMPLE, "Executing")
    floor = plant.start(TWINS, **settings)
    becomes(floor, EXAMPLE, "executing")
    plant.restart(TWINS, **settings)
    control.show(EXAMPLE, "NotAvailable")
    becomes(floor, EXAMPLE, "down")
    assert len(logged(plant, "machine.sensed")) == 3
    becomes(plant.restart(TWINS), EXAMPLE, "idle")


@on_asyncua
def test_a_server_that_is_absent_at_first_or_restarts_is_picked_up(plant, control):
    with Cable() as cable:
        floor = plant.start(TWINS, opcua=[{"url": cable.url}])
        assert cable.url in until(lambda: standing(floor, "opcua.link"))[0]["message"]
        control.show(EXAMPLE, "Executing")
        cable.plug(control)
        becomes(floor, EXAMPLE, "executing")
        control.do(control.server.stop())
        becomes(floor, EXAMPLE, "unknown")
        assert len(floor.tasks(EXAMPLE)) == 2
        control.do(control.server.start())
        control.show(EXAMPLE, "OutOfService")
        until(lambda: len(floor.tasks("B")) == 4 and not standing(floor, "opcua.link"))


def test_a_silent_link_is_unknown_and_after_the_grace_time_down(plant, control, cable):
    control.show(EXAMPLE, "Executing")
    floor = plant.start(TWINS, opcua=[{"url": cable.url, "timeout": "0.7s", "grace": "0.5s"}])
    becomes(floor, EXAMPLE, "executing")
    cable.is_mute = True
    until(lambda: len(floor.tasks("B")) == 4)
    becomes(floor, EXAMPLE, "down")
    assert [it["state"] for it in floor.heard[f"dispatch/{EXAMPLE}"]][-2:] == ["unknown", "down"]
    assert standing(floor, "opcua.link")
    cable.plug(control)
    until(lambda: floor.tasks(EXAMPLE) and not standing(floor, "opcua.link"))


def test_a_bad_value_is_unknown_and_after_the_grace_time_down(plant, control):
    control.show(EXAMPLE, "Executing")
    floor = plant.start(TWINS, opcua=[{"url": control.url, "grace": "0.5s"}])
    becomes(floor, EXAMPLE, "executing")
    control.write(STATE, None, status="BadSensorFailure")
    becomes(floor, EXAMPLE, "down")
    assert [it["state"] for it in floor.heard[f"dispatch/{EXAMPLE}"]][-2:] == ["unknown", "down"]
    assert "BadSensorFailure" in standing(floor, "opcua.value")[0]["message"]
    control.show(EXAMPLE, "NotExecuting")
    until(lambda: floor.tasks(EXAMPLE) and not standing(floor, "opcua.value"))


@on_asyncua
def test_renumbered_namespaces_are_followed(plant, control, cable, test_data):
    signals = [press("State", "state", machine="B", values={0: "executing", 9: "down"})]
    floor = plant.start(TWINS, opcua=[{"url": cable.url, "signals": signals}])
    becomes(floor, "B", "executing")
    with Control(test_data / "opcua", ["DI", "Machinery", "Example"], namespaces=["urn:new", PLC]) as shifted:
        shifted.add("Press")
        shifted.add("Press/State", 0)
        decoy = ua.NodeId("Press/State", control.own)
        shifted.do(shifted.server.nodes.objects.add_variable(decoy, "Decoy", 9))
        shifted.show(EXAMPLE, "OutOfService")
        cable.plug(shifted)
        until(lambda: len(floor.tasks("B")) == 4)
        becomes(floor, "B", "executing")


@on_asyncua
def test_a_namespace_that_a_running_server_gains_is_picked_up(plant, control):
    signals = [{"node": "nsu=urn:test:late;i=1", "signal": "state", "machine": "B"}]
    floor = plant.start(TWINS, opcua=[{"url": control.url, "signals": signals}])
    assert "no namespace urn:test:late" in until(lambda: standing(floor, "opcua.value"))[0]["message"]
    index = control.do(control.server.register_namespace("urn:test:late"))
    control.do(control.node("Press").add_variable(ua.NodeId(1, index), "Late", "Down"))
    until(lambda: len(floor.tasks(EXAMPLE)) == 4 and not standing(floor, "opcua.value"))


def test_a_machine_that_joins_the_shop_is_matched(plant, control):
    floor = plant.start(shop_of(["W"]), opcua=[{"url": control.url, "machines": {EXAMPLE: "C"}}])
    control.show(EXAMPLE, "Executing")
    floor.do("machine.added", machine={"id": "C"})
    until(lambda: floor.lists().get("C", {}).get("state") == "executing")


def test_tool_life_warns_and_then_takes_the_set_out_and_so_does_a_lock(plant, control, caplog):
    caplog.set_level("INFO", "replan.sources")
    floor = plant.start(MILLING, opcua=[{"url": control.url}])
    until(lambda: logged(plant, "machine.sensed"))
    for minutes in range(1, 86):
        control.write(LIFE, float(minutes))
    assert "TS1" in until(lambda: standing(floor, "tool.worn"))[0]["message"]
    assert (floor.last("plan")["plan_version"], len(logged(plant, "notice")), logged(plant, "tool.sensed")) == (
        1,
        1,
        [],
    )
    for node, value, tasks in ((LIFE, 100.0, 0), (LIFE, 0.0, 1), (f"{TOOL}/Locked", True, 0)):
        control.write(node, value)
        until(lambda tasks=tasks: len(floor.tasks()) == tasks, f"{node} = {value} to take effect")
    assert "Tool1 on Mill7 is broken" in floor.lists()["Mill7"]["reason"]
    control.write(f"{TOOL}/Locked", None, status="BadSensorFailure")
    until(lambda: standing(floor, "opcua.value"))
    assert not floor.tasks()
    plant.stop()
    control.write(f"{TOOL}/Locked", False)
    plant.start(MILLING, opcua=[{"url": control.url}])
    until(lambda: floor.tasks() and not any(standing(floor, kind) for kind in ("tool.unusable", "opcua.value")))
    assert "Line2_MILL-07 is machine Mill7" in caplog.text
    assert f"{EXAMPLE} matches no shop machine" in caplog.text


def test_a_machine_tool_without_machinery_states_and_a_job_that_appears(plant, control):
    control.write(f"{MILL}/Production/ActiveProgram/State/CurrentState", ua.LocalizedText("Running"))
    floor = plant.start(MILLING, opcua=[{"url": control.url}])
    becomes(floor, "Mill7", "executing")
    floor.do("task.started", order="W", operation="cut", machine="Mill7")
    control.add_instance(JOB, "MachineTool", 29, optional=True)
    for name in ("PartsCompleted", "PartsGood"):
        control.write(f"{JOB}/{name}", 0)
    until(lambda: logged(plant, "counters.read"))
    control.write(f"{JOB}/PartsCompleted", 10)
    control.write(f"{JOB}/PartsGood", 8)
    until(lambda: [(task["lot"], task["quantity"]) for task in floor.tasks()] == [(2, 2)], "a make-up lot")
    assert counts(plant) == [(8, 2)]
    control.remove(JOB)
    control.write(f"{MILL}/Monitoring/MachineTool/OperationMode", 2)
    becomes(floor, "Mill7", "setup")
    assert not floor.alerts("opcua.value")


def test_plain_counters_across_a_wrap_a_reset_a_cut_link_and_a_restart(plant, control, cable):
    signals = [press("Good", "good", machine="Mill7"), {"path": "Press/Scrap", "signal": "scrap", "machine": "Mill7"}]
    settings = {"opcua": [{"url": cable.url, "signals": signals}]}
    control.write("Press/Good", 65534, UINT16)
    floor = plant.start(MILLING, **settings)
    until(lambda: logged(plant, "counters.read"))
    floor.do("task.started", order="W", operation="cut", machine="Mill7")
    for number, value in enumerate((2, 0, 1), 2):
        control.write("Press/Good", value, UINT16)
        # One server passes on every write, and the other only what it samples.
        if isinstance(control, NodeControl):
            until(lambda number=number: len(logged(plant, "counters.read")) == number)
    until(lambda: counts(plant) == [(5, 0)])
    cable.plug(None)
    control.write("Press/Scrap", 1)
    cable.plug(control)
    until(lambda: counts(plant) == [(5, 1)])
    plant.stop()
    control.write("Press/Good", 5, UINT16)
    plant.start(MILLING, **settings)
    until(lambda: [(task["lot"], task["quantity"]) for task in floor.tasks()] == [(2, 1)], "a make-up lot")
    assert counts(plant) == [(9, 1)]


@on_asyncua
def test_the_link_is_closed_while_the_agent_takes_nothing_and_no_piece_is_lost(plant, control, monkeypatch, caplog):
    floor = plant.start(MILLING, opcua=[{"url": control.url, "signals": [press("Good", "good", machine="Mill7")]}])
    until(lambda: logged(plant, "counters.read"))
    floor.do("task.started", order="W", operation="cut", machine="Mill7")
    is_taking, submit = threading.Event(), plant.daemon.agent.submit
    monkeypatch.setattr(plant.daemon.agent, "submit", lambda *given: is_taking.wait(60) and submit(*given))
    monkeypatch.setattr(servers, "_MOST_WAITING", 0)
    control.write("Press/Good", 1)
    until(lambda: "until the agent has caught up" in caplog.text)
    control.write("Press/Good", 4)
    monkeypatch.undo()
    is_taking.set()
    until(lambda: counts(plant) == [(4, 0)])


def test_plain_nodes_for_a_state_a_tool_and_a_tag(plant, control):
    signals = [
        press("State", "state", machine="Mill7", values={0: "idle", 1: "executing", 9: "down"}),
        press("Wear", "tool_life", tool_set="TS1", limit=500, warning=400),
        press("Tag", "tag", station="Mill7/entry"),
        press("Missing", "tool_locked", tool_set="TS1"),
    ]
    floor = plant.start(MILLING, opcua=[{"url": control.url, "signals": signals}])
    assert "s=Press/Missing is BadNodeIdUnknown" in until(lambda: standing(floor, "opcua.value"))[0]["message"]
    for node, value, tasks in (("State", 9, 0), ("State", 0, 1), ("Wear", 500, 0), ("Wear", 0, 1)):
        control.write(f"Press/{node}", value)
        until(lambda tasks=tasks: len(floor.tasks()) == tasks, f"{node} = {value} to take effect")
    control.write("Press/Tag", bytes.fromhex("3074257BF7194E4000001A85"))
    until(lambda: floor.tasks()[0]["status"] == "running")
    control.write("Press/State", 77)
    becomes(floor, "Mill7", "unknown")
    control.add("Press/Missing", True)
    until(lambda: standing(floor, "tool.unusable"))
    control.remove("Press/Missing")


@on_asyncua
def test_autoid_scans_take_an_order_to_done(plant, control, monkeypatch):
    encoding = control.id_in("AutoID", 5011)
    monkeypatch.delitem(ua.extension_objects_by_typeid, encoding)
    events = control.do(control.server.get_event_generator(control.id_in("AutoID", 1006), control.node("Gate")))
    events.event.data_types |= {"ScanResult": ua.VariantType.ExtensionObject, "DeviceName": ua.VariantType.String}
    floor = plant.start(MILLING, opcua=[{"url": control.url, "stations": {"Gate/1": "Mill7/entry", "2": "Mill7/exit"}}])
    until(lambda: logged(plant, "machine.sensed"))

    def scan(antenna, **more):
        now, code = datetime.now(UTC), ua.ScanData()
        code.Epc = ua.ScanDataEpc(PC=0x3000, UId=bytes.fromhex("3074257BF7194E4000001A85"))
        sightings = [ua.RfidSighting(7, -80, now, 0), ua.RfidSighting(antenna, -50, now, 0)]
        events.event.DeviceName = "Gate"
        # asyncua leaves inherited fields out of RfidScanResult, so the two halves are joined here.
        halves = ua.ScanResult(CodeType="EPC", ScanData=code, Timestamp=now, **more), ua.RfidScanResult(sightings)
        events.event.ScanResult = [ua.ExtensionObject(encoding, b"".join(map(struct_to_binary, halves)))]
        control.do(events.trigger())

    for _ in range(20):
        scan(1)
    until(lambda: floor.tasks()[0]["status"] == "running")
    place = ua.Location()
    place.Name = "Hall 2"
    scan(2, Location=place)
    until(lambda: not floor.tasks())
    assert (plant.status()["orders"]["W"]["state"], len(logged(plant, "rfid.read"))) == ("done", 2)


def test_browse_shows_the_server_and_prints_a_config(control, tmp_path):
    shop = tmp_path / "shop.yaml"
    shop.write_text(
        "machines: [{id: Mill7}]\ntool_sets: [{id: TS1}]\nproducts: [{id: P, operations: [{id: a, time: {Mill7: 1}}]}]"
    )
    text = replan("opcua", "browse", control.url, "--shop", shop).stdout
    for words in (f"Machine {EXAMPLE}: idle", "Minutes 0.0 (limit 100.0)", f"nsu={PLC};s=Press/State"):
        assert words in text
    (server,) = parse(Settings, tomllib.loads(text)).opcua
    assert (server.url, server.machines, server.tools) == (control.url, {"Line2_MILL-07": "Mill7"}, {"ts1": "TS1"})
