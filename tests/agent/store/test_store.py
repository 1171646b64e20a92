import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from replan_agent.events.entry import Entry, internal_entry
from replan_agent.policy import Policy
from replan_agent.runtime.transaction import Delivery, TransactionRunner
from replan_agent.store.reading import reading
from replan_agent.store.writing import Store
from replan_solver import InputError, parse_shop
from tests.desk import HandClock, shop_of
from tests.servers import replan, until

FIXTURES = Path(__file__).parents[2] / "fixtures"
QUICK = {"first_search_time": 0, "search_time": 0}


def small_database(path, shop=None, **policy):
    transactions = TransactionRunner(Store(path), HandClock(), 1, lambda: None)
    transactions.begin(parse_shop(shop or shop_of(["W"])), Policy(**QUICK | policy))
    return transactions


def run_sql(sql):
    def spoil(path):
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(sql)

    return spoil


def overwrite(begin, length):
    def spoil(path):
        data = path.read_bytes()
        path.write_bytes(data[:begin] + b"\xa5" * length + data[begin + length :])

    return spoil


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (run_sql("PRAGMA user_version = 99"), "newer release"),
        (run_sql("INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('replan', 'later')"), "newer release"),
        (run_sql("PRAGMA application_id = 0"), "other program's"),
        (run_sql("UPDATE snapshots SET floor = substr(floor, 1, 100)"), "damaged"),
        (run_sql("UPDATE plans SET body = x'00'"), "damaged"),
        (run_sql("UPDATE retained SET payload = x'7b'"), "damaged"),
        (run_sql("DELETE FROM snapshots"), "damaged"),
        (run_sql("DROP TABLE outbox"), "damaged"),
        (overwrite(0, 100), "damaged"),
        (overwrite(3 * 4096, 4096), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "damaged"),
    ],
)
def test_a_database_that_is_not_ours_to_change_is_refused_by_name_and_left_untouched(tmp_path, spoil, complaint):
    path = tmp_path / "floor.db"
    small_database(path).store.close()
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=complaint) as caught, closing(Store(path)) as store:
        TransactionRunner(store, HandClock(), 1, lambda: None).begin(parse_shop(shop_of(["W"])), Policy(**QUICK))
    assert str(path) in str(caught.value)
    assert path.read_bytes() == before


def test_a_second_agent_is_refused_under_any_name_of_the_file(tmp_path):
    with closing(Store(tmp_path / "floor.db")):
        (tmp_path / "alias.db").symlink_to("floor.db")
        with pytest.raises(InputError, match="another agent"):
            Store(tmp_path / "alias.db")
    Store(tmp_path / "floor.db").close()


def test_the_time_unit_cannot_change(tmp_path):
    small_database(tmp_path / "floor.db").store.close()
    with pytest.raises(InputError, match="counts in 'min'"):
        small_database(tmp_path / "floor.db", shop_of(time_unit="s"))


def test_a_backup_of_a_running_agent_restores(plant, tmp_path):
    floor = plant.start()
    floor.do("order.paused", id="before", order="TK1")
    lists = until(lambda: not floor.tasks(order="TK1") and floor.lists())
    replan("backup", tmp_path / "copy.db", "--db", plant.db)
    assert "overwrites nothing" in replan("backup", plant.db, "--db", plant.db, status=2).stderr
    floor.do("order.cancelled", order="TK2")
    plant.stop()
    for leftover in tmp_path.glob("replan.db-*"):
        leftover.unlink()
    shutil.copy(tmp_path / "copy.db", plant.db)
    plant.start()
    until(lambda: floor.lists() == lists)
    assert floor.send("order.paused", id="before", order="TK1")["status"] == "duplicate"
    assert [plant.status()["orders"][key]["state"] for key in ("TK1", "TK2")] == ["paused", "planned"]


def test_what_is_past_its_retention_goes_and_the_state_stays(tmp_path):
    retention = {"events": "2d", "plans": "1d", "orders": "1d"}
    transactions = small_database(tmp_path / "floor.db", retention=retention)
    for step in range(40):
        transactions.clock.now += 6 * 3600
        order = f"N{step}" if step else "W"
        events = [
            {"id": f"new{step}", "type": "order.created", "order": {"id": order, "product": "P", "tags": [order]}},
            {"id": f"end{step}", "type": "task.finished", "order": order, "operation": "cut", "machine": "A"},
        ]
        entries = [
            *(Entry(event, transactions.clock()) for event in events),
            internal_entry("history.trimmed", transactions.clock()),
        ]
        transactions.take([Delivery(entries, None, 0)])
        transactions.end()
        transactions.between_transactions()
    floor, store = transactions.planner.floor, transactions.store
    assert list(floor.orders) == list(floor.tags) == ["N36", "N37", "N38", "N39"]
    counts = {name: store.db.table(name).count for name in ("events", "plans", "snapshots")}
    assert counts["events"] <= 3 * 13 and counts["plans"] <= 10 and counts["snapshots"] <= 10
    assert (store.event_count(), store.state().floor) == (80, floor)
    store.close()
    orders = small_database(tmp_path / "floor.db", shop_of(["W", "N1", "X"])).planner.floor.orders
    assert [key in orders for key in ("W", "N1", "X")] == [False, False, True]


def holds(found, expected):
    """Later releases may add to a document, but not change it."""
    if isinstance(expected, dict):
        return all(key in found and holds(found[key], value) for key, value in expected.items())
    return found == expected


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("format-*.db")), ids=lambda path: path.stem)
def test_a_database_of_every_released_format_opens_whole(fixture, tmp_path):
    path, expected = Path(shutil.copy(fixture, tmp_path)), json.loads(fixture.with_suffix(".json").read_bytes())
    assert holds(json.loads(replan("status", "--db", path, "--json").stdout), expected)
    with reading(path) as reader:
        stored, clock = reader.state(), HandClock()
        clock.now = reader.last_moment()
    with closing(Store(path)) as store:
        transactions = TransactionRunner(store, clock, 1, lambda: None)
        transactions.begin(None, stored.floor.policy)
        assert transactions.planner.published == stored.published
        again = Entry({"id": "e1", "type": "order.paused", "order": "W1"}, clock())
        transactions.take([Delivery([again], None, 0)])
        assert again.status == "duplicate"
        product = next(iter(stored.floor.products))
        for name in ("after-1", "after-2"):
            event = {
                "id": name,
                "type": "order.created",
                "order": {"id": name, "product": product, "priority": "urgent"},
            }
            transaction = transactions.take([Delivery([Entry(event, clock())], None, clock.tick())], at_once=True)
            assert store.plan(transaction.plan.version) == transaction.plan
        assert store.plan(stored.published.version) == stored.published


@pytest.mark.parametrize("confirmed", [[2, 3, 4], [4, 2], [2, 2, 4], [3]])
def test_only_confirmed_results_leave_the_outbox(confirmed, tmp_path):
    transactions = small_database(tmp_path / "floor.db")
    events = [{"id": number, "type": "quality.measured", "machine": "AX"[number % 2]} for number in range(5)]
    with closing(transactions.store) as store:
        transactions.take([Delivery([Entry(it, transactions.clock()) for it in events], None, 0)])
        transactions.delivered.extend(confirmed)
        transactions.take([], must_write=True)
        assert {it.outbox_id for it in store.outbox_page(0, (), 2**20)[0]} == {1, 2, 3, 4, 5} - set(confirmed)
        log = [(it.id, it.status) for _, it in store.entries() if not it.internal]
        assert log == [(str(number), "rejected" if number % 2 else "applied") for number in range(5)]
