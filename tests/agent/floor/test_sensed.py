"""What machines and tools say of themselves, beside what people say of them."""

from tests.desk import Desk, shop_of


def tell(desk, type_, **fields):
    desk.timer(type_, source="server", **fields)
    return desk


def states(desk, *sensed):
    return [tell(desk, "machine.sensed", machine="A", state=state).lists["A"]["state"] for state in sensed]


def tooled(copies=1):
    operations = [{"id": "cut", "time": {"cell": 10}, "tool_set": "T"}]
    return Desk(shop_of(["W"], operations=operations, tool_sets=[{"id": "T", "copies": copies}]))


def available(desk, tool, reason):
    return tell(desk, "tool.sensed", tool_set="T", tool=tool, reason=reason).state()["tool_sets"]["T"]["available"]


def test_a_machine_ends_the_outage_that_it_began():
    desk = Desk(shop_of(["V", "W"]))
    assert states(desk, "setup", "down", "unknown", "lost", "executing") == ["setup", *["down"] * 3, "executing"]
    assert states(desk.at(5), "unknown", "lost", None) == ["unknown", "down", "idle"]


def test_activity_makes_no_plan():
    desk = Desk(shop_of(["V", "W"]))
    states(desk, *["executing", "idle", "setup", "unknown"] * 5)
    assert desk.planner.published.version == 1


def test_no_signal_undoes_an_outage_that_a_person_began():
    desk = Desk(shop_of(["V", "W"]))
    desk.do("machine.down", machine="A", reason="no operator")
    assert set(states(desk, "executing", "idle", "down", "idle", "unknown", "lost", "executing")) == {"down"}
    assert desk.state()["machines"]["A"]["reason"] == "no operator"
    desk.do("machine.up", machine="A")
    assert desk.lists["A"]["state"] == "executing"


def test_an_estimate_neither_delays_a_recovery_nor_stands_in_for_one():
    desk = Desk(shop_of(["V", "W"]))
    states(desk, "down")
    desk.do("machine.down", machine="A", until=30)
    assert states(desk.at(10), "idle") == ["idle"]
    states(desk.at(20), "down")
    desk.do("machine.down", machine="A", until=30)
    assert (desk.at(31).lists["A"]["state"], desk.tasks("A")) == ("down", [])
    assert states(desk, "idle") == ["idle"]


def test_a_person_may_vouch_for_a_machine_whose_link_is_lost():
    desk = Desk(shop_of(["V", "W"]))
    states(desk, "unknown", "lost")
    desk.do("machine.up", machine="A")
    assert states(desk, "lost") == ["unknown"]


def test_the_machine_knows_better_than_a_report_whether_it_is_working():
    desk = Desk(shop_of(["V", "W"]))
    states(desk, "setup")
    desk.report("started", desk.tasks("A")[0])
    assert desk.lists["A"]["state"] == "setup"


def test_a_set_is_back_only_when_all_its_tools_are():
    desk = tooled()
    steps = [("drill", "broken"), ("mill", "spent"), ("drill", None), ("mill", None)]
    assert [available(desk, *step) for step in steps] == [0, 0, 0, 1]
    for tool in ("drill", "mill"):
        desk.do("tool.unavailable", tool_set="T", tool=tool)
    desk.do("tool.available", tool_set="T", tool="mill")
    assert desk.order("W")["state"] == "blocked"


def test_a_lock_that_is_told_again_takes_no_further_copy():
    desk = tooled(copies=2)
    assert [available(desk, "drill", "broken") for _ in range(2)] == [1, 1]


def test_an_unlocked_tool_does_not_bring_back_a_set_that_a_person_withdrew():
    desk = tooled()
    desk.do("tool.unavailable", tool_set="T")
    assert [available(desk, "drill", reason) for reason in ("broken", None)] == [0, 0]


def test_a_set_stays_out_past_an_estimate_while_its_tool_is_locked():
    desk = tooled()
    available(desk, "drill", "broken")
    desk.do("tool.unavailable", tool_set="T", until=30)
    assert desk.order("W")["state"] == "planned"
    assert desk.at(31).order("W")["state"] == "blocked"
    assert available(desk, "drill", None) == 1
