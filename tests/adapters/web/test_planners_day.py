"""A planner's day in a real Chromium: each thing that the board can change, and taking all of it back."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.board import serve
from tests.desk import shop_of
from tests.pages import place_of, press
from tests.servers import until

START = (datetime.now(UTC) + timedelta(days=1)).replace(hour=6, minute=0, second=0, microsecond=0)
OPERATIONS = [
    {"id": "cut", "time": {"cell": 10}, "setup": 5, "attend": {"setup": "setter"}, "consumes": {"bar": 1}},
    {"id": "pack", "time": {"C": 5}},
]


def at(hours, form="%Y-%m-%dT%H:%M"):
    return (START + timedelta(hours=hours)).strftime(form)


@pytest.fixture
def api(plant):
    shop = shop_of(
        [{"id": "W1", "quantity": 6, "due": 300}, {"id": "W2", "quantity": 6, "due": 300, "pin": {"cut": "B"}}],
        machines=["A", {"id": "B", "groups": ["cell"]}, {"id": "C", "calendar": "days"}],
        operations=OPERATIONS,
        start=START.isoformat(),
        calendars=[{"id": "days", "shifts": [{"days": "mon-sun", "start": "06:00", "end": "22:00"}]}],
        operators=[{"id": "setter-1", "skills": ["setter"]}, {"id": "setter-2", "skills": ["setter"]}],
        materials=[{"id": "bar", "stock": 100}],
    )
    return serve(plant, shop)


def facts(plant):
    """All that the planner's forms can change."""

    def read(transactions):
        floor = transactions.planner.floor
        return {
            "orders": {key: (it.spec, it.paused, it.cancelled, len(it.lots)) for key, it in floor.orders.items()},
            "machines": {key: (it.spec, it.downtime, it.overtime) for key, it in floor.machines.items()},
            "overtime": dict(floor.overtime),
            "products": dict(floor.products),
            "absences": {key: it.absences for key, it in floor.operators.items()},
            "materials": {key: (it.stock, it.receipts) for key, it in floor.materials.items()},
            "locks": {key: [it[:4] for it in locks] for key, locks in floor.locks.items()},
        }

    return plant.daemon.agent.ask(read).result(10)


def task_of(api, order, operation):
    tasks = api.get("/api/plan").json()["tasks"]
    return next(it for it in tasks if (it["order"], it["operation"]) == (order, operation))


def send(page, **values):
    dialog = page.locator("dialog")
    for label, value in values.items():
        control = dialog.locator(f"[name={label}]")
        (control.select_option if control.evaluate("it => it.tagName") == "SELECT" else control.fill)(str(value))
    dialog.locator("[type=submit]").first.click()
    expect(dialog).to_have_count(0)


def change(page, form, subject=None, **values):
    press(page, "Change…")
    press(page, form)
    if subject:
        page.locator("dialog select").first.select_option(label=subject)
    send(page, **values)


def whole_plan(page):
    """The shop opens tomorrow, so the first view is mostly of the wait for that."""
    show = "(at) => import('/assets/board/page.js').then(({ board }) => board.gantt.view.show(at, at + 8 * 3600))"
    page.evaluate(show, START.timestamp())


