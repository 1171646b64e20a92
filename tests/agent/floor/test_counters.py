"""Part counters, and the same pieces from other sources."""

import pytest

from replan_agent.floor.counters import pieces_between
from replan_agent.store.packing import pack_floor, unpack_floor
from tests.desk import Desk, shop_of


def line(quantity=10):
    orders = [{"id": name, "quantity": quantity, "tags": [name], "pin": {"cut": "A"}} for name in "VW"]
    return Desk(shop_of(orders))


def show(desk, *, group="plc", role="plain", after_gap=False, time=None, **values):
    groups = {group: {"values": values, "role": role, "wraps_at": [65536]}}
    desk.timer("counters.read", machine="A", groups=groups, after_gap=after_gap, time=time)


def counts(desk, order):
    run = desk.floor.orders[order].lots[1].work[0].runs[-1]
    return run.good, run.scrap


def yields(desk):
    return tuple(sum(row[place] for row in desk.floor.machines["A"].yields) for place in (2, 3))


def scan(desk, tag, role):
    desk.do("rfid.read", tag=tag, station=f"A/{role}")


@pytest.mark.parametrize(
    ("last", "value", "wraps_at", "pieces"),
    [
        (5, 8, (), 3),
        (500, 0, (65536,), 0),
        (500, 2, (65536,), 2),
        (5, 3, (), 3),
        (65534, 1, (65536,), 3),
        (60000, 1, (65536,), 1),
        (2**32 - 1, 0, (2**32,), 1),
        (32767, -32767, (32768, 65536), 2),
        (32767, 1, (32768, 65536), 2),
        (100, 99, (), 0),
        (900_000, 400_000, (), 0),
        (0, 2**40, (), 0),
    ],
)
def test_pieces_across_resets_wraps_and_corrections(last, value, wraps_at, pieces):
    assert pieces_between(last, value, wraps_at) == pieces


def test_the_first_reading_is_no_work_and_the_last_is_stored():
    desk = line()
    scan(desk, "V", "entry")
    show(desk, good=7000, scrap=40)
    assert counts(desk, "V") == (0, 0)
    show(desk, good=7003, scrap=41)
    assert counts(desk, "V") == yields(desk) == (3, 1)
    assert unpack_floor(pack_floor(desk.floor)) == desk.floor


def test_a_controller_that_starts_at_zero_and_then_remembers_makes_no_pieces():
    desk = line()
    scan(desk, "V", "entry")
    for value in (7000, 0, 7001):
        show(desk, total=value)
    assert counts(desk, "V") == (1, 0)


@pytest.mark.parametrize("sources", ["counter exit report", "exit counter report", "report exit counter"])
def test_one_fact_from_three_sources_counts_once(sources):
    desk = line()
    show(desk, good=0, scrap=0)
    scan(desk, "V", "entry")
    tell = {
        "counter": lambda: show(desk, good=8, scrap=2),
        "exit": lambda: scan(desk, "V", "exit"),
        "report": lambda: desk.do("task.finished", order="V", operation="cut", machine="A", good=8, scrap=2),
    }
    for minute, source in enumerate(sources.split(), 100):
        desk.at(minute)
        tell[source]()
    assert counts(desk, "V") == yields(desk) == (8, 2)
    assert sorted((task["order"], task["quantity"]) for task in desk.tasks()) == [("V", 2), ("W", 10)]


def test_a_lifetime_counter_and_a_job_see_the_same_pieces():
    desk = line()
    scan(desk, "V", "entry")
    show(desk, group="life", role="lifetime", total=900)
    show(desk, group="life", role="lifetime", total=904)
    show(desk, group="job 1", role="job", total=4, good=3)
    assert counts(desk, "V") == yields(desk) == (3, 1)
    show(desk, group="job 1", role="job", total=6, good=5)
    show(desk, group="life", role="lifetime", total=906)
    assert counts(desk, "V") == yields(desk) == (5, 1)


def test_a_piece_that_is_found_good_later_is_no_scrap():
    desk = line(2)
    show(desk, total=0, good=0)
    scan(desk, "V", "entry")
    show(desk, total=2, good=1)
    show(desk, total=2, good=2)
    assert (desk.order("V")["state"], counts(desk, "V"), yields(desk)) == ("done", (2, 0), (2, 0))


def test_a_total_that_lags_behind_the_good_pieces_makes_no_scrap():
    desk = line()
    scan(desk, "V", "entry")
    for total, good in ((0, 0), (0, 3), (3, 3), (4, 3)):
        show(desk, total=total, good=good)
    assert counts(desk, "V") == yields(desk) == (3, 1)


def test_pieces_of_an_outage_go_to_the_tasks_that_ran_in_it():
    desk = line()
    show(desk, good=0)
    scan(desk, "V", "entry")
    show(desk, good=4)
    scan(desk.at(100), "V", "exit")
    scan(desk, "W", "entry")
    show(desk.at(150), good=15, after_gap=True)
    assert (counts(desk, "V"), counts(desk, "W"), desk.order("W")["state"]) == ((10, 0), (5, 0), "running")


def test_a_count_that_is_overtaken_by_the_next_start_does_not_finish_that_task():
    desk = line(1)
    show(desk, good=0)
    scan(desk, "V", "entry")
    scan(desk.at(10), "V", "exit")
    scan(desk, "W", "entry")
    show(desk, good=1, time=desk.moment(9.999))
    assert (counts(desk, "V"), desk.order("W")["state"]) == ((1, 0), "running")


def test_pieces_beyond_the_task_count_toward_quality_only():
    desk = line()
    scan(desk, "V", "entry")
    entry = desk.do("machine.counted", machine="A", good=12, scrap=3)
    assert (counts(desk, "V"), yields(desk), desk.order("V")["state"]) == ((10, 0), (12, 3), "done")
    assert "quality only" in entry.reason


def test_counting_on_after_a_breakdown_resumes_the_task_with_one_plan():
    desk = line()
    scan(desk, "V", "entry")
    desk.at(1).do("machine.down", machine="A")
    desk.at(2).do("machine.up", machine="A")
    desk.at(3).do("machine.counted", machine="A", good=1)
    version = desk.planner.published.version
    desk.at(13).do("machine.counted", machine="A", good=1)
    assert (desk.tasks("A")[0]["status"], counts(desk, "V")) == ("running", (2, 0))
    assert desk.planner.published.version == version


def test_where_only_scrap_is_counted_the_rest_was_good():
    desk = line()
    show(desk, scrap=0)
    scan(desk, "V", "entry")
    show(desk, scrap=1)
    scan(desk, "V", "exit")
    scan(desk, "W", "entry")
    scan(desk, "W", "exit")
    assert yields(desk) == (19, 1)
