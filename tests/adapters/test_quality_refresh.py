"""The scheduled refresh of E_k in the running daemon."""

from tests.desk import shop_of
from tests.servers import until


def test_rising_scrap_lowers_quality_at_the_next_refresh_and_moves_work_away(plant):
    shop = shop_of([{"id": f"W{number}", "due": 95} for number in range(12)])
    floor = plant.start(shop, quality={"every": "0.3s"}, search_time="0.2s")
    assert (until(lambda: floor.last("quality/A"))["quality"], len(floor.tasks("A"))) == (1, 6)
    floor.do("quality.measured", machine="A", good=40, scrap=30)
    until(lambda: floor.last("quality/A")["quality"] == 0.7)
    until(lambda: len(floor.tasks("A")) == 3 and len(floor.tasks("B")) == 9, "work to move")
    assert floor.last("plan")["late"] == []
    history = plant.daemon.agent.ask(lambda transactions: transactions.store.quality_history("A")).result()
    assert (history[0][1], history[-1][1], plant.status()["machines"]["A"]["quality"]) == (1, 0.7, 0.7)
    assert until(lambda: floor.last("time_use/A"))["down"] == 0
