"""Part counters, and the same pieces from other sources."""

import random

import pytest

from replan_agent.store.packing import pack_floor, unpack_floor
from tests.desk import Desk, shop_of


def line(quantity=10):
    orders = [{"id": name, "quantity": quantity, "tags": [name], "pin": {"cut": "A"}} for name in "VW"]
    return Desk(shop_of(orders))


def show(desk, *, group="plc", role="plain", after_gap=False, time=None, wraps_at=(65536,), **values):
    groups = {group: {"values": values, "role": role, "wraps_at": list(wraps_at)}}
    desk.timer("counters.read", machine="A", groups=groups, after_gap=after_gap, time=time)


def counts(desk, order):
    run = desk.floor.orders[order].lots[1].work[0].runs[-1]
    return run.good, run.scrap


def yields(desk):
    return tuple(sum(row[place] for row in desk.floor.machines["A"].yields) for place in (2, 3))


def scan(desk, tag, role):
    desk.do("rfid.read", tag=tag, station=f"A/{role}")


def doubts(desk):
    return [state for kind, _, state in desk.alerts if kind == "counter.in_doubt"]


INT16, UINT16, UINT32 = (32768, 65536), (65536,), (2**32,)


@pytest.mark.parametrize(
    ("values", "wraps_at", "pieces", "in_doubt"),
    [
        ((5, 8), (), 3, False),
        ((500, 0, 1, 2), UINT16, 2, False),
        ((500, 2), UINT16, 2, False),
        ((60000, 1), UINT16, 1, False),
        ((65534, 1), UINT16, 3, False),
        ((2**32 - 1, 0), UINT32, 1, False),
        ((32767, -32767), INT16, 2, False),
        ((32767, 1), INT16, 2, False),
        ((850, 0, 850), UINT16, 0, False),
        ((850, 0, 853, 854), UINT16, 4, False),
        ((60, 0, 60), UINT16, 0, False),
        ((-32766, 0), INT16, 0, False),
        ((-32766, 0, -32765), INT16, 1, False),
        ((65000, 0), UINT16, 0, False),
        ((850, 60000, 851), UINT16, 1, False),
        ((60, 0, 55, 56), UINT16, 1, True),
        ((3, 0, 3), UINT16, 0, True),
        ((65534, 1, 0, 2), UINT16, 4, True),
        ((5, 3), (), 0, True),
        ((100, 99, 100, 101), (), 1, True),
        ((10, 900, 902), (), 2, True),
        ((900_000, 400_000), (), 0, True),
        ((0, 2**40), (), 0, True),
    ],
)
def test_pieces_across_resets_restarts_wraps_and_corrections(values, wraps_at, pieces, in_doubt):
    desk = line(100)
    scan(desk, "V", "entry")
    for second, value in enumerate(values):
        show(desk.at(second / 60), total=value, wraps_at=wraps_at)
    assert (counts(desk, "V"), doubts(desk)[-1:] == ["raised"]) == ((pieces, 0), in_doubt)


def test_a_counter_that_is_reset_for_each_task_of_one_piece_counts_each():
    desk = line(1)
    show(desk, total=0)
    for minute, order in ((0, "V"), (20, "W")):
        show(desk.at(minute), total=0)
        scan(desk.at(minute + 1), order, "entry")
        show(desk.at(minute + 11), total=1)
    assert (counts(desk, "V"), counts(desk, "W"), doubts(desk)) == ((1, 0), (1, 0), [])


def test_corrected_scrap_is_no_new_scrap():
    desk = line(100)
    scan(desk, "V", "entry")
    for minute, scrap in ((0, 0), (120, 12), (300, 11)):
        show(desk.at(minute), good=0, scrap=scrap)
    assert counts(desk, "V") == yields(desk) == (0, 12)


@pytest.mark.parametrize(("minutes", "pieces", "alerts"), [(21_000, 2036, []), (60, 0, ["raised"])])
def test_a_wrap_while_the_agent_was_away_counts_if_the_time_allows(minutes, pieces, alerts):
    desk = line(5000)
    scan(desk, "V", "entry")
    show(desk, total=65000)
    show(desk.restart().at(minutes), total=1500, after_gap=True)
    assert (counts(desk, "V"), doubts(desk)) == ((pieces, 0), alerts)


