import random

import pytest

from replan_agent.events.entry import Entry
from replan_agent.planning import improvement
from replan_solver.evaluation.measures import measure, moved
from replan_solver.incremental import right_shift
from replan_solver.search import search
from replan_solver.stopping import Stop
from tests.desk import Desk, shop_of

SIX = [f"W{number}" for number in range(6)]
BRIEFLY = Stop(iterations=2000)


def large_shop():
    rng = random.Random(2)
    operations = [{"id": "cut", "time": {"A": 10, "B": 12}, "setup": 5}, {"id": "mill", "time": {"C": 9, "D": 13}}]
    orders = [{"id": f"W{at}", "quantity": rng.randint(1, 9), "due": rng.randint(100, 1200)} for at in range(70)]
    return shop_of(orders, machines="ABCD", operations=operations)


def search_until_rest(desk):
    for _ in range(100):
        if not desk.planner.improvement(desk.now):
            return
        desk.improve(3000)
    pytest.fail("the search does not come to rest")


def test_a_large_first_plan_improves_until_it_rests_and_is_calm_from_then_on(monkeypatch):
    monkeypatch.setattr("replan_solver.incremental.wide_search._MOST_ITERATIONS", 6000)
    desk = Desk(large_shop())
    first, problem = desk.planner.published, desk.planner.problem
    search_until_rest(desk)
    settled = desk.planner.published
    solved = measure(problem, search(problem, Stop(iterations=20_000)).plan)["weighted_tardiness"]
    assert settled.measures["weighted_tardiness"] < 1.03 * solved < 0.95 * first.measures["weighted_tardiness"]
    assert len(moved(first.waiting, settled.waiting)) > 50

    desk.do("order.created", order={"id": "U", "product": "P", "quantity": 9, "priority": "urgent"})
    search_until_rest(desk)
    assert len(moved(settled.waiting, desk.planner.published.waiting)) <= 25


def test_a_restart_takes_up_the_search_of_a_first_plan_unless_that_has_stood_for_long():
    desk = Desk(large_shop(), tolerance="1h")
    first = desk.planner.published
    for _ in range(2):
        assert len(desk.restart().planner.improvement(desk.now).terms.new_orders) == 70
        desk.improve(3000)
    assert desk.planner.published.measures["weighted_tardiness"] < first.measures["weighted_tardiness"]
    assert desk.at(11).restart().planner.improvement(desk.now) is None


def test_work_is_planned_anew_once_many_machines_have_come_or_gone():
    desk = Desk(large_shop() | {"machines": [{"id": name} for name in "ABCDEF"]})
    desk.at(11)
    for name in "BDEF":
        assert not (desk.planner.improvement(desk.now) and desk.planner.improvement(desk.now).terms.new_orders)
        desk.do("machine.down", machine=name)
    assert len(desk.planner.improvement(desk.now).terms.new_orders) == 70


def test_a_small_first_plan_is_final():
    desk = Desk(shop_of(SIX))
    assert desk.planner.improvement(desk.now) is None


def with_a_gain_to_find():
    desk = Desk(shop_of(SIX, machines=["A"]), freeze="5min")
    last = desk.orders_on("A")[-1]
    desk.do("order.changed", order={"id": last, "due": 20, "priority": "high"})
    return desk, last


def test_a_result_that_a_trigger_overtook_is_not_published_and_not_lost():
    desk, last = with_a_gain_to_find()
    proposal = desk.planner.improvement(desk.now).run(BRIEFLY)
    desk.do("order.created", order={"id": "N", "product": "P"})
    desk.planner.conclude_search(proposal, desk.now)
    assert desk.settle().orders_on("A")[1] != last
    desk.improve(1)
    assert (desk.orders_on("A")[1], len(desk.tasks())) == (last, 7)


