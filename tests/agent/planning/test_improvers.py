import pytest

from tests.desk import Desk, shop_of
from tests.servers import ROOT, until

SIX = [f"W{number}" for number in range(6)]


@pytest.mark.parametrize("method", ["search", "exact", "pso", "aco", "nspso", "ga"])
def test_each_method_improves_the_live_plan_behind_the_frozen_work(method):
    desk = Desk(shop_of(SIX, machines=["A"], objective=["weighted_tardiness"]), method=method, freeze="5min")
    first, *_, last = desk.orders_on("A")
    desk.do("order.changed", order={"id": last, "due": 10, "priority": "high"})
    desk.improve(2000)
    assert desk.orders_on("A")[:2] == [first, last]


def test_weights_in_the_config_beat_the_objective():
    machines = [{"id": "A", "groups": ["cell"], "quality": 0.99}, {"id": "B", "groups": ["cell"], "quality": 0.6}]
    ahp = {"measures": ["quality", "makespan"], "matrix": [[1, 9], ["1/9", 1]]}
    shop = shop_of(SIX, machines=machines, objective=["makespan"])
    assert (len(Desk(shop).tasks("B")), len(Desk(shop, ahp=ahp).tasks("B"))) == (3, 0)


def test_the_daemon_says_when_its_method_does_not_fit(plant):
    floor = plant.start(ROOT / "config/shops/quality-4x8.json", method="aco", search_time="0.05s")
    assert "aco does not fit this shop" in until(lambda: floor.alerts("search.failed"), seconds=10)[0]["message"]
