import json
import random
from collections import Counter
from dataclasses import asdict, replace
from itertools import pairwise

import pytest

from replan_adapters.files import read_shop
from replan_adapters.simulation.running import run_policy, simulate
from replan_adapters.simulation.scenario import CARELESS, Disturbances, Scenario
from replan_agent.floor.work.status import state_of
from replan_agent.policy import Policy
from replan_solver import parse_shop
from tests.desk import MONDAY, shop_of
from tests.random_shops import random_shop
from tests.servers import FLEXIBLE_LINE, replan

QUIET = Disturbances(days=0.0001, breakdowns=0, noise=0, scrap=0, load=0.001)
POLICY = Policy(tolerance="5min")
POLICIES = ["replan", "afresh", "shift", "rule"]
CARELESSNESS = {"early_handovers": 0.7, "night_stops": 1, "missed_reports": 0.3, "late_reports": 0.3, "wrong_taps": 0.2}
CUT_AND_DRILL = [{"id": "cut", "time": {"A": 10}}, {"id": "drill", "time": {"B": 5}}]


def one_order(quantity, operations=CUT_AND_DRILL, **rates):
    shop = shop_of([{"id": "W", "quantity": quantity, "due": 0}], operations=operations, start=MONDAY)
    return Scenario(parse_shop(shop), replace(QUIET, **rates), 1)


def events_of(planner):
    return [entry for _, entry in planner.journal.entries() if not entry.internal]


def reports_of(scenario):
    """Minute of arrival, kind, operation and good pieces."""
    _, planner, _ = run_policy(scenario, "replan", POLICY, 20)
    return [
        (round((it.received - MONDAY.timestamp()) / 60, 3), it.type, it.data["operation"], it.data.get("good"))
        for it in events_of(planner)
    ]


def test_an_undisturbed_floor_does_what_was_planned():
    shop = shop_of(
        [{"id": name, "due": 10} for name in "WXYZ"], start=MONDAY, changeovers=[{"on": "A", "times": {"P": {"P": 3}}}]
    )
    realised = simulate(Scenario(parse_shop(shop), QUIET, 1), "replan", POLICY, 100)
    assert (realised.weighted_tardiness, realised.setup, realised.late_orders, realised.moves) == (23, 3, 2, 0)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(6))
def test_every_order_gets_done_under_every_rule_and_disturbance(seed, policy):
    shop = parse_shop(random_shop(random.Random(seed)) | {"start": MONDAY})
    rough = Disturbances(days=0.3, breakdowns=4, pauses=0.2, scrap=0.2, urgent=0.2)
    realised = simulate(Scenario(shop, rough, seed), policy, POLICY, 20)
    assert realised.orders > len(shop.orders)
    assert realised.unfinished == 0


def test_an_early_hand_over_starts_on_the_first_pieces_and_ends_after_the_last():
    assert reports_of(one_order(8, early_handovers=1)) == [
        (0, "task.started", "cut", None),
        (20, "task.started", "drill", None),
        (80, "task.finished", "cut", 8),
        (85, "task.finished", "drill", 8),
    ]


def test_a_stop_at_the_end_of_a_shift_reports_its_count_and_loses_no_work():
    assert reports_of(one_order(5, [{"id": "cut", "time": {"A": 200}}], night_stops=1)) == [
        (0, "task.started", "cut", None),
        (480, "task.paused", "cut", 2),
        (495, "task.started", "cut", None),
        (960, "task.paused", "cut", 2),
        (975, "task.started", "cut", None),
        (1030, "task.finished", "cut", 1),
    ]


def test_a_machine_with_a_calendar_stops_when_it_closes():
    shop = shop_of(
        [{"id": "W", "quantity": 70}],
        machines=[{"id": "A", "groups": ["cell"], "calendar": "days"}],
        calendars=[{"id": "days", "shifts": [{"days": ["mon", "tue"], "from": "06:00", "to": "16:00"}]}],
        start=MONDAY.replace(hour=0),
    )
    reports = reports_of(Scenario(parse_shop(shop), replace(QUIET, night_stops=1), 1))
    assert [(at - reports[0][0], kind, good) for at, kind, _, good in reports[1:]] == [
        (600, "task.paused", 60),
        (1440, "task.started", None),
        (1540, "task.finished", 10),
    ]


