"""The daemon against a real Mosquitto, on the flexible line."""

import json
import signal
import subprocess

import pytest

from tests.desk import shop_of
from tests.servers import FLEXIBLE_LINE, REPLAN, Mosquitto, Observer, Plant, free_port, on_both_brokers, replan, until


def names(tasks):
    return [(task["order"], task["operation"]) for task in tasks]


def report(floor, what, task):
    return floor.do(f"task.{what}", **{name: task[name] for name in ("order", "lot", "operation", "machine")})


@on_both_brokers
def test_an_urgent_order_goes_ahead_of_waiting_normal_work(plant):
    floor = plant.start()
    floor.do("order.created", order={"id": "U", "product": "P3", "priority": "urgent"})
    (task,) = until(lambda: floor.tasks(order="U"))
    document = floor.lists()[task["machine"]]
    assert document["tasks"][0] == task
    assert "normal" in {other["priority"] for other in document["tasks"]}
    assert "Urgent order U arrived" in document["reason"]
    assert (task["status"], task["product"], task["tool_set"], task["due"]) == ("waiting", "P3", "TS2", None)


def test_a_removed_machine_loses_its_work_and_orders_pinned_to_it_are_blocked(plant):
    floor = plant.start()
    before = set(names(floor.tasks()))
    floor.do("machine.removed", machine="MT1")
    blocked = until(lambda: floor.last("plan")["blocked"])
    assert (floor.tasks("MT1"), floor.lists()["MT1"]["state"]) == ([], "removed")
    assert before - set(names(floor.tasks())) == {("TK3", "mill"), ("TK13", "mill")}
    reason = "mill is pinned to MT1: MT1 is removed"
    assert [(it["order"], it["reason"]) for it in blocked] == [("TK3", reason), ("TK13", reason)]
    until(lambda: len(floor.alerts("order.blocked")) == 2)
    assert plant.status()["orders"]["TK3"]["state"] == "blocked"


def test_an_added_machine_gets_work(plant):
    floor = plant.start()
    floor.do("machine.added", machine={"id": "MT5", "groups": ["5-axis"]})
    assert until(lambda: floor.tasks("MT5"))


def test_a_paused_order_leaves_and_returns(plant):
    floor = plant.start()
    floor.do("order.paused", order="TK2")
    until(lambda: not floor.tasks(order="TK2"))
    floor.do("order.resumed", order="TK2")
    until(lambda: len(floor.tasks(order="TK2")) == 2)


def test_a_started_task_stays_put(plant):
    floor = plant.start(search_time="0.05s")
    task = floor.tasks("MT1")[0]
    report(floor, "started", task)
    running = until(lambda: [it for it in floor.tasks("MT1") if it["status"] == "running"])
    floor.do("order.created", order={"id": "U", "product": "P3", "priority": "urgent", "pin": {"mill": "MT1"}})
    until(lambda: floor.tasks(order="U"))
    assert floor.tasks("MT1")[:1] == running
    assert names(floor.tasks("MT1")[:2]) == [(task["order"], "mill"), ("U", "mill")]


@on_both_brokers
def test_a_repeated_id_changes_nothing(plant):
    floor = plant.start()
    floor.do("order.paused", id="once", order="TK1")
    floor.do("order.resumed", order="TK1")
    until(lambda: floor.last("plan")["plan_version"] == 3)
    assert floor.send("order.paused", id="once", order="TK1") == {"id": "once", "status": "duplicate"}
    status = plant.status()
    assert (status["events"], status["plan_version"], status["orders"]["TK1"]["state"]) == (2, 3, "planned")


@on_both_brokers
def test_a_late_subscriber_gets_the_current_lists(plant):
    floor = plant.start()
    floor.do("order.cancelled", order="TK1")
    until(lambda: floor.last("plan")["plan_version"] == 2)
    with Observer(plant.mosquitto.port, plant.prefix) as late:
        until(lambda: late.lists() == floor.lists() and late.last("plan") == floor.last("plan"))
        assert not late.heard["results"]


@on_both_brokers
def test_a_restart_keeps_the_state_and_takes_in_what_came_meanwhile(plant):
    floor = plant.start()
    floor.do("order.paused", id="before", order="TK1")
    floor.do("machine.removed", machine="MT2")
    until(lambda: floor.last("plan")["plan_version"] == 3)
    lists = floor.lists()
    assert (plant.restart().lists(), floor.last("plan")["plan_version"]) == (lists, 3)
    plant.stop()
    floor.publish({"id": "meanwhile", "type": "order.resumed", "order": "TK1"}).wait_for_publish()
    plant.start()
    until(lambda: floor.tasks(order="TK1"))
    assert floor.send("order.paused", id="before", order="TK1")["status"] == "duplicate"


