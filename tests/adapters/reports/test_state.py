from replan_adapters.reports.state import state_text
from tests.desk import Desk, shop_of


def test_the_state_tells_who_is_absent_and_what_is_in_stock():
    cut = {"id": "cut", "time": {"A": 10}, "attend": "sawyer", "consumes": {"bar": 1.5}}
    operators = [{"id": name, "skills": ["sawyer"]} for name in ("O1", "O2")]
    materials = [{"id": "bar", "stock": 2, "receipts": [{"time": 60, "quantity": 10}]}]
    desk = Desk(shop_of(["W", "X"], operations=[cut], operators=operators, materials=materials))
    desk.do("operator.absent", operator="O2", until=120, reason="training")
    desk.do("task.started", order="W", operation="cut", machine="A", operator="O1")
    assert [line.split() for line in state_text(desk.state() | {"events": 2, "alerts": []}).splitlines()[-6:]] == [
        ["Operator", "State", "At", "Until"],
        ["O2", "absent", "08:00", "training"],
        ["O1", "present", "A"],
        [],
        ["Material", "Stock", "Needed", "Expected", "Next"],
        ["bar", "0.5", "1.5", "10", "07:00"],
    ]
