"""The pages in a real Chromium, with a real broker and daemon."""

import re
from importlib.resources import files

from playwright.sync_api import expect

from replan_solver.messages import Text, as_text
from tests.board import RUSH, TOKENS, WITH_TOKENS, serve
from tests.desk import Desk, shop_of
from tests.pages import expect_state, press
from tests.servers import free_port, until

MARKUP = '<img src=x onerror="window.ran=1">'
ASSETS = files("replan_adapters.web") / "assets"
URGENT_PIXELS = """() => {
  const canvas = document.querySelector("canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return new Uint32Array(data.buffer).filter((pixel) => pixel === 0xff2b82f9).length;
}"""


def test_an_mqtt_event_changes_the_open_gantt(plant, visit):
    serve(plant, shop_of(["W1", "W2"]))
    page = visit("/")
    page.evaluate("window.sameDocument = true")
    assert page.evaluate(URGENT_PIXELS) == 0
    plant.floor.do("order.created", order={"id": "U1", "product": "P", "priority": "urgent"})
    until(lambda: page.evaluate(URGENT_PIXELS) > 1000, "the urgent order's bar")
    page.get_by_role("button", name="Urgent order U1 arrived").click()
    expect(page.locator(".moves")).to_contain_text("U1 cutnew")
    assert page.evaluate("window.sameDocument")

    width = page.evaluate(URGENT_PIXELS)
    press(page, "Zoom out")
    until(lambda: 0 < page.evaluate(URGENT_PIXELS) < 0.8 * width, "the bar to shrink")
    page.mouse.move(800, page.locator("canvas").bounding_box()["y"] + 20)
    page.mouse.down()
    page.mouse.move(10, 500, steps=3)
    page.mouse.up()
    until(lambda: page.evaluate(URGENT_PIXELS) == 0, "the bar to leave the view")


def test_a_what_if_is_dropped_and_another_applied(plant, visit):
    api = serve(plant, shop_of([{"id": "W1", "due": 25, "release": 5}], machines="A"))
    page = visit("/")
    for order, decision in (("U1", "Drop"), ("U2", "Apply")):
        press(page, "Add an order")
        page.get_by_role("textbox", name="Order", exact=True).fill(order)
        page.get_by_label("Priority").select_option("urgent")
        page.get_by_label("Quantity").fill("3")
        press(page, "What if?")
        expect(page.locator(".promise")).to_contain_text(f"{order} would be finished at")
        expect(page.locator(".what-if")).to_contain_text("Would turn late1W115 min late")
        assert list(api.get("/api/state").json()["orders"]) == ["W1"]
        press(page, decision)
    expect(page.get_by_role("tab", name="Changes")).to_have_attribute("aria-selected", "true")
    until(lambda: [task["order"] for task in plant.floor.tasks("A")] == ["U2", "W1"], "the order to be planned")
    page.get_by_role("tab", name="Orders").click()
    page.get_by_role("button", name="W1").click()
    expect(page.locator(".chain")).to_contain_text("waits 25 min for A, behind U2")


def test_the_planners_forms_send_events(plant, visit):
    api = serve(plant, shop_of(["W1"], time_zone="Asia/Shanghai"))
    page = visit("/")
    expect(page.locator(".time")).to_contain_text("UTC+08:00")
    press(page, "Add an order")
    page.get_by_role("textbox", name="Order", exact=True).fill("W1")
    press(page, "Send")
    expect(page.locator(".fault")).to_contain_text("There is an order W1 already")
    press(page, "Cancel")
    kinds = {
        "order.paused": "Pause an order",
        "order.resumed": "Resume an order",
        "order.changed": "Make an order urgent",
        "machine.down": "Take a machine out",
        "machine.up": "Put a machine back in",
        "machine.removed": "Remove a machine after its running task",
        "machine.added": "Bring back a removed machine",
    }
    for kind, name in kinds.items():
        press(page, "Change…")
        press(page, name)
        if kind == "machine.down":
            page.get_by_label("Until").fill("2090-01-02T14:00")
        press(page, "Send")
        expect(page.locator("dialog")).to_have_count(0)
        state = api.get("/api/state").json()
        expect(page.locator("button.cause")).to_contain_text(state["reason"])
        assert state["machines"]["A"]["until"] is None or state["machines"]["A"]["until"].endswith("+08:00")
    sent = api.get("/api/history").json()["events"][::-1]
    assert [event["type"] for event in sent if event["status"] == "applied"] == list(kinds)


