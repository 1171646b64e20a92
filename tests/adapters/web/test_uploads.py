"""Spreadsheets from the planner's page, and the list of events from which they are undone."""

import re

from replan_adapters.web.uploads import MAX_UPLOAD_BYTES
from replan_solver.messages import Text, as_text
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


def test_a_preview_says_which_due_dates_would_go(plant):
    api = serve(plant, shop_of([{"id": "W1", "due": 1}]))
    preview = upload(api, b"order,product,due\nW1,P,\n").json()
    assert (preview["undated"], preview["turn_on_time"]) == (["W1"], [])


def test_a_long_upload_is_undone_by_one_message(plant):
    api = serve(plant, shop_of(["W1"]), search_time=0)
    upload(api, b"order,product\n" + b"".join(b"N%d,P\n" % number for number in range(400)), apply=True)
    (line,) = api.get("/board/events").json()
    undoing = [{"id": f"undo {key}", "type": "event.retracted", "event": key} for key in line["undo"]]
    assert (api.post("/board/undoing", json=undoing).json()["count"], len(orders_of(api))) == (0, 401)
    assert {it["status"] for it in api.post("/board/events", json=undoing).json()} == {"applied"}
    assert orders_of(api) == ["W1"]


def test_a_faulty_upload_is_refused_by_the_name_that_the_planner_knows(plant):
    api = serve(plant, shop_of(["W1"]))
    refused = upload(api, b"order,product,quantity\nN1,P,many\n", name="C:\\exports\\orders.csv")
    assert (refused.status_code, refused.json()["detail"][:10]) == (422, "orders.csv")
    for name, content in (("orders.xlsx", b"no workbook"), ("notes.pdf", b"%PDF"), ("", b""), ("orders.csv", b"")):
        assert upload(api, content, name).status_code == 422
    assert upload(api, date_order="sideways").status_code == 400
    assert upload(api, b"0" * (MAX_UPLOAD_BYTES + 1)).status_code == 413
    assert upload(api, language="zh").json()["rows"][1]["reason"] == Text("import.new").in_language("zh")


def test_what_is_wrong_with_a_file_is_said_in_chinese_too(plant):
    api = serve(plant, shop_of(["W1"]))
    faulty = {
        "订单,产品,数量,交期\n甲,P,很多,\n乙,,1,\n丙,P,1,明天\n丙,P,1,\n丙,P,1,": "第 2 行，C 列（数量）：应为整数",
        "订单,产品,数量\n甲,P,0": "第 2 行，C 列（数量）：",
        "订单,数量\n甲,1": "没有“产品”",
        '订单,产品\n"甲,P': "没有在单元格结束处闭合",
    }
    for content, words in faulty.items():
        said = as_text(upload(api, content.encode(), "订单.csv").json()).in_language("zh")
        assert (words in said, said[:6], re.findall("[a-z]+ [a-z]+", said)) == (True, "订单.csv", []), said
    assert "已跳过的列" in upload(api, "订单,产品,备注\n甲,P,无".encode(), language="zh").json()["notes"][0]


def test_only_a_planner_uploads_tries_and_locks(plant):
    api = serve(plant, shop_of(["W1"]), **WITH_TOKENS)
    lock = {"id": "e1", "type": "task.locked", "order": "W1", "operation": "cut", "machine": "B"}
    undo = {"id": "e2", "type": "event.retracted", "event": "e1"}
    for role, status in ((None, 401), ("viewer", 403), ("operator", 403), ("planner", 200)):
        headers = role and bearer(role)
        assert upload(api, headers=headers, apply=True).status_code == status
        for path in ("/board/what-if", "/board/undoing", "/board/events", "/api/events"):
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
