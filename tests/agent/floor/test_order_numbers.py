"""The order number that a machine shows starts a task, and ends the one before."""

import pytest

from tests.desk import Desk, shop_of

ROUTE = [{"id": "saw", "time": {"B": 10}}, {"id": "turn", "time": {"A": 10}}, {"id": "face", "time": {"A": 10}}]


def desk_of(*orders, **more):
    return Desk(shop_of([{"id": it, "quantity": 4} if isinstance(it, str) else it for it in orders], **more))


def show(desk, *numbers, **more):
    entry = desk.timer("order.shown", source="server", machine="A", numbers=list(numbers), **more)
    assert entry.status == "applied", entry.reason
    return desk


def count(desk, good, **more):
    desk.timer("counters.read", source="server", machine="A", groups={"c": {"values": {"good": good}}}, **more)
    return desk


def running(desk):
    return desk.floor.machines["A"].running


def doubt(desk):
    return desk.floor.notices.get("order.unmatched", {}).get("A", [""])[0]


def left(desk, order):
    return sum(task["quantity"] for task in desk.tasks(order=order))


@pytest.mark.parametrize(("number", "order"), [("W1", "W1"), ("w1", "W1"), ("4711", "004711"), ("017", "017")])
def test_a_number_is_an_id_whatever_its_case_and_leading_zeros(number, order):
    assert running(show(desk_of("W1", "004711", "17", "017"), number)) == [(order, 1, "cut")]


@pytest.mark.parametrize(
    ("numbers", "words"),
    [(["W"], "which no order has"), (["0017"], "any of the orders 17, 017"), (["17", "W1"], "several order numbers")],
)
def test_a_number_in_doubt_starts_nothing_and_raises_an_alert(numbers, words):
    desk = show(desk_of("W1", "17", "017"), *numbers)
    assert words in doubt(desk) and not running(desk)
    assert not doubt(show(desk))


@pytest.mark.parametrize("next_numbers", [["V"], ["unknown"], []])
def test_a_counted_task_is_set_aside_and_gets_no_more_pieces(next_numbers):
    desk = count(show(count(desk_of("V", "W"), 0), "W").at(35), 3)
    count(show(desk.at(50), *next_numbers).at(60), 4, after_gap=True)
    assert (left(desk, "W"), [task[0] for task in running(desk)]) == (1, ["V"] * (next_numbers == ["V"]))
    count(show(desk, "W").at(70), 5)
    assert desk.order("W")["state"] == "done"


@pytest.mark.parametrize(
    ("minute", "numbers", "after_gap", "rest"),
    [(35, ["V"], False, 0), (35, [], False, 0), (2, ["V"], False, 4), (35, [], True, 4)],
)
def test_a_task_with_no_counts_is_finished_only_if_it_can_be(minute, numbers, after_gap, rest):
    desk = show(show(desk_of("V", "W"), "W").at(minute), *numbers, after_gap=after_gap)
    assert left(desk, "W") == rest and ("W", 1, "cut") not in running(desk)


def test_no_number_and_an_unknown_one_leave_alone_what_a_person_started():
    desk = desk_of("W")
    desk.do("task.started", order="W", operation="cut", machine="A")
    assert running(show(show(desk.at(35)), "program 7")) == [("W", 1, "cut")]


def test_a_number_that_is_told_again_starts_nothing_even_after_a_restart():
    desk = count(show(count(desk_of("W", operations=ROUTE[1:]), 0), "W").at(40), 4)
    assert not running(show(desk.restart(killed=True), "W", after_gap=True))
    assert "any of turn, face" in doubt(show(desk, "W", is_counting=True)) and not running(desk)
    assert running(show(show(desk), "W")) == [("W", 1, "face")]


def test_more_pieces_under_the_same_number_start_the_next_lot():
    desk = count(desk_of("W"), 0)
    desk.do("lot.split", order="W", quantity=1)
    count(show(desk, "W").at(30), 3)
    count(show(desk.at(40), "W", is_counting=True), 4)
    assert desk.order("W")["state"] == "done"
    assert "nothing to do" in doubt(show(desk, "W", is_counting=True))


def test_the_list_says_which_of_two_operations_is_meant():
    desk = desk_of("W", operations=ROUTE[1:])
    desk.do("lot.split", order="W", quantity=1)
    desk.do("task.finished", order="W", lot=1, operation="turn", machine="A")
    assert "any of face, turn" in doubt(show(desk, "W"))
    assert running(show(show(desk), "W", listed=[["W", 2, "turn"], ["W", 1, "face"]])) == [("W", 2, "turn")]


def test_one_operation_may_have_gone_unreported_but_not_two():
    assert running(show(desk_of("W", operations=ROUTE), "W")) == [("W", 1, "turn")]
    longer = [{"id": "mark", "time": {"B": 1}}, *ROUTE]
    assert "nothing to do" in doubt(show(desk_of("W", operations=longer), "W"))


def test_a_number_ends_no_outage():
    desk = desk_of("W")
    desk.do("machine.down", machine="A")
    assert show(desk.at(1), "W").lists["A"]["state"] == "down"


def ten_of_v_counted():
    desk = count(desk_of({"id": "V", "quantity": 30}, {"id": "W", "quantity": 30}), 0, numbers=[])
    return count(show(desk, "V").at(100), 10, numbers=["V"])


def counted(desk):
    return [desk.floor.work_at((it, 1, "cut")).good if desk.floor.orders[it].lots else 0 for it in "VW"]


def counter_alert(desk):
    return desk.floor.notices.get("counter.in_doubt", {}).get("A", [None])[0]


@pytest.mark.parametrize("value", [35, 12, 4])
def test_pieces_of_a_gap_in_which_the_order_changed_go_to_neither(value):
    desk = count(ten_of_v_counted().at(400), value, numbers=["W"], after_gap=True)
    count(show(desk, "W", after_gap=True).at(410), value + 1, numbers=["W"])
    assert (counted(desk), counter_alert(desk).code) == ([10, 1], "counter.spans_orders")


def test_pieces_of_a_gap_under_one_order_are_its_own():
    desk = count(ten_of_v_counted().at(200), 20, numbers=["v"], after_gap=True)
    assert (counted(desk), counter_alert(desk)) == ([20, 0], None)


@pytest.mark.parametrize("number_first", [True, False])
def test_a_count_that_the_controller_puts_back_for_a_resumed_order_is_no_pieces(number_first):
    desk = show(count(ten_of_v_counted(), 0, numbers=["W"]), "W")
    count(desk.at(140), 4, numbers=["W"]).at(141)
    if number_first:
        show(desk, "V").at(141.02)
    show(count(desk, 10, numbers=["V"]), "V")
    assert counted(count(desk.at(151), 11, numbers=["V"])) == [11, 4]


def test_pieces_under_a_mistyped_number_are_told_of_after_it_is_corrected():
    desk = show(ten_of_v_counted(), "typo")
    count(count(desk.at(120), 12, numbers=["typo"]).at(150), 15, numbers=["typo"])
    show(desk, "W")
    assert (counted(desk), counter_alert(desk).params["pieces"]) == ([10, 0], 5)
