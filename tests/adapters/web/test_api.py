"""The HTTP API of a real daemon."""

import json
import re
from datetime import datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from replan_adapters.web import schemas
from tests.board import RUSH, serve
from tests.desk import shop_of
from tests.servers import FLEXIBLE_LINE, ROOT, Mosquitto, Plant, replan, until


def metrics_of(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(it.name, *it.labels.values()): it.value for family in families for it in family.samples}


def test_the_plan_is_a_plan_file_and_agrees_with_the_lists(plant, tmp_path):
    api = serve(plant)
    plan = api.get("/api/plan").json()
    (tmp_path / "plan.json").write_text(json.dumps({"tasks": plan["tasks"]}))
    replan("check", FLEXIBLE_LINE, tmp_path / "plan.json")

    stamped = api.get("/api/plan", params={"times": "timestamps"}).json()["tasks"]
    assert [task for task in stamped if task["machine"] == "MT1"] == plant.floor.tasks("MT1")
    end = datetime.fromisoformat(plan["start"]) + timedelta(minutes=plan["tasks"][-1]["end"])
    assert abs(end - datetime.fromisoformat(stamped[-1]["end"])) < timedelta(milliseconds=2)
    assert api.get("/api/dispatch/MT1").json() == plant.floor.lists()["MT1"]


def test_an_event_is_on_disk_and_in_the_plan_when_it_is_answered(plant):
    api = serve(plant)
    assert "U1" not in api.get("/api/state").json()["orders"]
    assert api.post("/api/events", json=RUSH).json() == {"id": "e1", "status": "applied"}
    assert api.get("/api/history").json()["events"][0]["event"] == RUSH
    assert api.get("/api/state").json()["orders"]["U1"]["state"] == "planned"
    assert "U1" in {task["order"] for task in api.get("/api/plan").json()["tasks"]}
    until(lambda: plant.floor.tasks(order="U1") and plant.floor.results["e1"], "MQTT to hear of it")

    wrong = {"id": "e2", "type": "machine.down", "machine": "MT9"}
    assert [it["status"] for it in api.post("/api/events", json=[RUSH, wrong]).json()] == ["duplicate", "rejected"]
    assert api.post("/api/events", json=wrong | {"id": "e3"}).status_code == 422
    assert api.post("/api/events", json=[]).json() == []
    for body in (b"", b"[{", b"\xff\xfe", "{}".encode("utf-16")):
        answer = api.post("/api/events", content=body)
        assert (answer.status_code, answer.json()["status"]) == (400, "rejected")

    figures = metrics_of(api)
    assert figures["replan_events_total", "applied", "order.created"] == 1
    assert figures["replan_events_total", "rejected", "unknown"] == 4
    assert figures["replan_reaction_seconds_count",] == figures["replan_duplicate_events_total",] == 1
    assert figures["replan_replans_total",] == figures["replan_plan_version",] == 2
    assert figures["replan_backlog",] == 0


def test_history_comes_in_pages(plant):
    api = serve(plant)
    api.post(
        "/api/events", json=[{"id": n, "type": "quality.measured", "machine": "MT1", "scrap": 9} for n in range(5)]
    )
    first = api.get("/api/history", params={"limit": 3}).json()["events"]
    rest = api.get("/api/history", params={"before": first[-1]["seq"]}).json()["events"]
    assert [row["id"] for row in first + rest] == list("43210")

    plant.floor.do("machine.down", machine="MT1")
    plant.daemon.agent.submit_internal("quality.refreshed")
    trend = until(lambda: (it := api.get("/board/figures").json()["MT1"]["trend"])[-1] < 1 and it, "E_k to fall")
    assert trend[0] == 1
    rows = {of: api.get("/api/history", params={"of": of}).json()[of] for of in ("plans", "alerts", "quality")}
    assert rows["plans"][-1]["reason"] == "First plan"
    assert ("order.blocked", "TK13", None) in [(it["kind"], it["subject"], it["cleared"]) for it in rows["alerts"]]
    assert next(row["quality"] for row in rows["quality"] if row["machine"] == "MT1") == trend[-1]


def test_mistakes_are_named(plant):
    api = serve(plant, shop_of(["a/b?c"], machines=["saw/1 #2"]))
    assert api.get("/api/dispatch/saw%2F1%20%232").json()["machine"] == "saw/1 #2"
    assert api.get("/api/why-late", params={"order": "a/b?c"}).json()["chain"] == []
    for path, status, named in [
        ("/api/dispatch/saw", 404, "did you mean"),
        ("/api/why-late?order=W9", 404, "W9"),
        ("/api/why-late", 400, "order"),
        ("/api/history?limit=0", 400, "limit"),
        ("/api/history?before=99999999999999999999999", 400, "before"),
        ("/api/history?of=secrets", 400, "'events'"),
        ("/api/plan?times=x", 400, "times"),
    ]:
        answer = api.get(path)
        assert (answer.status_code, named in answer.json()["detail"]) == (status, True), answer.text
    assert api.post("/api/what-if", json={"id": "q", "events": []}).status_code == 400


@pytest.mark.parametrize(
    ("shop", "machines", "order", "product"),
    [
        (FLEXIBLE_LINE, ("MT1", "MT2"), "TK13", "P5"),
        (ROOT / "config/shops/whole-shop.yaml", ("lathe-1", "furnace"), "P1", "gear"),
    ],
)
def test_openapi_is_whole_and_true(plant, shop, machines, order, product):
    api = serve(plant, shop)
    text = api.get("/openapi.json").text
    document = json.loads(text)
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', text)) <= set(document["components"]["schemas"])
    example = document["paths"]["/api/what-if"]["post"]["requestBody"]["content"]["application/json"]["example"]
    example["events"][0]["order"]["product"] = product
    plant.floor.do("machine.down", machine=machines[0])
    task = api.get(f"/api/dispatch/{machines[1]}").json()["tasks"][-1]
    plant.floor.do("task.locked", **{key: task[key] for key in ("order", "lot", "operation", "machine")})
    for model, answer in [
        (schemas.WhatIf, api.post("/api/what-if", json=example)),
        (schemas.Plan, api.get("/api/plan")),
        (schemas.State, api.get("/api/state")),
        (schemas.DispatchList, api.get(f"/api/dispatch/{machines[1]}")),
        (schemas.WhyLate, api.get(f"/api/why-late?order={order}")),
        (schemas.Health, api.get("/healthz")),
    ]:
        assert model.model_validate_json(answer.text).model_dump(exclude_unset=True) == answer.json()


def test_health_follows_the_broker_and_the_board_works_without_it(tmp_path):
    with Mosquitto(tmp_path) as broker, (plant := Plant(broker, tmp_path)).floor:
        api = serve(plant)
        try:
            until(lambda: api.get("/healthz").status_code == 200, "health")
            broker.stop()
            until(lambda: api.get("/healthz").status_code == 503, "the loss to show")
            assert api.get("/healthz").json() == {"status": "failing", "agent": True, "broker": False}
            assert [value for key, value in metrics_of(api).items() if key[0] == "replan_link_up"] == [0]
            assert api.post("/api/events", json=RUSH).json()["status"] == "applied"
        finally:
            plant.stop()