def test_every_change_is_made_and_undone(plant, api, visit, tmp_path):
    page, morning = visit("/"), facts(plant)
    press(page, "Add an order")
    send(page, id="U1", quantity=4, priority="urgent", due=at(4), needs="W1")
    page.locator(".panel .line", has_text="U1").click()
    expect(page.locator(".detail")).to_contain_text("Parts1W1")
    press(page, "End the rush")
    send(page)
    press(page, "Edit")
    send(page, quantity=8, due=at(9))
    expect(page.locator(".detail")).to_contain_text("8 × P")
    press(page, "Split")
    send(page, quantity=3)
    expect(page.locator(".detail")).to_contain_text("lot 2")
    spec, *_ = facts(plant)["orders"]["U1"]
    assert (spec.priority, spec.quantity, spec.due.hour, spec.needs) == ("normal", 8, 15, ("W1",))

    change(page, "Cancel an order", "W2")
    change(page, "Book downtime", "A", **{"from": at(24), "until": at(26)})
    change(page, "Book overtime", "All on the calendar days", **{"from": at(16), "until": at(18)})
    change(page, "Book an absence", "setter-2", **{"from": at(0), "until": at(8)})
    change(page, "Expect a delivery", quantity=30, time=at(3), id="PO-1")
    expect(page.locator("button.cause")).to_contain_text("bar")
    change(page, "Receive a delivery", quantity=10)
    change(page, "Count the stock", stock=95.5)
    change(page, "Edit a machine", "B", groups="cell, spare", quality=90)
    press(page, "Change…")
    press(page, "Edit a routing")
    page.get_by_role("group", name="pack").get_by_label("C", exact=True).fill("7")
    press(page, "Add an operation")
    page.get_by_role("textbox", name="Operation").last.fill("mark")
    send(page)

    (sheet := tmp_path / "orders.csv").write_text("order,product,quantity\nW1,P,9\nN1,P,2\nN2,Q,1\n")
    press(page, "Upload")
    page.get_by_label("File").first.set_input_files(sheet)
    expect(page.locator(".preview")).to_contain_text("quantity goes from 6 to 9")
    expect(page.locator(".preview .chip")).to_have_text(["rejected", "updated", "new"])
    expect(page.locator(".preview")).to_contain_text("N1newP · × 2")
    assert "N1" not in facts(plant)["orders"]
    press(page, "Apply")
    expect(page.locator("dialog")).to_have_count(0)

    evening = facts(plant)
    assert {key: (spec.quantity, cancelled) for key, (spec, _, cancelled, _) in evening["orders"].items()} == {
        "W1": (9, False), "W2": (6, True), "U1": (8, False), "N1": (2, False),
    }  # fmt: skip
    assert evening["machines"]["A"][1] == ((24 * 60_000, 26 * 60_000),)
    assert evening["overtime"] == {"days": ((16 * 60_000, 18 * 60_000),)}
    assert [it[:2] for it in evening["absences"]["setter-2"]] == [(0, 8 * 60_000)]
    stock, (receipt,) = evening["materials"]["bar"]
    assert (stock, receipt.id, receipt.amount) == (95_500_000, "PO-1", 20_000_000)
    assert (evening["machines"]["B"][0].groups, evening["machines"]["B"][0].quality) == (("cell", "spare"), 0.9)
    cut, pack, mark = evening["products"]["P"].operations
    assert (cut, pack.time, mark.id) == (morning["products"]["P"].operations[0], {"C": 7}, "mark")

    page.get_by_role("tab", name="Events").click()
    undo = page.locator(".events").get_by_role("button", name="Undo")
    for left in range(14, 0, -1):
        expect(undo).to_have_count(left)
        undo.first.click()
    expect(undo).to_have_count(0)
    assert facts(plant) == morning
    # A second press on the same line at once is taken for a double click.
    page.wait_for_timeout(1000)
    page.get_by_role("button", name="Redo").last.click()
    until(lambda: "U1" in facts(plant)["orders"], "the order to be back")


def test_a_task_is_dragged_locked_and_let_go(plant, api, visit):
    page = visit("/")
    whole_plan(page)
    before = task_of(api, "W1", "cut")

    def drag(order, **where):
        origin, target = place_of(page, order, "cut"), place_of(page, order, "cut", **where)
        page.mouse.move(*origin)
        page.mouse.down()
        page.mouse.move(*target, steps=3)

    drag("W1", machine="C")
    expect(page.locator(".effect .bad")).to_contain_text("cut")
    page.keyboard.press("Escape")
    page.mouse.up()
    drag("W1", machine="B", minutes=240)
    expect(page.locator(".effect")).to_contain_text("Turning late: W1")
    assert (facts(plant)["locks"], task_of(api, "W1", "cut")) == ({}, before)
    page.mouse.up()
    expect(page.locator(".chosen")).to_contain_text("Locked to its machine and start")
    moved = task_of(api, "W1", "cut")
    assert (moved["machine"], moved["start"]) == ("B", before["start"] + 240)
    press(page, "Undo")
    until(lambda: not facts(plant)["locks"], "the lock to be taken back")

    page.locator(".chosen").get_by_role("button", name="Lock", exact=True).wait_for()
    press(page, "Move…")
    send(page, machine="A", start="")
    expect(page.locator(".chosen")).to_contain_text("Locked to its machine")
    assert facts(plant)["locks"] == {"W1": [(1, "cut", "A", None)]}
    press(page, "Unlock")
    until(lambda: not facts(plant)["locks"], "the lock to be lifted")


