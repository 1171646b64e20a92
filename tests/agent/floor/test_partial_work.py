import pytest

from tests.desk import Desk, shop_of

ROUTE = [{"id": "cut", "time": {"cell": 10}}, {"id": "wash", "time": {"cell": 1}}]


def started(quantity=10, *, order=None, **policy):
    desk = Desk(shop_of([{"id": "W", "quantity": quantity, **(order or {})}], operations=ROUTE), **policy)
    cut = min((task for task in desk.tasks() if task["operation"] == "cut"), key=lambda task: task["lot"])
    desk.report("started", cut)
    return desk, cut


def sizes(desk, status="waiting"):
    return sorted((it["lot"], it["operation"], it["quantity"]) for it in desk.tasks() if it["status"] == status)


def test_scrap_shrinks_the_lot_and_a_make_up_lot_covers_it():
    desk, cut = started()
    desk.at(100).report("finished", cut, good=7, scrap=3)
    assert sizes(desk) == [(1, "wash", 7), (2, "cut", 3), (2, "wash", 3)]
    while tasks := desk.tasks():
        desk.report("finished", min(tasks, key=lambda task: task["start"]))
    assert [desk.order("W")[name] for name in ("state", "good", "scrap")] == ["done", 10, 3]


def test_make_up_lots_can_be_turned_off():
    desk, cut = started(make_up=False)
    desk.report("finished", cut, scrap=3)
    assert sizes(desk) == [(1, "wash", 7)]


def test_pieces_that_a_finish_leaves_unexplained_are_made_up_too():
    desk, cut = started()
    desk.report("finished", cut, good=8)
    assert sizes(desk) == [(1, "wash", 8), (2, "cut", 2), (2, "wash", 2)]


def test_a_breakdown_plans_only_the_unfinished_pieces_again():
    desk, cut = started()
    desk.at(40).report("progress", cut, good=4)
    desk.at(45).do("machine.down", machine=cut["machine"])
    assert sizes(desk) == [(1, "cut", 6), (1, "wash", 10)]
    rest = desk.tasks()[0]
    assert rest["machine"] != cut["machine"]
    desk.report("progress", cut, good=5, time=desk.moment(44))
    assert sizes(desk) == [(1, "cut", 5), (1, "wash", 10)]
    desk.report("started", rest)
    desk.at(95).report("finished", rest, good=5)
    assert sizes(desk) == [(1, "wash", 10)]


def test_a_half_reported_order_dated_in_the_past_survives_many_replans():
    shop = shop_of([{"id": "W", "quantity": 10, "release": 0, "due": 60}], operations=ROUTE, start="2026-02-20T06:00Z")
    desk = Desk(shop)
    task = {"order": "W", "lot": 1, "operation": "cut", "machine": "A"}
    desk.report("started", task, time="2026-02-20T06:10Z")
    desk.report("progress", task, good=5, time="2026-02-20T07:00Z")
    desk.do("machine.down", machine="A")
    for number in range(30):
        desk.at(5 * number).do("order.created", order={"id": f"N{number}", "product": "P", "priority": 1 + number % 3})
        desk.improve(50)
        assert [(it["operation"], it["quantity"]) for it in desk.tasks(order="W")] == [("cut", 5), ("wash", 10)]
        assert min(desk.minute(it["start"]) for it in desk.tasks()) >= 5 * number - 1


def test_totals_that_come_twice_or_out_of_order_count_once():
    desk, cut = started()
    desk.at(60)
    for minute, good, scrap in [(50, 4, 1), (50, 4, 1), (30, 3, 0)]:
        desk.report("progress", cut, good=good, scrap=scrap, time=desk.moment(minute))
    assert sizes(desk) == [(1, "wash", 9), (2, "cut", 1), (2, "wash", 1)]
    assert desk.minute(desk.tasks(cut["machine"])[0]["end"]) == 100


@pytest.mark.parametrize(
    ("quantity", "waiting"), [(14, [(1, "wash", 10), (2, "cut", 4), (2, "wash", 4)]), (6, [(1, "wash", 6)])]
)
def test_a_started_lot_shrinks_with_the_quantity_but_does_not_grow(quantity, waiting):
    desk, _ = started()
    desk.do("order.changed", order={"id": "W", "quantity": quantity})
    assert (sizes(desk, "running"), sizes(desk)) == ([(1, "cut", min(10, quantity))], waiting)


def test_a_reported_lot_has_the_size_that_its_list_gave():
    desk, cut = started(order={"max_lots": 2})
    assert cut["quantity"] < 10
    assert sizes(desk, "running") == [(cut["lot"], "cut", cut["quantity"])]
    assert sum(task["quantity"] for task in desk.tasks() if task["operation"] == "cut") == 10


def test_work_on_another_machine_is_taken_as_a_fact():
    desk = Desk(shop_of(["W", "X"], machines=["A", {"id": "Z"}]))
    desk.do("task.started", order="X", operation="cut", machine="Z")
    assert (desk.orders_on("A"), desk.orders_on("Z")) == (["W"], ["X"])
    assert "X cut runs on Z" in desk.lists["A"]["reason"]


def test_reports_in_the_wrong_order_come_to_the_same_end():
    desk = Desk(shop_of([{"id": "W", "quantity": 10}], operations=ROUTE)).at(200)
    cut, wash = ({"order": "W", "lot": 1, "operation": name, "machine": "A"} for name in ("cut", "wash"))
    desk.report("started", wash, time=desk.moment(195))
    desk.report("finished", cut, good=9, scrap=1, time=desk.moment(100))
    desk.report("started", cut, time=desk.moment(0))
    assert sizes(desk, "running") == [(1, "wash", 9)]
    assert sizes(desk) == [(2, "cut", 1), (2, "wash", 1)]


@pytest.mark.parametrize(
    ("per_piece", "batch_size", "counts", "ends"),
    [
        (1, None, {"scrap": 1}, 70),
        (1, None, {"good": 4}, 11),
        (0, None, {"good": 4}, 60),
        (0, 10, {"good": 1}, 60),
        (0, 5, {"good": 5}, 65),
        (0, 5, {"good": 2, "scrap": 1}, 120),
    ],
)
def test_an_end_is_assumed_where_the_list_expects_it_whatever_a_count_says_of_the_time_for_the_lot(
    per_piece, batch_size, counts, ends
):
    route = [{"id": "bake", "time": {"A": per_piece}, "time_per_lot": 60}, {"id": "pack", "time": {"B": 100}}]
    machines = [{"id": "A", "batch_size": batch_size}, {"id": "B"}]
    desk = Desk(shop_of([{"id": "W", "quantity": 10}], machines=machines, operations=route), tolerance="1min")
    bake = desk.tasks("A")[0]
    desk.report("started", bake)
    desk.at(5).report("progress", bake, **counts)
    desk.at(6).do("task.started", order="W", operation="pack", machine="B")
    assert desk.minute(desk.at(9).tasks("A")[0]["end"]) == ends
    work = desk.at(ends).floor.work_at(("W", 1, "bake"))
    assert work.state == "running"
    desk.at(ends + 2)
    assert (work.state, work.runs[-1].assumed_end) == ("assumed", 1000 * ends)