def test_a_result_is_taken_as_it_is_only_while_the_floor_stands_still():
    for has_started in (False, True):
        desk, last = with_a_gain_to_find()
        proposal = desk.planner.improvement(desk.now).run(BRIEFLY)
        if has_started:
            desk.report("started", desk.tasks()[0])
        desk.planner.conclude_search(proposal, desk.now)
        assert (desk.planner.published.waiting is proposal.plan) != has_started
        assert (desk.settle().orders_on("A")[1], len(desk.tasks())) == (last, 6)


def test_a_result_is_refused_if_the_time_fence_has_passed_over_its_moves():
    desk, _ = with_a_gain_to_find()
    proposal, before = desk.planner.improvement(desk.now).run(BRIEFLY), desk.orders_on("A")
    desk.report("started", desk.tasks()[0])
    desk.planner.conclude_search(proposal, desk.at(6).now)
    assert desk.settle().orders_on("A") == before


def test_a_result_that_the_validator_refuses_is_never_published(monkeypatch):
    desk, _ = with_a_gain_to_find()
    before = desk.orders_on("A")
    monkeypatch.setattr(improvement, "validate", lambda *_: ["put in by the test"])
    desk.improve()
    assert (desk.orders_on("A"), desk.alerts[-1][0]) == (before, "search.failed")


def rehearsed(desk, **event):
    """The plan that a searched what-if shows."""
    fork = desk.planner.fork(desk.now)
    fork.receive(Entry({"id": "what-if", **event}, desk.now))
    rehearsal = fork.rehearse(desk.now, BRIEFLY, [event["order"]["id"]])
    desk.planner.expect(rehearsal)
    return fork.published.waiting


def test_the_events_of_a_searched_what_if_get_its_plan_and_the_promise_holds():
    desk = Desk(shop_of(SIX, machines=["A"]), freeze="5min")
    promised, other = desk.orders_on("A")[-2:]
    change = {"id": promised, "due": 20}
    shown = rehearsed(desk, type="order.changed", order=change)
    desk.do("order.changed", order=change)
    assert (desk.planner.published.waiting, desk.orders_on("A")[1]) == (shown, promised)

    desk.do("order.changed", order={"id": other, "due": 20, "priority": "high"})
    desk.improve()
    assert desk.orders_on("A")[1:3] == [promised, other]


def test_what_the_search_gains_meanwhile_does_not_cost_a_promise():
    desk = Desk(shop_of(SIX, machines=["A"]), freeze="5min", search_time=0)
    desk.do("order.created", order={"id": "U", "product": "P", "priority": "urgent", "release": 10})
    planner = desk.planner
    best, last = planner.published.waiting, max(planner.published.waiting, key=lambda it: (it.order != "U", it.end))

    def publish(plan):
        planner.install(*planner.make(desk.now, lambda it: right_shift(it, plan)), planner.published.reason, desk.now)

    publish(tuple(it._replace(setup_start=10**6, start=10**6, end=10**7) if it.order == "U" else it for it in best))
    change = {"id": last.order, "due": 20}
    shown = rehearsed(desk, type="order.changed", order=change)
    publish(best)
    desk.do("order.changed", order=change)
    assert (planner.published.waiting, list(planner.promised)) == (shown, [last.order])


@pytest.mark.parametrize("meanwhile", ["another trigger", "another event", "time"])
def test_a_what_if_is_not_adopted_once_things_are_otherwise(meanwhile):
    desk = Desk(shop_of(SIX, machines=["A"]), freeze="5min")
    last = desk.orders_on("A")[-1]
    rehearsed(desk, type="order.changed", order={"id": last, "due": 20})
    if meanwhile == "another trigger":
        desk.do("order.created", order={"id": "N", "product": "P"})
    elif meanwhile == "time":
        desk.report("started", desk.tasks()[0])
        desk.at(6)
    desk.do("order.changed", order={"id": last, "due": 21 if meanwhile == "another event" else 20})
    assert (desk.orders_on("A").index(last) > 4, desk.planner.promised) == (True, {})
