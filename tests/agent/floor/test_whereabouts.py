from replan_agent.floor.work.whereabouts import whereabouts
from tests.desk import Desk, shop_of

OPERATIONS = [{"id": "cut", "time": {"A": 1}, "wait": 30}, {"id": "pack", "time": {"B": 1}}]
CUT = {"order": "W", "operation": "cut", "machine": "A"}


def test_a_lot_is_followed_to_its_next_task():
    desk = Desk(shop_of([{"id": "W", "quantity": 10}], operations=OPERATIONS))

    def seen():
        return tuple(whereabouts(desk.floor, ("W", 1, "pack"), desk.planner.ticks(desk.now)))

    assert seen() == ("waiting", "cut", None, 0, None)
    desk.do("task.started", **CUT)
    assert seen() == ("running", "cut", "A", 0, None)
    desk.at(4).do("task.progress", **CUT, good=4)
    assert seen() == ("some_here", "cut", "A", 4, None)
    desk.at(10).do("task.finished", **CUT, scrap=1)
    assert seen() == ("cooling", "cut", None, 0, 40_000)
    desk.at(40)
    assert seen() == ("here", None, None, 9, None)
