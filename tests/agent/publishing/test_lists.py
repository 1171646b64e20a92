"""What the lists of machines and operators say, and when they are sent."""

import random
from pathlib import Path

import pytest

from replan_adapters.files.documents import read_document
from replan_adapters.terminal import dispatch_list_text, language_of
from replan_agent.events.entry import Entry
from replan_agent.publishing.publisher import Publisher
from replan_agent.runtime.transaction import Delivery
from replan_solver.messages import as_text
from replan_solver.stopping import Stop
from tests.desk import Desk, shop_of

WHOLE_SHOP = Path(__file__).parents[3] / "config/shops/whole-shop.yaml"
TWO_STEPS = [{"id": "cut", "time": {"A": 10}}, {"id": "weld", "time": {"B": 10}}]


def whole_shop(**policy):
    return Desk(read_document(WHOLE_SHOP) | {"time_zone": "UTC"}, **policy)


def sent_by(desk, action):
    desk.sent.clear()
    action()
    return [body["machine"] for body in desk.sent]


def test_a_row_follows_its_lot_until_it_is_here():
    desk = Desk(shop_of([{"id": "W", "quantity": 4}], operations=[TWO_STEPS[0] | {"wait": 30}, TWO_STEPS[1]]))
    cut, seen = desk.tasks("A")[0], [desk.tasks("B")[0]]
    for minute, what, counts in ((0, "started", {}), (20, "progress", {"good": 2}), (40, "finished", {})):
        desk.at(minute).report(what, cut, **counts)
        seen.append(desk.tasks("B")[0])
    assert cut["here"] and "waits_for" not in cut and not any(row["here"] for row in seen)
    assert [row["waits_for"] for row in seen] == [
        {"state": "waiting", "operation": "cut"},
        {"state": "running", "operation": "cut", "machine": "A"},
        {"state": "some_here", "operation": "cut", "machine": "A", "pieces": 2},
        {"state": "cooling", "operation": "cut", "until": "2026-03-02T07:10:00.000+00:00"},
    ]
    assert sent_by(desk, lambda: desk.at(69)) == []
    assert desk.at(70).tasks("B")[0]["here"]


def test_a_row_waits_for_its_parts_and_its_material():
    shop = shop_of(["part", {"id": "W", "product": "Q", "needs": ["part"], "priority": "high"}], machines="AB")
    shop["products"] = [
        {"id": "P", "operations": TWO_STEPS[:1]},
        {"id": "Q", "operations": [TWO_STEPS[1] | {"consumes": {"rod": 2}}]},
    ]
    desk = Desk(shop | {"materials": [{"id": "rod", "receipts": [{"id": "R", "time": 10, "quantity": 5}]}]})
    part = desk.tasks("A")[0]
    assert (part["priority"], part["priority_from"]) == ("high", "W")
    assert desk.tasks("B")[0]["waits_for"] == {"state": "parts", "orders": ["part"]}
    desk.report("started", part)
    desk.at(10).report("finished", part)
    assert desk.tasks("B")[0]["waits_for"] == {"state": "material", "materials": ["rod"]}
    assert desk.state()["materials"]["rod"] == {
        "stock": 0,
        "needed": 2,
        "receipts": [{"id": "R", "time": "2026-03-02T06:10:00.000+00:00", "quantity": 5, "overdue": False}],
    }
    desk.do("material.received", material="rod", quantity=5, receipt="R")
    assert desk.tasks("B")[0]["here"]


def test_counts_keep_the_reason_and_a_stream_of_them_is_held_back_but_not_lost():
    desk = Desk(shop_of([{"id": "W", "quantity": 100}], machines="A"), tolerance="30d")
    desk.report("started", desk.tasks()[0])
    desk.sent.clear()
    for good in range(1, 21):
        event = {"id": f"c{good}", "type": "task.progress", "order": "W", "operation": "cut", "machine": "A"}
        delivery = Delivery([Entry(event | {"good": good}, desk.now)], None, desk.clock.steady)
        desk._hear(desk.transactions.take([delivery]))
    desk.settle()
    assert [body["tasks"][0]["good"] for body in desk.sent] == [1, 2, 3, 4, 5, 20]
    assert {body["reason"] for body in desk.sent} == {"W cut started"}
    assert desk.state()["machines"]["A"]["running"] == [
        {"order": "W", "lot": 1, "operation": "cut", "quantity": 100, "good": 20, "scrap": 0}
    ]


def test_a_flood_of_states_is_thinned_out_but_a_start_in_it_is_not_held_back():
    desk = Desk(shop_of(["W"], machines="A"))
    states = [{"type": "machine.state", "state": state} for state in ["setup", "idle"] * 30]
    start = {"type": "task.started", "order": "W", "operation": "cut"}
    desk.sent.clear()
    for number, event in enumerate([*states, start, states[0]]):
        entry = Entry({"id": f"s{number}", "machine": "A"} | event, desk.now)
        desk._hear(desk.transactions.take([Delivery([entry], None, desk.clock.steady)]))
    assert (len(desk.sent), desk.tasks()[0]["status"]) == (21, "running")
    assert desk.settle().lists["A"]["state"] == "setup"


