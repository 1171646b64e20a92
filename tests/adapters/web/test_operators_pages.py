"""The operators' pages in a real Chromium."""

import re

from playwright.sync_api import expect

from tests.board import serve
from tests.desk import shop_of
from tests.pages import press
from tests.servers import until


def test_an_operator_starts_finishes_and_reports_a_breakdown(plant, visit):
    operations = [{"id": "cut", "time": {"cell": 10}, "tool_set": "TS5"}]
    api = serve(
        plant, shop_of([{"id": "W1", "quantity": 5}], machines="A", operations=operations, tool_sets=[{"id": "TS5"}])
    )
    page = visit("/machines/A")
    expect(page.locator(".job.waiting .tool")).to_contain_text("TS5Change tools first")
    press(page, "Start work")
    until(lambda: plant.floor.tasks("A")[0]["status"] == "running", "the start")
    expect(page.locator(".job.running")).to_contain_text("W1")
    expect(page.locator(".notice.changed")).to_have_count(0)
    plant.floor.do("task.progress", order="W1", operation="cut", machine="A", scrap=1)
    press(page, "Finish…")
    press(page, "+1 Scrap")
    press(page, "Finish work")
    expect(page.locator(".job.running")).to_have_count(0)
    expect(page.locator(".job.waiting.marked")).to_contain_text(re.compile("lot 2.*Pieces2"))
    order = api.get("/api/state").json()["orders"]["W1"]
    assert (order["good"], order["scrap"]) == (3, 2)
    press(page, "Seen")
    expect(page.locator(".marked")).to_have_count(0)

    press(page, "Report a breakdown")
    page.get_by_label("What is wrong?").fill("belt")
    page.get_by_label("For how long?").select_option("3600")
    press(page, "Report")
    expect(page.locator(".notice.down")).to_contain_text(re.compile("down until .*belt"))
    page.emulate_media(media="print")
    expect(page.locator("button:visible")).to_have_count(0)
    page.emulate_media(media="screen")
    press(page, "It runs again")
    expect(page.get_by_role("button", name="Start work")).to_be_visible()


def test_unknown_machines_lead_to_known_ones(plant, visit):
    serve(plant)
    page = visit("/machines/MT9")
    expect(page.locator("main")).to_contain_text("There is no machine MT9")
    page.get_by_role("link", name="MT2").click()
    expect(page.locator(".heading h2")).to_have_text("MT2")
