"""The pages of machines and operators in a real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.board import TOKENS, WITH_TOKENS, bearer, serve
from tests.desk import shop_of
from tests.pages import expect_state, press
from tests.servers import until

SAW_AND_MILL = [{"id": "saw", "time": {"S": 1}}, {"id": "mill", "time": {"M": 2}, "tool_set": "TS5"}]
MARKUP = '<img src=x onerror="window.ran=1">'


def line(orders, **more):
    return shop_of(orders, machines="SM", operations=SAW_AND_MILL, tool_sets=[{"id": "TS5"}], **more)


def listed(api, machine):
    """Order, lot, status and pieces of each task."""
    tasks = api.get(f"/api/dispatch/{machine}").json()["tasks"]
    return sorted((it["order"], it["lot"], it["status"], it["quantity"]) for it in tasks)


def events(api):
    return [it["event"] for it in api.get("/api/history").json()["events"][::-1]]


def entered(page, text):
    expect(page.locator("dialog")).to_have_count(0)
    expect(page.locator("footer")).to_contain_text(text)


def undo(page, text):
    press(page, "Undo…")
    expect(page.locator("dialog")).to_contain_text(text)
    press(page, "Undo it")
    expect(page.locator("dialog")).to_have_count(0)
    expect(page.locator("footer")).not_to_contain_text(text)


def count(page, label, pieces, place=0):
    page.get_by_role("spinbutton", name=label).nth(place).fill(str(pieces))


def scan(page, text):
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def test_a_shift_with_every_kind_of_entry_and_each_undone(plant, visit):
    api = serve(plant, line([{"id": "W1", "quantity": 20}]), **WITH_TOKENS)
    api.headers.update(bearer("viewer"))
    page = visit("/machines/M", "locked")
    page.get_by_label("Token").fill(TOKENS["operator"])
    press(page, "Sign in")
    expect_state(page, "live")
    press(page, "Who is here?")
    page.get_by_label("Name").fill("李伟")
    press(page, "Sign on")
    running, waiting = page.locator(".job.running"), page.locator(".job.waiting")

    def lists(*rows):
        shown = page.locator(".job, .queue tbody")
        expect(shown).to_have_count(len(rows))
        expect(running).to_have_count(sum(row[1] == "running" for row in rows))
        until(lambda: listed(api, "M") == [("W1", *row) for row in rows], f"the list {rows}")

    expect(waiting.locator(".tool")).to_contain_text("TS5Change tools first")
    expect(waiting.locator(".where")).to_contain_text("Not here yetWaits for saw on S")
    press(page, "Start…")
    expect(page.locator("dialog")).to_contain_text("Starting here skips saw")
    assert events(api) == []
    press(page, "Skip and start")
    lists((1, "running", 20))
    undo(page, "W1 mill started")
    lists((1, "waiting", 20))
    assert listed(api, "S") == [("W1", 1, "waiting", 20)]

    saw = {"order": "W1", "operation": "saw", "machine": "S"}
    plant.floor.do("task.started", **saw)
    expect(waiting.locator(".where")).to_contain_text("At saw on S")
    plant.floor.do("task.finished", **saw)
    expect(waiting.locator(".where")).to_have_text("The lot is here")
    press(page, "Start work")
    lists((1, "running", 20))

    press(page, "So far…")
    count(page, "Good", 5)
    press(page, "Report")
    expect(running).to_contain_text("5 good, 0 scrap")
    assert [events(api)[-1][name] for name in ("type", "good", "operator")] == ["task.progress", 5, "李伟"]

    press(page, "Scrap…")
    press(page, "+1 Pieces to scrap")
    page.get_by_label("Tool breakage").check()
    press(page, "Scrap them, and make 2 again")
    entered(page, "2 scrapped (Tool breakage)")
    lists((1, "running", 20), (2, "waiting", 2))
    assert [events(api)[-1].get(name) for name in ("good", "scrap", "reason")] == [None, 2, "Tool breakage"]
    expect(running).to_contain_text("5 good, 2 scrap")
    expect(waiting).to_contain_class("marked")
    press(page, "Seen")
    expect(page.locator(".marked")).to_have_count(0)
    undo(page, "scrapped")
    lists((1, "running", 20))

    press(page, "Rework…")
    count(page, "Pieces to rework", 3)
    page.get_by_label("Back to").select_option("saw")
    page.get_by_label("Other").check()
    page.get_by_label("Reason", exact=True).fill("burr")
    press(page, "Send 3 back to saw")
    lists((1, "running", 17), (2, "waiting", 3))
    assert listed(api, "S") == [("W1", 2, "waiting", 3)]
    undo(page, "sent back")
    lists((1, "running", 20))

    press(page, "Set aside…")
    count(page, "Good", 6)
    press(page, "Set aside")
    lists((1, "waiting", 14))
    undo(page, "set aside: 6 good")
    lists((1, "running", 20))

    press(page, "Report a breakdown")
    page.get_by_label("What is wrong?").fill("belt")
    page.get_by_label("For how long?").select_option("3600")
    count(page, "Good", 9)
    press(page, "Report")
    expect(page.locator(".notice.down")).to_contain_text(re.compile("down until .*belt"))
    lists((1, "waiting", 11))
    press(page, "It runs again")
    expect(page.get_by_role("button", name="Start work")).to_be_visible()
    page.reload()
    undo(page, "runs again")
    undo(page, "has broken down")
    lists((1, "running", 20))
    undo(page, "so far: 5 good")
    expect(running).not_to_contain_text("good")

    plant.floor.do("task.progress", order="W1", operation="mill", machine="M", scrap=1)
    press(page, "Finish…")
    expect(page.get_by_role("spinbutton", name="Good")).to_have_value("19")
    press(page, "+1 Scrap")
    page.get_by_label("Surface defect").check()
    press(page, "Finish work, and make 1 again")
    lists((2, "waiting", 2))
    order = api.get("/api/state").json()["orders"]["W1"]
    assert (order["good"], order["scrap"]) == (18, 2)
    undo(page, "finished: 18 good, 2 scrap")
    lists((1, "running", 20), (2, "waiting", 1))


def test_eight_of_twenty_orders_nothing_again_unasked(plant, visit):
    api = serve(plant, shop_of([{"id": "W1", "quantity": 20}], machines="A"))
    page = visit("/machines/A")
    press(page, "Start work")
    press(page, "Finish…")
    count(page, "Good", 8)
    press(page, "Finish work")
    expect(page.locator("dialog")).to_contain_text("What about the other 12 of 20?")
    assert [event["type"] for event in events(api)] == ["task.started"]
    page.get_by_label("Lost: make them again").check()
    press(page, "Finish work, and make 12 again")
    expect(page.locator(".job.waiting")).to_contain_text("lot 2")
    assert listed(api, "A") == [("W1", 2, "waiting", 12)]
    undo(page, "finished")

    press(page, "Finish…")
    count(page, "Good", 8)
    page.get_by_label("Still to do").check()
    press(page, "Set aside")
    expect(page.locator(".job.waiting")).to_contain_text("8 done before")
    assert listed(api, "A") == [("W1", 1, "waiting", 12)]
    press(page, "Start work")
    press(page, "Finish…")
    press(page, "Finish work")
    expect(page.locator("main")).to_contain_text("No work is planned")
    order = api.get("/api/state").json()["orders"]["W1"]
    assert (order["state"], order["good"], order["scrap"]) == ("done", 20, 0)


def test_a_dialog_goes_on_from_what_others_report_while_it_is_open(plant, visit):
    operations = [{"id": "cut", "time": {"A": 1}}, {"id": "pack", "time": {"B": 1}}]
    api = serve(plant, shop_of([{"id": "W1", "quantity": 20}], operations=operations))
    cut = {"order": "W1", "lot": 1, "operation": "cut", "machine": "A"}
    plant.floor.do("task.progress", **cut, good=8)
    page = visit("/machines/A")
    running, dialog = page.locator(".job.running"), page.locator("dialog")
    press(page, "Scrap…")
    page.get_by_label("Setup piece").check()
    plant.floor.do("task.progress", **cut, good=12, scrap=2)
    press(page, "Scrap them, and make 1 again")
    expect(running).to_contain_text("12 good, 3 scrap")

    press(page, "Rework…")
    count(page, "Pieces to rework", 4)
    page.get_by_label("Setup piece").check()
    press(page, "Send 4 back to cut")
    expect(running).to_contain_text("168 good, 3 scrap · 4 to another lot")
    press(page, "Finish…")
    expect(page.get_by_role("spinbutton", name="Good")).to_have_value("13")
    plant.floor.do("task.progress", **cut, scrap=4)
    press(page, "Finish work")
    expect(dialog).to_contain_text("Reported meanwhile: 8 good, 4 scrap")
    press(page, "Finish work")
    entered(page, "finished: 12 good, 4 scrap")
    until(lambda: sorted(row[3] for row in listed(api, "B")) == [4, 4, 12], "twenty pieces to pack")
    press(page, "中文")
    expect(page.locator("footer")).to_contain_text("废品 4")


def test_the_planner_undoes_a_breakdown_with_its_counts(plant, visit):
    api = serve(plant, shop_of([{"id": "W1", "quantity": 20}], machines="A"))
    plant.floor.do("task.started", order="W1", operation="cut", machine="A")
    page = visit("/machines/A")
    press(page, "Report a breakdown")
    count(page, "Good", 9)
    press(page, "Report")
    entered(page, "has broken down")
    (line,) = api.get("/board/events").json()
    assert (line["event"]["type"], [it["good"] for it in line["others"]]) == ("machine.down", [9])
    assert api.get("/board/events?reports=true").json()[:-1] == [line]
    api.post("/board/events", json=[{"id": f"u{it}", "type": "event.retracted", "event": it} for it in line["undo"]])
    expect(page.locator("footer")).to_be_empty()
    expect(page.locator(".job.running")).not_to_contain_text("good")


def test_an_entry_whose_answer_was_lost_counts_once(plant, visit):
    api = serve(plant, shop_of([{"id": "W1", "quantity": 20}], machines="A"))
    plant.floor.do("task.started", order="W1", operation="cut", machine="A")
    page = visit("/machines/A")
    page.route("**/board/events", lambda route: route.fetch() and route.abort())
    press(page, "Rework…")
    page.get_by_label("Surface defect").check()
    press(page, "Send 1 back to cut")
    expect(page.locator("footer")).to_contain_text("No answer came")
    page.unroute("**/board/events")
    press(page, "Send 1 back to cut")
    expect(page.locator("footer")).not_to_contain_text("No answer came")
    assert [event["type"] for event in events(api)] == ["task.started", "lot.split"]


def test_a_scanner_starts_and_finds_tasks_by_the_printed_codes(plant, visit):
    orders = [{"id": "齿轮-1", "priority": "high", "pin": {"cut": "A"}}, {"id": "W2", "pin": {"cut": "A"}}]
    orders += [{"id": "W3", "tags": ["E2001"], "pin": {"cut": "B"}}]
    api = serve(plant, shop_of(orders, operators=[{"id": "王芳", "tags": ["B-17"]}]))
    page = visit("/machines/A")
    page.emulate_media(media="print")
    expect(page.locator("button:visible")).to_have_count(0)
    expect(page.locator(".barcode svg:visible")).to_have_count(2)
    first, second = page.locator(".barcode").all_inner_texts()
    page.emulate_media(media="screen")

    scan(page, "B-17")
    expect(page.locator("button.who")).to_have_text("王芳")
    scan(page, first)
    entered(page, "齿轮-1 cut started")
    scan(page, first)
    assert events(api)[-1]["operator"] == "王芳"
    scan(page, second)
    expect(page.locator("dialog")).to_contain_text(re.compile("Start W2 cut?.*Other work is still running"))
    page.get_by_role("button", name="Start work").focus()
    scan(page, second)
    press(page, "Cancel")
    page.get_by_label("Scan or type").fill("齿轮-1")
    page.keyboard.press("Enter")
    page.get_by_role("spinbutton", name="Good").focus()
    # The times are a scanner's, however slow this computer is.
    page.evaluate("Object.defineProperty(KeyboardEvent.prototype, 'timeStamp', {value: 0, configurable: true})")
    scan(page, "0")
    page.evaluate("delete KeyboardEvent.prototype.timeStamp")
    expect(page.get_by_role("spinbutton", name="Good")).to_have_value("1")
    press(page, "Finish work")
    entered(page, "齿轮-1 cut finished")
    scan(page, "E2001")
    expect(page.locator("dialog")).to_contain_text("E2001 is not on this listW3 cutB")
    press(page, "Cancel")
    scan(page, "W9")
    expect(page.locator(".toast")).to_have_text("No open task has the code or order W9")
    scan(page, "w2")
    entered(page, "W2 cut started")
    assert [event["type"] for event in events(api)] == ["task.started", "task.finished", "task.started"]


def test_an_ovens_load_starts_and_finishes_together(plant, visit):
    harden = [{"id": "harden", "time": {"H": 0}, "time_per_lot": 120}]
    orders = [{"id": name, "quantity": 4} for name in ("W1", "W2")]
    api = serve(plant, shop_of(orders, machines=[{"id": "H", "batch_size": 10}], operations=harden))
    page = visit("/machines/H")
    expect(page.locator(".job")).to_contain_text(re.compile("One load of 2 lots.*Pieces8room for 10"))
    press(page, "Start the load")
    expect(page.locator(".job.running li")).to_have_count(2)
    press(page, "Finish…")
    count(page, "Scrap", 1, place=1)
    page.get_by_role("radio", name="Surface defect").check()
    press(page, "Finish work, and make 1 again")
    expect(page.locator(".job.waiting")).to_contain_text("lot 2")
    orders = api.get("/api/state").json()["orders"].values()
    assert sorted((order["good"], order["scrap"]) for order in orders) == [(3, 1), (4, 0)]
    undo(page, "finished")
    expect(page.locator(".job.running li")).to_have_count(2)
    undo(page, "started")
    expect(page.locator(".job.waiting li")).to_have_count(2)
    scan(page, "W1")
    page.get_by_label("W2 harden").uncheck()
    press(page, "Start work")
    entered(page, "W1 harden started")
    assert [row[0] for row in listed(api, "H") if row[2] == "running"] == ["W1"]


def test_an_unlimited_machine_lists_all_that_is_out(plant, visit):
    plate = [{"id": "plate", "time": {"X": 0}, "time_per_lot": 3000}]
    names = [f"W{number}" for number in range(62)]
    api = serve(plant, shop_of(names, machines=[{"id": "X", "unlimited": True}], operations=plate))
    starts = [{"id": it, "type": "task.started", "order": it, "operation": "plate", "machine": "X"} for it in names]
    api.post("/api/events", json=starts[:60])
    page = visit("/machines/X")
    out = page.locator(".queue.running tbody")
    expect(out).to_have_count(60)
    page.locator(".queue.waiting").get_by_role("button", name="Start work").last.click()
    expect(out).to_have_count(61)
    scan(page, "W41")
    press(page, "Finish work")
    expect(out).to_have_count(60)
    assert api.get("/api/state").json()["orders"]["W41"]["state"] == "done"


def test_an_operator_has_a_list_and_the_machine_says_who_attends(plant, visit):
    operations = [{"id": "cut", "time": {"A": 10}, "setup": 5, "attend": {"setup": "setter", "work": "turner"}}]
    operators = [{"id": MARKUP, "skills": ["setter"]}, {"id": "王/芳", "skills": ["turner"]}]
    api = serve(plant, shop_of([MARKUP], machines="A", operations=operations, operators=operators))
    page = visit("/machines/A")
    expect(page.locator(".person")).to_have_text([f"Setup{MARKUP}", "Work王/芳"])
    assert page.evaluate("[window.ran, document.images.length]") == [None, 1]
    page.get_by_role("link", name="王/芳").click()
    expect(page.locator(".job .machine")).to_have_text("A")
    expect(page.locator(".job .own")).to_have_text(re.compile(r"^Work.*\d\d:\d\d–\d\d:\d\d$"))
    press(page, "Start work")
    expect(page.locator(".job.running")).to_be_visible()
    assert [events(api)[-1][name] for name in ("machine", "operator")] == ["A", "王/芳"]
    undo(page, "started")
    plant.floor.do("operator.absent", operator="王/芳")
    expect(page.locator(".notice.absent")).to_have_text("Booked as absent")


@pytest.mark.parametrize(("kind", "known"), [("machine", "A"), ("operator", "Li")])
def test_unknown_names_lead_to_known_ones(plant, visit, kind, known):
    api = serve(plant, shop_of(operators=[{"id": "Li"}]))
    assert api.get(f"/{kind}s/Z").status_code == 404
    page = visit(f"/{kind}s/Z")
    expect(page.locator("main")).to_contain_text(f"There is no {kind} Z")
    page.get_by_role("link", name=known, exact=True).click()
    expect(page.locator(".heading h2")).to_have_text(known)


def test_an_operator_cannot_undo_a_planners_decision_and_lists_need_a_token(plant):
    api = serve(plant, shop_of(["W1"]), **WITH_TOKENS)
    api.headers.update(bearer("operator"))
    planned = plant.floor.do("task.locked", order="W1", operation="cut", machine="A")
    undone = api.post("/api/events", json={"id": "u", "type": "event.retracted", "event": planned["id"]})
    assert undone.json()["code"] == "retraction.not_own"
    for path in ("/board/list?machine=A", "/board/operator?operator=A", "/board/scan?text=W1", "/board/choices"):
        assert api.get(path, headers={"authorization": ""}).status_code == 401