def test_a_start_is_not_told_to_a_machine_that_has_the_lot_far_down_its_list():
    others = [{"id": f"N{number}", "product": "Q", "priority": "high"} for number in range(10)]
    shop = shop_of([*others, "W"], operations=TWO_STEPS)
    desk = Desk(shop | {"products": [*shop["products"], {"id": "Q", "operations": TWO_STEPS[1:]}]})
    assert (desk.orders_on("B")[10], "waits_for" in desk.tasks("B")[10]) == ("W", False)
    assert sent_by(desk, lambda: desk.report("started", desk.tasks("A")[0])) == ["A"]


def test_a_lock_is_shown_and_named():
    desk = Desk(shop_of(["W"], machines="A"))
    desk.do("task.locked", order="W", operation="cut", machine="A")
    assert desk.tasks()[0]["locked"] and "W cut is locked" in desk.lists["A"]["reason"]
    lock = {"order": "W", "lot": 1, "operation": "cut", "machine": "A", "start": None}
    assert desk.state()["locks"] == desk.retained["plan", None]["locks"] == [lock]
    desk.do("task.unlocked", order="W", operation="cut")
    assert not desk.tasks()[0]["locked"]


def test_a_load_is_shown_whole_also_while_its_lots_are_being_started():
    bake = [{"id": "bake", "time": {"oven": 0}, "time_per_lot": 60}]
    desk = Desk(shop_of("UVWXYZ", machines=[{"id": "oven", "batch_size": 3}], operations=bake), list_length=2)
    load = {"number": 1, "tasks": 3, "pieces": 3, "batch_size": 3, "orders": desk.orders_on("oven")}
    assert [task["load"] for task in desk.tasks()] == [load] * 3
    for task in desk.tasks():
        desk.report("started", task)
        assert [it["load"] for it in desk.tasks()[:3]] == [load] * 3
    assert [(it["status"], it["load"]["number"]) for it in desk.tasks()] == [("running", 1)] * 3 + [("waiting", 2)] * 3


def test_work_that_is_outside_does_not_hide_what_waits():
    machines, plate = [{"id": "out", "unlimited": True}], [{"id": "plate", "time": {"out": 60}}]
    desk = Desk(shop_of("XYZ", machines=machines, operations=plate), list_length=2)
    for task in desk.tasks():
        desk.report("started", task)
    assert [task["status"] for task in desk.tasks()] == ["running", "running", "waiting"]


def test_operators_lists_hold_the_stretches_of_the_machines_lists():
    desk = whole_shop()
    on_machines = [(task["machine"], task["order"], it) for task in desk.tasks() for it in task.get("attendance", ())]
    assert len(on_machines) > 5
    for operator in desk.floor.operators:
        tasks = desk.retained["operators", operator]["tasks"]
        own = [(task["machine"], task["order"], it) for task in tasks for it in task["attendance"]]
        assert sorted(own, key=str) == sorted((it for it in on_machines if it[2]["operator"] == operator), key=str)
        firsts = [task["attendance"][0]["from"] for task in tasks]
        assert firsts == sorted(firsts)


def test_an_operator_s_list_follows_the_work_the_absences_and_the_shop():
    operators = [{"id": name, "skills": ["fitter"]} for name in ("ann", "bo")]
    shop = shop_of(["W"], machines="A", operations=[TWO_STEPS[0] | {"attend": "fitter"}], operators=operators)
    desk = Desk(shop)
    first = desk.tasks()[0]["attendance"][0]["operator"]
    other = "bo" if first == "ann" else "ann"
    desk.do("operator.absent", operator=first, until=desk.moment(120))
    away = desk.retained["operators", first]
    assert (away["state"], desk.minute(away["until"]), away["tasks"]) == ("absent", 120, [])
    assert f"W cut is attended by {other}" in away["reason"]
    desk.report("started", desk.tasks()[0], operator=other)
    at_work = desk.retained["operators", other]
    assert [task["status"] for task in at_work["tasks"]] == ["running"]
    assert [it["machine"] for it in desk.state()["operators"][other]["at"]] == ["A"]
    for minute in (0.2, 2, 5):
        desk.at(minute).do("machine.state", machine="A", state="executing")
    assert desk.retained["operators", other] is at_work
    desk.at(10).report("finished", desk.tasks()[0])
    assert desk.retained["operators", other]["tasks"] == []
    assert desk.at(120).retained["operators", first]["state"] == "present"
    desk.restart(shop | {"operators": operators[:1]})
    assert desk.retained["operators", "bo"] is None


