from tests.desk import shop_of
from tests.servers import until


def test_payloads_are_chinese_on_request_and_keep_their_codes(plant):
    shop = shop_of(["W"], machines=["A"])
    floor = plant.start(shop, language="zh")
    result = floor.send("order.paused", order="停")
    assert result["code"] == "order.awaited"
    assert "订单" in result["reason"]
    floor.do("machine.down", machine="A", reason="belt torn")
    alert = until(lambda: floor.alerts("order.blocked"))[0]
    assert "停机" in alert["message"]
    assert "停机" in floor.last("dispatch/A")["reason"]
    plan = until(lambda: floor.last("plan")["blocked"] and floor.last("plan"))
    assert "belt torn" in plan["reason"]
    assert "停机" in plan["reason"]

    floor = plant.restart(shop)
    again = floor.send("order.paused", order="停")
    assert (again["code"], again["params"]) == (result["code"], result["params"])
    assert "unknown order" in again["reason"]
    until(lambda: "is down" in floor.last("plan")["blocked"][0]["reason"])
