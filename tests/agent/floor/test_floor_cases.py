"""The stories in floor_cases/, each through the real transaction and again after a restart.

A story changes the line below by `shop`, `orders` and `policy`, and sends `events`, each `at` a minute and with the ids
e1, e2 and so on; with `stated: false` an event carries no time. `expect` looks at the floor after the last, or at the
minute `until`. Times are minutes, and `[low, high]` is a range.

    tasks, no_tasks    patterns that some task must match, or none may
    left               order -> operation -> pieces in its running and waiting tasks
    orders, machines   id -> fields
    stock              material -> quantity
    alerts, no_alerts  kinds that stand, or must not
    results            event id -> status; every other event must be applied
    noted              events whose result must give a reason, or event id -> words of that reason
    plain              events whose result must give none
"""

from pathlib import Path

import pytest
import yaml

from replan_agent.events.entry import Entry
from replan_solver.problem import AMOUNT
from tests.desk import MONDAY, Desk

CUT, DRILL, PACK = ({"id": op, "time": {at: 1}} for op, at in (("cut", "saw"), ("drill", "drill"), ("pack", "bench")))
LINE = {
    "start": MONDAY.isoformat(),
    "machines": [{"id": "saw"}, {"id": "drill"}, {"id": "bench"}],
    "products": [{"id": "bar", "operations": [CUT]}, {"id": "plate", "operations": [CUT, DRILL, PACK]}],
}
CASES = {
    f"{path.stem}: {name}": case
    for path in sorted(Path(__file__).with_name("floor_cases").glob("*.yaml"))
    for name, case in yaml.safe_load(path.read_text(encoding="utf-8")).items()
}


def play(case):
    desk, entries = Desk(LINE | {"orders": case.get("orders", [])} | case.get("shop", {}), **case.get("policy", {})), []
    for number, event in enumerate(case["events"], 1):
        fields = {key: value for key, value in event.items() if key not in ("at", "stated")}
        time = {"time": desk.moment(event["at"])} if event.get("stated", True) else {}
        desk.clock.now = max(desk.now, desk.begins + 60 * event["at"])
        entries.append(Entry({"id": f"e{number}", **time, **fields}, desk.now))
        desk.settle(entries[-1]).improve(5000)
    return desk.at(case["until"]) if "until" in case else desk, entries


def fits(desk, wanted, seen):
    if isinstance(wanted, dict):
        return isinstance(seen, dict) and all(fits(desk, value, seen.get(key)) for key, value in wanted.items())
    if isinstance(wanted, str | bool) or wanted is None or seen is None:
        return wanted == seen
    low, high = wanted if isinstance(wanted, list) else (wanted - 0.01, wanted + 0.01)
    return low <= (desk.minute(seen) if isinstance(seen, str) else seen) <= high


def check_floor(desk, expect):
    tasks, state, kinds = desk.tasks(), desk.state(), {kind for kind, _ in desk.store.raised_alerts()}
    for pattern in expect.get("tasks", []):
        assert any(fits(desk, pattern, task) for task in tasks), (pattern, tasks)
    for pattern in expect.get("no_tasks", []):
        assert not any(fits(desk, pattern, task) for task in tasks), (pattern, tasks)
    for order, operations in expect.get("left", {}).items():
        left = {
            name: sum(it["quantity"] for it in desk.tasks(order=order) if it["operation"] == name)
            for name in operations
        }
        assert left == operations
    for table in ("orders", "machines"):
        for key, fields in expect.get(table, {}).items():
            assert fits(desk, fields, state[table].get(key)), (fields, state[table].get(key))
    for material, quantity in expect.get("stock", {}).items():
        assert desk.floor.materials[material].stock == quantity * AMOUNT
    assert kinds >= set(expect.get("alerts", []))
    assert kinds.isdisjoint([*expect.get("no_alerts", []), "repair.failed", "plan.failed", "search.failed"])


@pytest.mark.parametrize("name", CASES)
def test_the_floor_is_pictured_as_it_is(name):
    expect, (desk, entries) = CASES[name]["expect"], play(CASES[name])
    for entry in entries:
        assert entry.status in expect.get("results", {}).get(entry.id, "applied").split(" or "), (
            entry.id,
            entry.reason,
        )
    reasons, noted = {entry.id: entry.reason for entry in entries}, expect.get("noted", {})
    for event in noted:
        assert reasons[event] and (isinstance(noted, list) or noted[event] in reasons[event]), reasons[event]
    assert not any(reasons[event] for event in expect.get("plain", [])), reasons
    check_floor(desk, expect)
    before = desk.floor
    assert desk.restart(killed=True).floor == before == desk.restart().floor
    check_floor(desk, expect)