def test_lists_read_back_equal_those_sent_and_are_not_sent_again():
    desk = whole_shop()
    desk.report("started", cut := desk.tasks("saw")[0])
    desk.report("progress", cut, good=1)
    desk.do("task.locked", order="H2", operation="plate", machine="plater")
    desk.do("operator.absent", operator="fitter-1", until=desk.moment(30))
    keys = {key for task in desk.tasks() for key in task}
    assert keys >= {"attendance", "load", "waits_for", "good"}
    sent, back = desk.transactions.publisher.lists.sent, Publisher(desk.floor, desk.store.retained()).lists.sent
    assert {key: (it.content, it.reason) for key, it in back.items()} == {
        key: (it.content, it.reason) for key, it in sent.items()
    }
    before = dict(desk.retained)
    assert all(body is before[key] for key, body in desk.restart(killed=True).retained.items())


def test_a_terminal_shows_a_list_in_the_agent_s_language():
    desk = whole_shop(language="zh")
    for (channel, _), body in desk.retained.items():
        if channel in ("dispatch", "operators"):
            text = dispatch_list_text(body, 2, language_of(body, "reason"))
            assert not {"plan", "to", "lot", "x", "more", "no", "load", "waits", "setup:"} & set(text.split()), text
    setter = desk.retained["operators", "setter-1"]
    first = dispatch_list_text(setter).splitlines()[1].split()
    assert first[3:6] == [setter["tasks"][0]["machine"], "setup", setter["tasks"][0]["order"]]


def random_event(desk, rng):
    task, order = rng.choice(desk.tasks()), rng.choice(list(desk.floor.orders))
    first = desk.tasks(task["machine"])[0]
    named = {name: first[name] for name in ("order", "lot", "operation", "machine")}
    pump = desk.floor.products["pump"].model_dump(mode="json", exclude_unset=True)
    pump["operations"][0]["wait"] = rng.choice([0, 45])
    return rng.choice(
        [
            *[("task.started" if first["status"] == "waiting" else "task.finished", named)] * 6,
            (rng.choice(["task.progress", "task.paused"]), named | {"good": rng.randint(1, 9)}),
            ("task.locked", {name: task[name] for name in named}),
            ("order.changed", {"order": {"id": order, "priority": rng.randint(1, 3), "due": rng.randint(1, 999)}}),
            ("material.counted", {"material": "bar", "stock": rng.choice([0, 50])}),
            ("operator.absent", {"operator": "setter-1", "until": desk.moment((desk.now - desk.begins) / 60 + 30)}),
            ("product.defined", {"product": pump}),
            ("event.retracted", {"event": f"e{rng.randrange(40)}"}),
        ]
    )


@pytest.mark.parametrize("seed", range(3))
def test_whatever_happens_the_lists_that_stand_say_what_fresh_ones_would(seed):
    def said(publisher):
        """Who is at a task that overruns changes with time alone, which may lag by the tolerance."""
        return {
            (channel, name, sent.content.state): [
                (task[:5], details, progress)
                for task, details, progress in sent.content.rows
                if channel == "dispatch" or details.status == "waiting"
            ]
            for (channel, name), sent in publisher.lists.sent.items()
        }

    desk, rng, minute = whole_shop(tolerance="2h"), random.Random(seed), 0
    for _ in range(50):
        minute += rng.choice([0, 1, 40])
        if not desk.at(minute).tasks():
            break
        type_, fields = random_event(desk, rng)
        desk.send(type_, **fields)
        fresh = Publisher(desk.floor)
        fresh.publish_changes(desk.planner, desk.now, 0)
        assert said(desk.transactions.publisher) == said(fresh), (type_, fields)
    assert minute > 200


def test_the_lists_of_a_plan_that_answers_nobody_give_way_to_an_event_once():
    desk = Desk(shop_of(["W1", "W2", "W3", "W4"]))
    desk.clock.now += 3600
    desk.planner.plan_afresh(desk.now, as_text("later"), Stop(iterations=0))
    answers = iter([False, True])
    desk.transactions.is_waited_for = lambda: next(answers, True)
    first, second = ([(it.channel, it.subject) for it in desk.transactions.take([]).messages] for _ in range(2))
    assert [channel for channel, _ in first] == ["dispatch"]
    assert sorted(it for it in first + second if it[0] == "dispatch") == [("dispatch", "A"), ("dispatch", "B")]
    assert ("plan", None) in second


def test_stock_is_here_only_for_the_task_that_the_plan_gives_it_to():
    rod = {"id": "rod", "stock": 1, "receipts": [{"id": "R", "time": 50, "quantity": 1}]}
    cut = {"id": "cut", "time": {"cell": 10}, "consumes": {"rod": 1}}
    desk = Desk(shop_of([{"id": "W", "due": 10}, "X"], operations=[cut], materials=[rod]))

    def waits():
        return {it["order"]: it.get("waits_for") for machine in "AB" for it in desk.lists[machine]["tasks"]}

    assert waits() == {"W": None, "X": {"state": "material", "materials": ["rod"]}}
    desk.do("material.counted", material="rod", stock=2)
    assert waits() == {"W": None, "X": None}
