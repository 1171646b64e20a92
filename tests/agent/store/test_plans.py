"""Plans that are stored as differences."""

import random
from contextlib import closing

import pytest

from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.policy import Retention
from replan_agent.store.writing import Store, Transaction
from replan_solver.messages import Text
from replan_solver.plan import Attendance, Task

HOUR = 3600.0


def random_task(rng, number):
    start, end = sorted(rng.sample(range(10**9), 2))
    attendance = tuple(Attendance(rng.choice("xyz"), "work", start + it, end) for it in range(rng.randrange(3)))
    return Task(
        f"订单{number}", 1, "cut", rng.randint(1, 99), rng.choice("AB"), start - 5, start, end, False, attendance
    )


def changed(rng, tasks, version):
    tasks = list(tasks)
    for number in range(4):
        task, shift = tasks.pop(rng.randrange(len(tasks))), rng.randrange(-999, 999)
        others = [
            task._replace(setup_start=task.setup_start + shift, start=task.start + shift, end=task.end + shift),
            task._replace(attendance=task.attendance[1:]),
            task._replace(machine="C", tool_change=True),
            random_task(rng, f"{version}-{number}"),
        ]
        tasks.insert(rng.randrange(len(tasks)), rng.choice(others))
    return tuple(tasks)


@pytest.fixture
def stored(tmp_path):
    """Sixty plans, one every ten minutes, of which the fortieth is empty."""
    rng, plans = random.Random(1), {}
    tasks = tuple(random_task(rng, number) for number in range(150))
    with closing(Store(tmp_path / "floor.db")) as store:
        store.db.execute("PRAGMA synchronous = OFF")
        for version in range(1, 61):
            tasks, made = changed(rng, tasks, version), version * HOUR / 6
            waiting = () if version == 40 else tasks
            plans[version] = PublishedPlan(version, made, Text("plan.first"), waiting, tasks[:1], {}, {}, {}, ())
            store.commit(Transaction(made, plan=plans[version]))
        yield store, plans


def readable(store, plans):
    found = {version: plan for version in plans if (plan := store.plan(version))}
    assert all(plan == plans[version] and plan.waiting == plans[version].waiting for version, plan in found.items())
    return list(found)


def test_every_plan_comes_back_in_its_order_and_most_are_small(stored):
    store, plans = stored
    assert readable(store, plans) == list(plans)
    whole, differences = (
        store.db.execute(f"SELECT count(*), avg(length(body)) FROM plans WHERE base IS {it} NULL").fetchone()
        for it in ("", "NOT")
    )
    assert 1 < whole[0] < 10 and differences[1] < whole[1] / 2


@pytest.mark.parametrize("hours", [1, 3, 6])
def test_forgetting_keeps_what_the_other_plans_need(stored, hours):
    store, plans = stored
    for _ in range(2):
        while store.forget_some(Retention(plans=f"{hours}h"), 10 * HOUR):
            pass
    kept = readable(store, plans)
    assert set(kept) >= set(range(60 - 6 * hours, 61)) and len(kept) <= 6 * hours + 2


def test_thinning_keeps_one_plan_an_hour_and_what_it_needs(stored, monkeypatch):
    store, plans = stored
    size = store.db.execute("SELECT sum(length(body)) FROM plans").fetchone()[0]
    monkeypatch.setattr("replan_agent.store.plans._MOST_PLAN_BYTES", size * 2 // 3)
    while store.forget_some(Retention(), 10 * HOUR):
        pass
    kept = readable(store, plans)
    assert set(kept) >= set(range(6, 61, 6)) and len(kept) <= 40
