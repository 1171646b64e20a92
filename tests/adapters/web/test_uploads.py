"""Spreadsheets from the planner's page, and the list of events from which they are undone."""

from replan_adapters.web.uploads import MAX_UPLOAD_BYTES
from replan_solver.messages import Text
from tests.board import WITH_TOKENS, bearer, serve
from tests.desk import shop_of

ORDERS = b"order,product,quantity\nW1,P,3\nN1,P,2\n"


def upload(api, content=ORDERS, name="orders.csv", headers=None, **query):
    return api.post("/board/upload", params={"name": name, **query}, content=content, headers=headers)


def orders_of(api):
    return list(api.get("/api/state").json()["orders"])


def test_an_upload_is_previewed_applied_undone_and_applied_again(plant):
    api = serve(plant, shop_of(["W1"]))
    for turn in range(3):
        preview = upload(api).json()
        assert (preview["counts"], orders_of(api)) == ({"new": 1, "updated": 1}, ["W1"])
        assert upload(api, apply=True).json()["rows"] == preview["rows"]
        assert orders_of(api) == ["W1", "N1"]
        assert upload(api, apply=True).json()["counts"] == {"unchanged": 2}
        lines = api.get("/board/events").json()
        assert [(len(it["undo"]), len(it["redo"])) for it in lines] == [(2, 0), *[(0, 2)] * turn]
        undoing = [{"id": f"undo {key}", "type": "event.retracted", "event": key} for key in lines[0]["undo"]]
        api.post("/api/events", json=undoing)


def test_a_faulty_upload_is_refused_by_the_name_that_the_planner_knows(plant):
    api = serve(plant, shop_of(["W1"]))
    refused = upload(api, b"order,product,quantity\nN1,P,many\n", name="C:\\exports\\orders.csv")
    assert (refused.status_code, refused.json()["detail"][:10]) == (422, "orders.csv")
    for name, content in (("orders.xlsx", b"no workbook"), ("notes.pdf", b"%PDF"), ("", b""), ("orders.csv", b"")):
        assert upload(api, content, name).status_code == 422
    assert upload(api, date_order="sideways").status_code == 400
    assert upload(api, b"0" * (MAX_UPLOAD_BYTES + 1)).status_code == 413
    assert upload(api, language="zh").json()["rows"][1]["reason"] == Text("import.new").in_language("zh")


def test_only_a_planner_uploads_tries_and_locks(plant):
    api = serve(plant, shop_of(["W1"]), **WITH_TOKENS)
    lock = {"id": "e1", "type": "task.locked", "order": "W1", "operation": "cut", "machine": "B"}
    undo = {"id": "e2", "type": "event.retracted", "event": "e1"}
    for role, status in ((None, 401), ("viewer", 403), ("operator", 403), ("planner", 200)):
        headers = role and bearer(role)
        assert upload(api, headers=headers, apply=True).status_code == status
        for path in ("/board/what-if", "/api/events"):
            assert api.post(path, json=lock, headers=headers).status_code == status
        for path in ("/board/events", "/board/definition?kind=machine&id=A"):
            assert api.get(path, headers=headers).status_code == (200 if role else 401)
    assert api.post("/api/events", json=undo, headers=bearer("operator")).status_code == 422


def test_the_list_of_events_takes_whatever_was_sent(plant):
    api = serve(plant, shop_of(["W1"]))
    start = {"id": 7, "type": "task.started", "order": "W1", "operation": "cut", "machine": "A"}
    api.post("/api/events", json=[start, {"type": "machine.up"}, {"id": "odd", "type": "nothing", "note": "x" * 30000}])
    assert [it["status"] for it in api.get("/board/events").json()] == ["rejected", "rejected"]
    assert [it["undo"] for it in api.get("/board/events?reports=true").json()] == [[], [], ["7"]]