@pytest.mark.parametrize("cycle", [1, 10])
def test_a_good_counter_that_lags_makes_no_scrap_and_no_make_up_lot(cycle):
    desk = line(100)
    scan(desk, "V", "entry")
    for second in range(10 * cycle + 20):
        made, graded = (min(10, max(0, it) // cycle) for it in (second, second - 3))
        show(desk.at(second / 60), total=made, good=graded)
        assert {task["lot"] for task in desk.tasks()} == {1}
    assert counts(desk, "V") == yields(desk) == (10, 0)


def test_a_job_that_was_forgotten_among_many_is_not_counted_again_after_a_gap():
    desk = line(200)
    scan(desk, "V", "entry")
    for number in range(60):
        show(desk.at(number), group=f"job {number}", role="job", total=2)
    assert counts(desk, "V") == (118, 0)
    show(desk.at(61), group="job 3", role="job", total=2, after_gap=True)
    assert (counts(desk, "V"), doubts(desk)) == ((118, 0), ["raised"])


@pytest.mark.parametrize("key", ["job 1", "job 1 again"])
def test_a_job_that_a_restarted_server_lists_late_is_not_counted_again(key):
    desk = line(200)
    scan(desk, "V", "entry")
    show(desk, group="life", role="lifetime", total=900)
    show(desk.at(600), group="life", role="lifetime", total=960)
    show(desk, group="job 1", role="job", total=60, good=60)
    show(desk.at(601), group="life", role="lifetime", total=960, after_gap=True)
    show(desk.at(601.1), group=key, role="job", total=60, good=60)
    assert counts(desk, "V") == (60, 0)


@pytest.mark.parametrize("seed", range(40))
def test_a_plc_that_counts_wraps_resets_restarts_and_loses_its_link_is_never_overbooked(seed):
    rng, shop = random.Random(seed), shop_of([{"id": "V", "quantity": 10**6}], machines=["A"], time_unit="s")
    desk, (wraps_at, low) = Desk(shop), rng.choice([(UINT16, 0), (INT16, -32768), (UINT32, 0)])
    desk.do("task.started", order="V", operation="cut", machine="A")
    value, made, gap = rng.choice([0, 40, 850, low + wraps_at[-1] - rng.randint(1, 40)]), 0, False

    def tell(shown):
        desk.clock.now += 1
        show(desk, total=shown, wraps_at=wraps_at, after_gap=gap)

    def make(pieces):
        desk.clock.now += 10 * pieces
        return (value + pieces - low) % wraps_at[-1] + low, made + pieces

    tell(value)
    for _ in range(60):
        what = rng.choices(["count", "reset", "restart", "lose link"], [30, 1, 1, 2])[0]
        gap = what in ("restart", "lose link")
        if what == "reset":
            value = 0
        elif what == "restart":
            desk.clock.now += rng.randint(5, 600)
            tell(0)
            gap = False
        else:
            value, made = make(rng.randint(0, 400) if gap else rng.randint(1, 3))
        tell(value)
        assert counts(desk, "V")[0] <= made
    assert counts(desk, "V")[0] == made or doubts(desk)[-1:] == ["raised"]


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
    desk.at(1)
    assert counts(desk, "V") == yields(desk) == (3, 1)
    show(desk, group="job 1", role="job", total=6, good=5)
    show(desk, group="life", role="lifetime", total=906)
    assert counts(desk, "V") == yields(desk) == (5, 1)


def test_a_piece_that_is_found_good_later_is_no_scrap():
    desk = line(2)
    show(desk, total=0, good=0)
    scan(desk, "V", "entry")
    show(desk, total=2, good=1)
    assert counts(desk.at(1), "V") == (1, 1)
    show(desk, total=2, good=2)
    assert (desk.order("V")["state"], counts(desk, "V"), yields(desk)) == ("done", (2, 0), (2, 0))


def test_a_total_that_lags_behind_the_good_pieces_makes_no_scrap():
    desk = line()
    scan(desk, "V", "entry")
    for total, good in ((0, 0), (0, 3), (3, 3), (4, 3)):
        show(desk, total=total, good=good)
    assert counts(desk.at(1), "V") == yields(desk) == (3, 1)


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
