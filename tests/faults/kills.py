"""Kills a real agent at random moments under load, and compares the outcome with an undisturbed run's."""

import json
import os
import random
import sqlite3
import subprocess
import time
import uuid
from collections import Counter
from contextlib import closing
from pathlib import Path

from replan_agent.floor.work.status import state_of
from replan_agent.store.reading import reading
from tests.servers import REPLAN, Mosquitto, Observer, until


class AgentProcess:
    def __init__(self, broker, folder, shop, *, settings='first_search_time = "0.1s"', http="off", source=None):
        """`source` is a checkout of another release, to run in place of this one."""
        packages = [str(Path(source, name)) for name in ("solver", "agent", "adapters")] if source else []
        self._environment = os.environ | {"PYTHONPATH": os.pathsep.join(packages)} if source else None
        self.prefix, self.process = f"plant{uuid.uuid4().hex[:8]}", None
        self.db, self.log, config = (folder / f"{self.prefix}.{ending}" for ending in ("db", "log", "toml"))
        config.write_text(f'http = "{http}"\n{settings}')
        self._command = [
            *REPLAN,
            "run",
            config,
            "--shop",
            shop,
            "--broker",
            broker.url,
            "--db",
            self.db,
            "--prefix",
            self.prefix,
        ]

    def start(self):
        # Through a pipe, so that the log goes on when a test takes the agent's disk away.
        with self.log.open("ab") as log:
            self._scribe = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log)
        with self._scribe.stdin as pipe:
            self.process = subprocess.Popen(self._command, stderr=pipe, env=self._environment)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._scribe.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.kill()


def workload(shop: dict, count: int, seed: int) -> list[dict]:
    """Events whose outcome depends on their order and on each counting once, but not on the plan or the clock."""
    rng, events, orders = random.Random(seed), [], []
    machines = [machine["id"] for machine in shop["machines"]]
    for number in range(count):
        machine, kind = rng.choice(machines), rng.random()
        if kind < 0.04 or not orders:
            product = rng.choice(shop["products"])
            route = [operation["id"] for operation in product["operations"] if not operation.get("inspection")]
            orders.append((f"K{number}", route))
            order = {"id": f"K{number}", "product": product["id"], "quantity": 20, "priority": rng.choice([1, 1, 2, 3])}
            event = {"type": "order.created", "order": order}
        elif kind < 0.2:
            name, route = rng.choice(orders)
            event = {"type": "task.finished", "order": name, "operation": route.pop(0), "machine": machine}
            event["scrap"] = int(rng.random() < 0.05)
            orders = [order for order in orders if order[1]]
        elif kind < 0.26:
            event = {"type": rng.choice(["order.paused", "order.resumed"]), "order": rng.choice(orders)[0]}
        elif kind < 0.3:
            event = {"type": "order.changed", "order": {"id": rng.choice(orders)[0], "due": rng.randint(1, 5000)}}
        elif kind < 0.31:
            event = rng.choice(
                [{"type": "machine.removed", "machine": machine}, {"type": "machine.added", "machine": {"id": machine}}]
            )
        elif kind < 0.32:
            event = {"type": "order.paused", "order": "unheard of"}
        else:
            event = {
                "type": "quality.measured",
                "machine": machine,
                "good": rng.randint(0, 9),
                "scrap": rng.randint(0, 1),
            }
        events.append({"id": f"e{number}", **event})
    return events


def outcome(db: Path) -> dict:
    with reading(db) as reader:
        stored = reader.state()
        log = [(entry.id, entry.status) for _, entry in reader.entries() if not entry.internal]
    orders = {
        key: (state_of(it, key in stored.published.blocked), it.due, [lot.alive for lot in it.lots.values()])
        for key, it in stored.floor.orders.items()
    }
    machines = {
        key: (it.removed, sum(row[2] for row in it.yields), sum(row[3] for row in it.yields))
        for key, it in stored.floor.machines.items()
    }
    return {
        "log": log,
        "orders": orders,
        "machines": machines,
        "tasks": sorted(task[:4] for task in stored.published.waiting),
    }


def lists_match_the_store(port: int, prefix: str, db: Path) -> bool:
    """Whether a new subscriber gets the lists that are stored, and those hold the stored plan."""
    with closing(sqlite3.connect(f"file:{db}?mode=ro", uri=True)) as connection:
        rows = connection.execute("SELECT subject, payload FROM retained WHERE channel = 'dispatch'").fetchall()
    with reading(db) as reader:
        stored = reader.state()
    lists = {machine: json.loads(payload) for machine, payload in rows}
    for machine, document in lists.items():
        planned = sorted(
            (task for task in stored.published.waiting if task.machine == machine), key=lambda it: it.start
        )
        listed = [(task["order"], task["lot"], task["operation"], task["quantity"]) for task in document["tasks"]]
        done = {
            (key, n, work.operation)
            for key, it in stored.floor.orders.items()
            for n, lot in it.lots.items()
            for work in lot.work
            if work.state != "waiting"
        }
        if stored.unanswered or listed != [task[:4] for task in planned if task.key not in done][:50]:
            return False
    with Observer(port, prefix) as late:
        late.wait_online()
        deadline = time.monotonic() + 1
        while late.lists() != lists and time.monotonic() < deadline:
            time.sleep(0.01)
        return late.lists() == lists


def run_with_kills(broker: Mosquitto, folder: Path, shop: Path, events: list[dict], kills: int, seed: int) -> dict:
    rng, size = random.Random(seed), -(-len(events) // (kills + 1))
    with AgentProcess(broker, folder, shop) as agent, Observer(broker.port, agent.prefix) as floor:
        floor.wait_online()
        in_flight = 0
        for number in range(kills + 1):
            part = events[number * size : (number + 1) * size]
            for event in part:
                floor.publish(event)
            if number == kills:
                break
            if rng.random() < 0.15:
                time.sleep(rng.uniform(0, 2))  # perhaps while it starts
            else:
                awaited = rng.choice(part[: len(part) // 4])["id"]
                until(lambda awaited=awaited: floor.results[awaited], "a result", 120)
                # A result comes just after a commit and its acknowledgements; the kill must fall anywhere in a turn.
                time.sleep(rng.uniform(0, 0.03))
            agent.kill()
            in_flight += not floor.results[part[-1]["id"]]
            agent.start()
        until(lambda: all(floor.results[event["id"]] for event in events), "every result", 120)
        until(lambda: lists_match_the_store(broker.port, agent.prefix, agent.db), "the lists to match the plan")
        result = outcome(agent.db)
        # The first answer may be sent again, and a redelivery adds a duplicate, but an event has one fate.
        fates = {
            key: {it["status"] for it in results} - {"duplicate"} for key, results in floor.results.items() if results
        }
        assert fates == {key: {status} for key, status in result["log"]}
        assert "Traceback" not in agent.log.read_text()
    redelivered = Counter(it["status"] for results in floor.results.values() for it in results)["duplicate"]
    return {"state": result, "kills_with_events_in_flight": in_flight, "redelivered": redelivered}