def test_the_keyboard_moves_locks_and_unlocks(plant, api, visit):
    page = visit("/")
    whole_plan(page)
    before = task_of(api, "W1", "cut")
    page.locator("canvas").focus()
    for key, chosen in (("Enter", "W1 cut"), ("ArrowDown", "W2 cut"), ("ArrowUp", "W1 cut")):
        page.keyboard.press(key)
        expect(page.locator(".spoken")).to_contain_text(chosen)
    for key in ("Enter", "ArrowDown", "Shift+ArrowRight", "Shift+ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator(".effect")).to_contain_text("W1 ends at")
    page.keyboard.press("Enter")
    expect(page.locator(".chosen")).to_contain_text("Locked")
    moved = task_of(api, "W1", "cut")
    assert moved["machine"] == "B"
    assert moved["start"] > before["start"] + 60
    page.keyboard.press("l")
    expect(page.locator(".chosen")).not_to_contain_text("Locked")
    page.keyboard.press("l")
    expect(page.locator(".chosen")).to_contain_text("Locked")
    assert facts(plant)["locks"] == {"W1": [(1, "cut", "B", task_of(api, "W1", "cut")["start"] * 1000)]}


def test_a_finger_pans_until_a_task_is_chosen_and_then_drags_it(plant, api, visit):
    page = visit("/")
    whole_plan(page)
    screen = page.context.new_cdp_session(page)

    def touch(*places):
        for kind, (x, y) in zip(["touchStart", *["touchMove"] * 9], places, strict=False):
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    x, y = place_of(page, "W1", "cut")
    touch((x, y), (x + 40, y), (x + 80, y))
    until(lambda: place_of(page, "W1", "cut")[0] > x + 30, "the view to pan")
    assert facts(plant)["locks"] == {}
    touch(place_of(page, "W1", "cut"))
    expect(page.locator(".chosen")).to_contain_text("W1 cut")
    touch(*(place_of(page, "W1", "cut", minutes=minutes) for minutes in (0, 60, 120)))
    expect(page.locator(".chosen")).to_contain_text("Locked")


def test_apply_stops_when_the_floor_has_moved_for_the_worse(plant, api, visit):
    page = visit("/")
    press(page, "Add an order")
    page.locator("[name=id]").fill("U1")
    press(page, "What if?")
    promised = page.locator(".promise b").inner_text()
    plant.floor.do("machine.down", machine="C", until=400)
    expect(page.locator(".outdated")).to_contain_text("The floor has moved since")
    press(page, "Apply")
    expect(page.locator(".outdated")).to_contain_text("Not applied")
    assert "U1" not in facts(plant)["orders"]
    expect(page.locator(".promise b")).not_to_have_text(promised)
    promised = page.locator(".promise b").inner_text()
    press(page, "Apply")
    expect(page.locator(".toast")).to_contain_text("Applied")
    page.get_by_role("tab", name="Orders").click()
    expect(page.locator(".panel .line", has_text="U1").locator(".side")).to_have_text(promised)


def test_a_lock_of_an_order_on_hold_is_shown_and_taken_off(plant, api, visit):
    plant.floor.do("task.locked", order="W2", operation="cut", machine="B", start=60)
    plant.floor.do("order.paused", order="W2")
    page = visit("/")
    expect(page.locator(".figures")).to_contain_text("without 1 on hold")
    page.locator(".panel .line", has_text="locked").click()
    expect(page.locator(".detail")).to_contain_text("Locked, but not planned1W2 cut")
    press(page, "Unlock")
    until(lambda: not facts(plant)["locks"], "the lock to go")
    page.get_by_role("tab", name="Events").click()
    expect(page.locator(".events .line", has_text="Task locked")).to_contain_text("07:00")


def test_forms_keep_others_edits_and_question_slips(plant, api, visit):
    page = visit("/")
    dialog = page.locator("dialog")

    def edit_beside_another(theirs, time):
        press(page, "Change…")
        press(page, "Edit a routing")
        page.get_by_role("group", name="pack").get_by_label("C", exact=True).fill(str(time))
        product = api.get("/board/definition?kind=product&id=P").json()
        product["operations"][theirs]["time"] = {("cell", "C")[theirs]: 3}
        plant.floor.do("product.defined", product=product)
        press(page, "Send")

    edit_beside_another(0, 7)
    expect(page.locator(".toast")).to_contain_text("Routing changed P")
    assert [it.time for it in facts(plant)["products"]["P"].operations] == [{"cell": 3}, {"C": 7}]
    edit_beside_another(1, 8)
    expect(dialog).to_contain_text("Somebody else has changed the same")
    press(page, "Cancel")
    page.get_by_role("tab", name="Events").click()
    expect(page.locator(".panel")).to_contain_text("pack time C 5 → 7")

    press(page, "Change…")
    press(page, "Book downtime")
    for hours, words in (((2, 1), "must be after"), ((-99, -98), "has passed. Press again")):
        for name, hour in zip(("from", "until"), hours, strict=True):
            dialog.locator(f"[name={name}]").fill(at(hour))
        press(page, "Send")
        expect(dialog).to_contain_text(words)
    send(page)
    expect(page.locator(".toast")).not_to_contain_text("+00:00")


def test_undo_asks_before_it_voids_reports_and_revives_no_refused_form(plant, api, visit):
    for key, status in (("first", "applied"), ("second", "rejected")):
        event = {"id": key, "type": "order.created", "order": {"id": "U2", "product": "P"}}
        assert api.post("/board/events", json=[event]).json()[0]["status"] == status
    plant.floor.do("task.started", order="U2", operation="cut", machine="B")
    page = visit("/")
    page.get_by_role("tab", name="Events").click()
    press(page, "Undo")
    expect(page.locator("dialog")).to_contain_text("These would no longer count1Task startedU2 cut")
    assert "U2" in facts(plant)["orders"]
    page.locator("dialog").get_by_role("button", name="Undo").click()
    until(lambda: "U2" not in facts(plant)["orders"], "the order to go")