@pytest.mark.parametrize("kind", ["missed_reports", "late_reports", "wrong_taps"])
def test_tardiness_is_that_of_the_work_and_not_of_its_reports(kind):
    scenario = one_order(8, [{"id": "cut", "time": {"A": 10}}], **{kind: 1})
    assert simulate(scenario, "replan", POLICY, 20).weighted_tardiness == 80


def signs_of_carelessness(floor, planner):
    reports = [it for it in events_of(planner) if it.type.startswith("task.")]
    told = {(it.type, it.data["order"], it.data["lot"], it.data["operation"]) for it in reports}
    lots = [
        (key, number, order.route, lot) for key, order in floor.orders.items() for number, lot in order.lots.items()
    ]
    return Counter(
        early_handovers=sum(
            fed.machine is not None and fed.start < feeder.end for *_, lot in lots for feeder, fed in pairwise(lot.work)
        ),
        night_stops=sum(it.type == "task.paused" for it in reports),
        missed_reports=sum(
            work.machine is not None and ("task.started", key, number, operation) not in told
            for key, number, route, lot in lots
            for operation, work in zip(route, lot.work, strict=True)
        ),
        late_reports=sum("time" in it.data for it in reports),
        wrong_taps=sum(it.type == "event.retracted" for it in events_of(planner)),
    )


def assert_made_once_and_known(floor, planner):
    for key, order in floor.orders.items():
        assert order.done_at is not None, key
        assert order.good == order.quantity, key
        for lot in order.lots.values():
            arrived = [lot.size, *(work.good for work in lot.work[:-1])]
            assert [work.good + work.scrap for work in lot.work] == arrived, key
        known = planner.floor.orders[key]
        good = sum(lot.alive for lot in known.lots.values())
        scrap = sum(work.scrap for lot in known.lots.values() for work in lot.work)
        assert (state_of(known, False), good, scrap) == ("done", order.good, order.scrap), key
    assert not any(machine.running for machine in planner.floor.machines.values())


def assert_rejected_only_with_cause(events):
    """A true report can only be too early for its lot, which a report that is still to come brings about."""
    wrong_taps = {it.data["event"] for it in events if it.type == "event.retracted"}
    for place, entry in enumerate(events):
        if entry.status != "applied" and entry.id not in wrong_taps:
            assert "has no lot" in entry.reason
            content = {key: value for key, value in entry.data.items() if key != "id"}
            assert any(it.status == "applied" and it.data == it.data | content for it in events[place:]), entry


@pytest.mark.parametrize("kinds", [*([kind] for kind in CARELESSNESS), list(CARELESSNESS)], ids="+".join)
def test_on_a_careless_floor_all_is_made_once_and_the_agent_ends_with_the_truth(kinds):
    rough = Disturbances(days=0.25, breakdowns=4, pauses=0.2, scrap=0.2, urgent=0.2)
    rates, signs = replace(rough, **{kind: CARELESSNESS[kind] for kind in kinds}), Counter()
    for seed in range(24 if len(kinds) > 1 else 8):
        shop = parse_shop(random_shop(random.Random(seed)) | {"start": MONDAY})
        floor, planner, _ = run_policy(Scenario(shop, rates, seed), POLICIES[seed % 4], POLICY, 20)
        assert_made_once_and_known(floor, planner)
        assert_rejected_only_with_cause(events_of(planner))
        signs += signs_of_carelessness(floor, planner)
    assert signs.keys() >= set(kinds)


def test_a_flag_beats_the_careless_switch():
    flags = ["--days", "0.1", "--iterations", "20", "--policy", "rule", "--careless", "--wrong-taps", "0", "--json"]
    document = json.loads(replan("simulate", FLEXIBLE_LINE, *flags).stdout)
    assert document["disturbances"] == asdict(replace(CARELESS, days=0.1, wrong_taps=0))
    assert document["runs"][0]["unfinished"] == 0


def test_a_seed_gives_the_same_run_again_and_another_seed_another():
    shop = read_shop(FLEXIBLE_LINE).model_copy(update={"start": MONDAY})
    first, again, other = (
        simulate(Scenario(shop, Disturbances(0.3), seed), "replan", POLICY, 100) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_command_compares_policies_on_the_same_orders():
    done = replan("simulate", FLEXIBLE_LINE, "--days", 0.3, "--iterations", 100, "--processes", 2, "--json")
    runs = json.loads(done.stdout)["runs"]
    assert [run["policy"] for run in runs] == POLICIES
    assert len({run["orders"] for run in runs}) == 1