def test_the_pages_recover_after_a_restart(plant, visit):
    address = f"127.0.0.1:{free_port()}"
    serve(plant, http=address)
    board, tablet = visit("/"), visit("/machines/MT1")
    plant.stop()
    for page in (board, tablet):
        expect(page.locator(".banner")).to_contain_text(re.compile(r"Offline.*as of \d\d:\d\d"))
    expect(tablet.get_by_role("button", name="Start work")).to_be_disabled()
    expect(tablet.get_by_role("button", name="Print")).to_be_enabled()

    plant.restart(http=address).do("machine.down", machine="MT1", reason="belt")
    expect(board.locator("button.cause")).to_contain_text("Machine MT1 is down (belt)")
    expect(tablet.locator(".notice.down")).to_contain_text("belt")
    for page in (board, tablet):
        expect(page.locator(".banner")).to_be_hidden()


def test_a_page_polls_where_websockets_fail_and_says_when_it_is_stale(plant, visit):
    serve(plant)
    page = visit(
        "/machines/MT1", prepare=lambda it: it.add_init_script("WebSocket = class { static OPEN = 1; close() {} }")
    )
    plant.floor.do("machine.down", machine="MT1")
    expect(page.locator(".notice.down")).to_be_visible()
    plant.daemon.agent.notice("plan.failed", "agent", "No valid plan could be made")
    expect(page.locator(".banner")).to_contain_text("Stale: No valid plan could be made")


def test_long_lists_lengthen_and_are_searched(plant, visit):
    serve(plant, shop_of([f"W{number}" for number in range(30)]))
    page = visit("/")
    press(page, "and 5 more")
    expect(page.locator(".panel .line")).to_have_count(30)
    page.get_by_role("searchbox").fill("w29")
    expect(page.locator(".panel .line")).to_have_count(1)


def test_a_lost_opc_ua_link_shows(plant, visit):
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    api = serve(plant, opcua=[{"url": url}])
    page = visit("/")
    expect(page.locator(".light.offline")).to_have_text("OPC UA lost")
    page.get_by_role("tab", name="Alerts").click()
    expect(page.locator(".panel")).to_contain_text(url)
    assert f'replan_link_up{{kind="opcua",name="{url}"}} 0' in api.get("/metrics").text


def test_markup_stays_text(plant, visit):
    machine = f"{MARKUP}/../1"
    serve(plant, shop_of([{"id": MARKUP, "due": 1}], machines=[machine], name=MARKUP))
    page = visit("/")
    plant.floor.do("machine.down", machine=machine, reason=MARKUP, until=60)
    expect(page.locator("button.cause")).to_contain_text(f"({MARKUP})")
    page.locator(".panel button.line").click()
    expect(page.locator(".detail h2")).to_contain_text(MARKUP)
    expect(page.locator(".chain")).to_contain_text(MARKUP)
    for tab in ("Changes", "Events", "Alerts", "Shop"):
        page.get_by_role("tab", name=tab).click()
        expect(page.locator(".panel")).to_contain_text(MARKUP)
        assert page.evaluate("[window.ran, document.images.length]") == [None, 1]
    page.locator(".resource a").click()
    expect(page.locator(".job .name")).to_contain_text(MARKUP)
    expect(page.locator(".heading h2")).to_have_text(machine)
    assert page.evaluate("[window.ran, document.images.length]") == [None, 1]


