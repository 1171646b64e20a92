from tests.desk import Desk, shop_of

EIGHT = [f"W{number}" for number in range(8)]


def tooled(orders, **more):
    operations = [{"id": "cut", "time": {"cell": 10}, "tool_set": "T"}]
    return shop_of(orders, operations=operations, tool_sets=[{"id": "T"}], tool_change={"time": 4}, **more)


def test_a_down_machine_keeps_only_what_nobody_can_do_sooner():
    desk = Desk(shop_of([*EIGHT, {"id": "pinned", "pin": {"cut": "A"}}]))
    desk.do("machine.down", machine="A", until=500, reason="spindle")
    assert desk.orders_on("A") == ["pinned"]
    assert desk.minute(desk.tasks("A")[0]["start"]) == 500
    assert (desk.lists["A"]["state"], desk.order("pinned")["state"]) == ("down", "planned")
    assert "Machine A is down (spindle)" in desk.lists["B"]["reason"]
    assert desk.at(500).lists["A"]["state"] == "idle"


def test_work_goes_on_toward_a_machine_that_is_down_but_not_toward_one_that_is_gone():
    operations = [{"id": "cut", "time": {"A": 10}}, {"id": "wash", "time": {"B": 10}}]
    desk = Desk(shop_of(["W"], operations=operations))
    desk.do("machine.down", machine="B")
    assert [task["operation"] for task in desk.tasks()] == ["cut"]
    assert desk.order("W")["reason"] == "no machine can run wash: B is down"
    desk.do("machine.removed", machine="B")
    assert desk.tasks() == []
    desk.do("machine.up", machine="B")
    assert desk.order("W")["state"] == "blocked"
    desk.do("machine.added", machine={"id": "B"})
    assert len(desk.tasks()) == 2
    assert desk.alerts == [("order.blocked", "W", "raised"), ("order.blocked", "W", "cleared")]


def test_a_removed_machine_finishes_its_running_task():
    desk = Desk(shop_of(EIGHT))
    task = desk.tasks("A")[0]
    desk.report("started", task)
    desk.do("machine.removed", machine="A")
    assert [(it["order"], it["status"]) for it in desk.tasks("A")] == [(task["order"], "running")]
    desk.at(10).report("finished", task)
    assert (desk.tasks("A"), len(desk.tasks("B"))) == ([], 7)


def test_a_flapping_machine_costs_a_few_plans_and_gets_work_once_it_is_steady():
    desk = Desk(shop_of(EIGHT))
    for flap in range(50):
        desk.at(flap / 60).do("machine.down", machine="A")
        desk.at((flap + 0.5) / 60).do("machine.up", machine="A")
    assert desk.planner.published.version <= 7
    assert desk.at(1).lists["A"]["state"] == "idle"
    assert desk.tasks("A")


def test_a_lost_tool_set_blocks_or_delays_its_work():
    desk = Desk(tooled(["W"]))
    desk.do("tool.unavailable", tool_set="T")
    assert desk.order("W")["reason"] == "cut needs tool set T, which is unavailable"
    desk.do("tool.unavailable", tool_set="T", until=60)
    assert desk.minute(desk.tasks()[0]["setup_start"]) == 60
    desk.do("tool.available", tool_set="T")
    assert desk.minute(desk.tasks()[0]["setup_start"]) == 0


def test_a_named_copy_is_taken_out_once():
    desk = Desk(tooled(["W"]) | {"tool_sets": [{"id": "T", "copies": 2}]})
    for _ in range(2):
        desk.do("tool.unavailable", tool_set="T", tool="left")
    assert desk.state()["tool_sets"]["T"] == {"copies": 2, "available": 1}


def test_the_mounted_tool_set_and_the_last_family_carry_into_a_replan():
    shop = tooled(["W"], machines=["A"], changeovers=[{"on": ["A"], "times": {"P": {"Q": 7}}}])
    shop["products"].append(shop["products"][0] | {"id": "Q"})
    desk = Desk(shop)
    task = desk.tasks()[0]
    desk.at(4).report("started", task)
    desk.at(14).report("finished", task)
    desk.do("order.created", order={"id": "N", "product": "Q"})
    (task,) = desk.tasks()
    assert (task["tool_change"], desk.minute(task["setup_start"]), desk.minute(task["start"])) == (False, 14, 21)


def test_a_setup_that_is_under_way_is_not_planned_again():
    desk = Desk(tooled(["W"], machines=["A"]))
    desk.at(3).do("order.created", order={"id": "N", "product": "P"})
    assert [desk.minute(task["start"]) for task in desk.tasks()] == [4, 14]
