from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from replan_solver import parse_shop
from replan_solver.errors import InputError, parse
from replan_solver.shop.calendars import closed_between, shifts_between
from replan_solver.shop.schema import Calendar, Shift
from replan_solver.shop.timeline import Timeline
from replan_solver.shop.to_problem import problem_of, zone_of
from replan_solver.windows import gaps

BERLIN = Timeline(datetime(2026, 1, 1, tzinfo=UTC).timestamp(), "h", ZoneInfo("Europe/Berlin"))
NIGHT = {"name": "night", "days": "mon-sun", "from": "22:00", "to": "06:00"}


def calendar(*shifts, **fields):
    return parse(Calendar, {"id": "c", "shifts": shifts, **fields})


def ticks(*moments):
    return [BERLIN.point(datetime.fromisoformat(f"2026-{moment}")) for moment in moments]


def opening(calendar, since, until):
    """Open time as Berlin's clocks show it, with its true length in hours."""
    span = ticks(since, until)
    return [
        (f"{BERLIN.moment(begin):%a %H:%M}-{BERLIN.moment(end):%a %H:%M}", (end - begin) / 1000)
        for begin, end in gaps(closed_between(calendar, BERLIN, *span), *span)
    ]


def test_the_night_when_clocks_go_forward_is_an_hour_shorter():
    assert opening(calendar(NIGHT), "03-28T12:00", "03-30T12:00") == [
        ("Sat 22:00-Sun 06:00", 7),
        ("Sun 22:00-Mon 06:00", 8),
    ]


def test_the_night_when_clocks_go_back_is_an_hour_longer():
    assert opening(calendar(NIGHT), "10-24T12:00", "10-26T12:00") == [
        ("Sat 22:00-Sun 06:00", 9),
        ("Sun 22:00-Mon 06:00", 8),
    ]


@pytest.mark.parametrize(
    ("pause", "day", "hours"),
    [
        (["02:30", "03:00"], "03-28", 7),
        (["01:30", "02:30"], "03-28", 6.5),
        (["02:00", "02:30"], "03-28", 7),
        (["02:00", "02:30"], "10-24", 8.5),
    ],
)
def test_a_break_loses_what_the_clock_skips_and_is_not_taken_twice(pause, day, hours):
    until = f"{day[:3]}{int(day[3:]) + 1}T12:00"
    assert sum(length for _, length in opening(calendar(NIGHT | {"breaks": [pause]}), f"{day}T12:00", until)) == hours


@pytest.mark.parametrize("week", [("03-25T00:00", "04-01T00:00"), ("10-21T00:00", "10-28T00:00")])
@pytest.mark.parametrize("handover", [("00:00", "24:00"), ("02:30", "02:30")])
def test_round_the_clock_never_closes(week, handover):
    always = calendar({"days": "mon-sun", "start": handover[0], "end": handover[1]})
    assert closed_between(always, BERLIN, *ticks(*week)) == ()


def test_breaks_holidays_weekends_and_overtime():
    days = calendar(
        {"days": "mon-fri", "from": "8:00", "to": "16:00", "breaks": [["12:00", "12:30"]]},
        holidays=["2026-04-03"],
        overtime=[["2026-04-02T16:00", "2026-04-02T18:00"], ["2026-04-03T09:00", "2026-04-03T10:00"]],
    )
    assert opening(days, "04-02T10:00", "04-06T09:00") == [
        ("Thu 10:00-Thu 12:00", 2),
        ("Thu 12:30-Thu 18:00", 5.5),
        ("Fri 09:00-Fri 10:00", 1),
        ("Mon 08:00-Mon 09:00", 1),
    ]


def test_a_night_belongs_to_the_day_on_which_it_starts():
    nights = calendar(NIGHT, holidays=["2026-04-03"])
    assert opening(nights, "04-03T01:00", "04-04T12:00") == [("Fri 01:00-Fri 06:00", 5)]


def test_a_calendar_keeps_its_own_time_zone():
    shift = {"days": "mon", "from": "08:00", "to": "16:00"}
    shanghai = calendar(shift, timezone="Asia/Shanghai", overtime=[["2026-01-05T16:00", "2026-01-05T17:00"]])
    assert opening(shanghai, "01-04T00:00", "01-06T00:00") == [("Mon 01:00-Mon 10:00", 9)]


def test_shifts_are_listed_whole_and_by_name():
    both = calendar({"days": "mon", "from": "06:00", "to": "14:00"}, NIGHT)
    assert shifts_between(both, BERLIN, *ticks("01-05T05:00", "01-05T22:00")) == [
        ("night", *ticks("01-04T22:00", "01-05T06:00")),
        ("06:00-14:00", *ticks("01-05T06:00", "01-05T14:00")),
    ]


@pytest.mark.parametrize(
    ("days", "meant"),
    [("Fri-Mon", "mon fri sat sun"), (["Tuesday", "thu - fri"], "tue thu fri"), ("mon, Wed", "mon wed")],
)
def test_days_by_name_and_range(days, meant):
    assert parse(Shift, NIGHT | {"days": days}).days == tuple(meant.split())


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"days": "mon-fry"}, "days: unknown day 'fry'; did you mean 'friday'?"),
        ({"days": [1, 2]}, "days: must be names of days"),
        ({"from": 360}, "from: must be a time of day like 06:00, not 360"),
        ({"to": "25:00"}, "to: must be a time of day"),
        ({"breaks": [["12:00", "12:30"]]}, "the break from 12:00 to 12:30 must lie inside the shift"),
    ],
)
def test_faulty_shifts(fields, fault):
    with pytest.raises(InputError) as error:
        parse(Shift, NIGHT | fields)
    assert error.value.faults[0].startswith(fault)


def test_closed_time_merges_with_a_machines_own_breaks():
    shop = {
        "time_unit": "h",
        "start": "2026-01-05T00:00",
        "calendars": [{"id": "c", "shifts": [{"days": "mon", "from": "08:00", "to": "16:00"}]}],
        "machines": [{"id": "M", "calendar": "c", "breaks": [[12, 13], [7, 9]]}],
        "products": [],
    }
    assert problem_of(parse_shop(shop), 24_000).machines[0].breaks == ((0, 9_000), (12_000, 13_000), (16_000, 24_000))


def test_where_the_shops_time_zone_comes_from():
    shop = {"machines": [], "products": []}
    for fields, zone in [
        ({}, "UTC"),
        ({"start": "2026-01-05T00:00+08:00"}, "UTC+08:00"),
        ({"calendars": [{"id": "c", "time_zone": "Asia/Tokyo", "shifts": [NIGHT]}]}, "Asia/Tokyo"),
        ({"time_zone": "Europe/Berlin"}, "Europe/Berlin"),
    ]:
        shop |= fields
        assert str(zone_of(parse_shop(shop))) == zone