def test_each_role_signs_in_and_is_refused_the_rest(plant, visit):
    serve(plant, **WITH_TOKENS)
    page = visit("/machines/MT1", "locked")
    listen = """() => new Promise((told) => Object.assign(new WebSocket(`ws://${location.host}/board/heartbeat`),
      { onmessage: () => told(true), onclose: () => told(false) }))"""
    post = "(body) => fetch('/api/events', { method: 'POST', body: JSON.stringify(body) }).then((it) => it.status)"
    up = {"id": "up", "type": "machine.up", "machine": "MT1"}
    assert (page.evaluate(listen), page.evaluate(post, up)) == (False, 401)
    page.get_by_label("Token").fill("not the token")
    press(page, "Sign in")
    expect(page.locator(".fault")).to_contain_text("not valid")
    for role, statuses in (("viewer", [403, 403]), ("operator", [200, 403]), ("planner", [200, 200])):
        page.get_by_label("Token").fill(TOKENS[role])
        press(page, "Sign in")
        expect_state(page, "live")
        expect(page.get_by_role("button", name="Start work")).to_be_visible(visible=role != "viewer")
        board = visit("/")
        expect(board.get_by_role("button", name="Change…")).to_be_visible(visible=role == "planner")
        board.locator("canvas").press("Enter")
        board.locator("canvas").press("Enter")
        expect(board.locator(".chosen")).to_be_visible()
        expect(board.locator(".effect")).to_be_visible(visible=role == "planner")
        board.close()
        assert [page.evaluate(post, event) for event in (up, RUSH)] == statuses
        assert (page.evaluate(listen), page.evaluate("document.cookie")) == (True, "")
        press(page, f"Sign out ({role})")
        expect_state(page, "locked")


def test_chinese_covers_the_pages_the_causes_and_the_agents_reasons(plant, visit):
    serve(plant, shop_of([{"id": "W1", "due": 1, "release": 5}]))
    page = visit("/")
    losses = [Text("task.lost", task="W1", pieces=pieces) for pieces in (1, 2)]
    word = "(all) => import('/assets/words.js').then((it) => all.map(it.said))"
    assert page.evaluate(word, [it.as_data() for it in losses]) == losses
    press(page, "中文")
    page.get_by_role("button", name="W1").click()
    expect(page.locator(".chain")).to_contain_text("才可投产，还需 5 分钟")
    expect(page.locator("button.cause")).to_contain_text("初始计划")

    def keys(module, name):
        return set(page.evaluate(f"import('/assets/{module}.js').then((it) => Object.keys(it.{name}))"))

    scripts = "".join(file.read_text("utf-8") for file in ASSETS.rglob("*.js") if "vendor" not in file.parts)
    sentences = set(re.findall(r'\bt\(\s*"([^"]+)"', scripts))
    assert len(sentences) > 100
    assert sentences - keys("words", "chinese") == set()
    said = reasons_of_a_day()
    chinese = page.evaluate(word, [message.as_data() for message in said])
    assert chinese == [message.in_language("zh") for message in said]
    assert [text for text in chinese if re.search("[a-z]", text)] == []
    refusal = Text("machine.limit", most=5000, place="machine", nearest="M1")
    assert page.evaluate(word, [refusal.as_data()]) == [refusal.in_language("zh")]


def reasons_of_a_day():
    """What the agent says of a floor on which all names are in capitals."""
    operations = [{"id": "CUT", "time": {"cell": 10}, "tool_set": "T"}]
    orders = [{"id": f"W{n}", "quantity": 2, "due": 70} for n in range(8)]
    desk = Desk(shop_of(orders, operations=operations, tool_sets=[{"id": "T", "copies": 2}]))
    desk.report("started", task := desk.tasks("A")[0])
    desk.at(25).report("finished", task, good=1, scrap=1)
    desk.report("started", desk.tasks("A")[2])
    desk.report("started", desk.tasks("A")[1], machine="B")
    desk.do("order.created", order={"id": "U", "product": "P", "priority": "urgent", "pin": {"CUT": "A"}})
    desk.do("order.changed", order={"id": "U", "quantity": 3, "due": 5})
    for kind in ("paused", "resumed"):
        desk.do(f"order.{kind}", order="U", reason="R; S: T")
    desk.do("machine.down", machine="A", reason="BELT")
    desk.do("machine.removed", machine="B")
    said = list(desk.transactions.publisher.raised.values())
    desk.do("machine.up", machine="A")
    desk.do("machine.added", machine={"id": "B"})
    desk.do("tool.unavailable", tool_set="T", copies=2)
    said += desk.transactions.publisher.raised.values()
    desk.do("tool.available", tool_set="T", copies=2)
    desk.do("order.cancelled", order="U")
    desk.at(90).improve()
    return [*said, *desk.transactions.publisher.raised.values(), *map(as_text, desk.sent)]


def test_the_api_has_a_page(plant, visit):
    serve(plant)
    page = visit("/docs", None)
    page.locator(".opblock-summary-path", has_text="state").click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text('"MT1"')