def test_an_edited_shop_file_is_taken_up_and_brings_nothing_back(plant):
    floor = plant.start(shop_of(["done", "open"], machines=["A", "B", "C"]))
    report(floor, "finished", floor.tasks(order="done")[0])
    floor.do("machine.removed", machine="B")
    slower = [{"id": "cut", "time": {"cell": 30}}]
    plant.restart(shop_of(["done", "open", "new"], machines=["B", "C", "D"], operations=slower))
    status = plant.status()
    assert {key: it["state"] for key, it in status["orders"].items()} == {
        "done": "done",
        "open": "planned",
        "new": "planned",
    }
    assert [key for key, it in status["machines"].items() if it["state"] != "removed"] == ["C", "D"]
    assert 30 <= status["measures"]["makespan"] < 31


@on_both_brokers
def test_bad_messages_are_answered_and_kept_and_stop_nothing(plant):
    floor = plant.start()
    bad = [b"{", b"\xff\xfe", b"[" * 100_000, b"7", b'{"type": "order.paused"}', b'{"id": "\\ud800"}']
    for payload in bad * 5:
        floor.publish(payload, "events/mes")
    floor.publish([{"id": "a", "type": "nonsense"}, {"id": 7, "type": "order.paused", "order": "TK1"}])
    assert until(lambda: floor.results[7]) == [{"id": 7, "status": "applied"}]
    assert [result["status"] for result in floor.results[None] + floor.results["a"]] == ["rejected"] * 31
    assert all(result["reason"] for result in floor.results[None])
    assert plant.status()["events"] == 32


@on_both_brokers
def test_an_id_stays_one_level_of_a_topic(plant):
    floor = plant.start(shop_of(["W"], machines=["a/b+#%"]))
    assert floor.last("dispatch/a%2Fb%2B%23%25")["machine"] == "a/b+#%"


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_both_versions_of_mqtt_keep_events_for_an_absent_agent(plant, protocol):
    floor = plant.start(mqtt={"protocol": protocol})
    plant.stop()
    floor.publish({"id": "kept", "type": "order.paused", "order": "TK1"}).wait_for_publish()
    plant.start(mqtt={"protocol": protocol})
    assert until(lambda: floor.results["kept"]) == [{"id": "kept", "status": "applied"}]


def test_the_commands_work_together_and_sigterm_stops_cleanly(tmp_path):
    config = tmp_path / "replan.toml"
    config.write_text(f'http = "off"\nfirst_search_time = "0.1s"\n[mqtt]\nembedded_port = {free_port()}\n')
    command = [*REPLAN, "run", config, "--shop", FLEXIBLE_LINE, "--log-format", "json"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=tmp_path) as agent:
        try:
            messages = []
            while not any(message.startswith("Online") for message in messages):
                messages.append(json.loads(agent.stderr.readline())["message"])
            assert "for trying out" in messages[0]
            sent = replan("send", "order.created", "order.id=007", "order.product=P1", "--config", config)
            assert json.loads(sent.stdout)["status"] == "applied"
            assert "unknown order" in replan("send", "order.paused", "order=7", "--config", config, status=2).stdout
            with subprocess.Popen(
                [*REPLAN, "watch", "MT1", "--config", config], stdout=subprocess.PIPE, text=True
            ) as watch:
                assert "MT1 (idle), plan" in watch.stdout.readline()
                watch.terminate()
            assert "another agent" in replan("run", config, cwd=tmp_path, status=2).stderr
        finally:
            agent.send_signal(signal.SIGTERM)
        assert agent.wait(30) == 0
    assert "21 planned" in replan("status", cwd=tmp_path).stdout


@on_both_brokers
def test_a_terminal_may_report_work_but_not_change_orders(plant):
    floor = plant.start()
    events = [
        {"id": "a", "type": "order.cancelled", "order": "TK1"},
        {"id": "b", "type": "machine.down", "machine": "MT1"},
    ]
    floor.publish(events, "events/terminal/MT1")
    assert until(lambda: floor.results["b"])[0]["status"] == "applied"
    assert "a terminal may report work" in floor.results["a"][0]["reason"]


def test_a_large_exchange_goes_through_websockets(tmp_path):
    port = free_port()
    with Mosquitto(
        tmp_path, f"allow_anonymous true\nlistener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n"
    ) as broker:
        plant = Plant(broker, tmp_path)
        with plant.floor as floor:
            plant.start(broker=f"ws://127.0.0.1:{port}")
            floor.publish(
                [
                    {"id": n, "type": "order.created", "order": {"id": n, "product": "P4"}, "source": "x" * 900}
                    for n in range(300)
                ]
            )
            until(lambda: len(floor.heard["results"]) == 300, "every result")
            until(lambda: any(len(it["tasks"]) == 50 for it in floor.lists().values()), "a full list")
            plant.stop()
