import json

from tests.desk import shop_of
from tests.servers import replan, until


def test_a_past_moment_is_rebuilt_with_the_plan_that_was_published(plant):
    floor = plant.start()
    floor.do("order.paused", order="TK1")
    then = until(lambda: floor.last("plan")["plan_version"] == 2 and floor.last("plan"))
    published = {(task["order"], task["operation"], task["machine"]) for task in floor.tasks()}
    floor.do("order.resumed", order="TK1")
    floor.do("machine.removed", machine="MT1")
    until(lambda: floor.last("plan")["blocked"])

    past = json.loads(replan("replay", "--db", plant.db, "--plan", 2, "--json").stdout)
    assert (past["events"], past["orders"]["TK1"]["state"], past["machines"]["MT1"]["state"]) == (1, "paused", "idle")
    assert {(task["order"], task["operation"], task["machine"]) for task in past["tasks"]} == published
    assert past["plans"][-1] == {name: then[name] for name in ("plan_version", "time", "reason", "code", "params")}
    assert json.loads(replan("replay", plant.db, "--json").stdout)["orders"] == plant.status()["orders"]
    assert "reaches back only to" in replan("replay", plant.db, "--at", "2020-01-01", status=2).stderr


def test_a_file_of_events_runs_in_its_own_time(tmp_path):
    (tmp_path / "shop.json").write_text(json.dumps(shop_of(["W"], machines=["A"])))
    task = {"order": "W", "operation": "cut", "machine": "A"}
    events = [
        {"id": "1", "type": "task.started", "time": "2026-03-02T08:00:00Z", **task},
        {"id": "2", "type": "order.created", "time": "2026-03-02T08:05:00Z", "order": {"id": "N", "product": "P"}},
        {"id": "2", "type": "order.cancelled", "order": "N"},
        {"id": "3", "type": "order.paused", "order": "nobody"},
        {"id": "4", "type": "task.finished", "time": "2026-03-02T08:30:00Z", **task},
    ]
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    end = json.loads(replan("replay", "shop.json", "events.jsonl", "--json", cwd=tmp_path).stdout)
    assert [result["status"] for result in end["results"]] == ["applied", "applied", "duplicate", "rejected", "applied"]
    assert (end["orders"]["W"]["state"], end["orders"]["N"]["end"]) == ("done", "2026-03-02T08:40:00.000+00:00")
    assert (
        "W cut (running), N cut (08:10)"
        in replan("replay", "shop.json", "events.jsonl", "--at", "2026-03-02T08:06", cwd=tmp_path).stdout
    )
