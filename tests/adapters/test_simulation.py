import json
import random

import pytest

from replan_adapters.files import read_shop
from replan_adapters.simulation.running import simulate
from replan_adapters.simulation.scenario import Disturbances, Scenario
from replan_agent.policy import Policy
from replan_solver import parse_shop
from tests.desk import MONDAY, shop_of
from tests.random_shops import random_shop
from tests.servers import FLEXIBLE_LINE, replan

QUIET = Disturbances(days=0.0001, breakdowns=0, noise=0, scrap=0, load=0.001)
POLICY = Policy(tolerance="5min")


def test_an_undisturbed_floor_does_what_was_planned():
    shop = shop_of(
        [{"id": name, "due": 10} for name in "WXYZ"], start=MONDAY, changeovers=[{"on": "A", "times": {"P": {"P": 3}}}]
    )
    realised = simulate(Scenario(parse_shop(shop), QUIET, 1), "replan", POLICY, 100)
    assert (realised.weighted_tardiness, realised.setup, realised.late_orders, realised.moves) == (23, 3, 2, 0)


@pytest.mark.parametrize("policy", ["replan", "afresh", "shift", "rule"])
@pytest.mark.parametrize("seed", range(6))
def test_every_order_gets_done_under_every_rule_and_disturbance(seed, policy):
    shop = parse_shop(random_shop(random.Random(seed)) | {"start": MONDAY})
    rough = Disturbances(days=0.3, breakdowns=4, pauses=0.2, scrap=0.2, urgent=0.2)
    realised = simulate(Scenario(shop, rough, seed), policy, POLICY, 20)
    assert realised.orders > len(shop.orders)
    assert realised.unfinished == 0


def test_a_seed_gives_the_same_run_again_and_another_seed_another():
    shop = read_shop(FLEXIBLE_LINE).model_copy(update={"start": MONDAY})
    first, again, other = (
        simulate(Scenario(shop, Disturbances(0.3), seed), "replan", POLICY, 100) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_command_compares_policies_on_the_same_orders():
    done = replan("simulate", FLEXIBLE_LINE, "--days", 0.3, "--iterations", 100, "--processes", 2, "--json")
    runs = json.loads(done.stdout)["runs"]
    assert [run["policy"] for run in runs] == ["replan", "afresh", "shift", "rule"]
    assert len({run["orders"] for run in runs}) == 1
