"""The analysis page in a real Chromium, on a floor that worked yesterday."""

import re
import shutil
from datetime import UTC, datetime, timedelta

import openpyxl
from playwright.sync_api import expect

from tests.board import WITH_TOKENS, bearer, serve
from tests.desk import Desk, shop_of
from tests.pages import press

FORMULA = '=HYPERLINK("x")<img src=x>'
PAINTED = """(colour) => {
  const canvas = document.querySelector("canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return new Uint32Array(data.buffer).filter((pixel) => pixel === colour).length > 250;
}"""
WORK, SCRAP = 0xFFEB6325, 0xFF4E59E5
"""A legend's box alone has too few pixels of them."""


def after_a_days_work(plant):
    """Yesterday A was to do four orders of an hour each. It did three, and took an hour and a half for each."""
    orders = [{"id": name, "quantity": 6, "due": 100 * n} for n, name in enumerate(["W1", "W2", "W10", FORMULA], 1)]
    shop = shop_of(orders, machines="AB", operations=[{"id": "cut", "time": {"A": 10}}])
    desk = Desk(shop, (datetime.now(UTC) - timedelta(1)).replace(hour=1, minute=0, second=0, microsecond=0))
    for order, minute in (("W1", 0), ("W2", 120), ("W10", 210)):
        task = {"order": order, "lot": 1, "operation": "cut", "machine": "A"}
        desk.at(minute).report("started", task)
        desk.at(minute + 90).report("finished", task)
    desk.transactions.end()
    desk.store.close()
    shutil.copy(desk.path, plant.db)
    return serve(plant, shop)


def test_every_view_shows_its_figures(plant, visit, tmp_path):
    api = after_a_days_work(plant)
    page = visit("/analysis")
    tiles, rows = page.locator(".tile"), page.locator("tbody tr")

    def open_view(name):
        page.locator(".views").get_by_role("link", name=name).click()

    expect(tiles.first).to_contain_text("Bottleneck · MachineA100% busy")
    page.wait_for_function(PAINTED, arg=WORK)
    press(page, "Groups")
    press(page, "By week")
    expect(page.locator("th.cell").first).to_contain_text("Week of")
    expect(rows).to_have_text([re.compile("^cell50%1 h")])

    open_view("Plan and actual")
    expect(page.locator(".picker h2")).to_contain_text("Yesterday")
    expect(tiles).to_contain_text(["50%2 of 4 that were due", "75%3 of 4", "10%9% was", "4.5 h4 h was"])
    expect(page.locator(".lanes .ran")).to_have_count(3)
    expect(page.locator(".halves")).to_contain_text(re.compile("cutA05:00waiting.*W204:20.*04:3010 min"))
    press(page, "The day after")
    expect(page.locator(".picker h2")).to_contain_text("Today")

    open_view("Quality")
    expect(page.locator("main")).to_contain_text("No scrap has been reported")
    plant.floor.do("task.progress", order=FORMULA, operation="cut", machine="A", scrap=2, reason=FORMULA)
    expect(page.locator("section", has_text="Scrap by reason")).to_contain_text(f"{FORMULA}2")
    page.wait_for_function(PAINTED, arg=SCRAP)
    assert page.evaluate("document.images.length") == 1

    open_view("Orders")
    names = page.locator("tbody td:first-child")
    expect(names).to_have_text(["W1", "W2", "W10", FORMULA])
    press(page, "Scrap")
    expect(names).to_have_text([FORMULA, "W1", "W2", "W10"])
    press(page, "Late")
    expect(names).to_have_text([FORMULA, "W2"])
    with page.expect_download() as download:
        press(page, "Export as xlsx")
    download.value.save_as(tmp_path / "orders.xlsx")
    head, first, second = openpyxl.load_workbook(tmp_path / "orders.xlsx")["Orders"].rows
    assert (first[0].value, first[0].data_type, head[6].value, first[6].value) == (FORMULA, "s", "Scrap", 2)
    assert [cell.value for cell in second[:7]] == ["W2", "P", "normal", "done", 6, 6, 0]
    assert (second[8].value - second[7].value, second[9].value) == (timedelta(minutes=10), 0.17)

    def routing():
        return plant.daemon.agent.transactions.planner.floor.products["P"].operations[0].time

    open_view("Real times")
    expect(rows).to_have_text([re.compile(r"^PcutAa piece10 min15 min\+50%3")])
    press(page, "Adopt")
    expect(rows).to_have_count(0)
    assert routing() == {"A": 15}
    press(page, "Undo")
    expect(rows).to_have_count(1)
    assert routing() == {"A": 10}
    press(page, "Adopt")
    expect(rows).to_have_count(0)
    edited = api.get("/board/definition?kind=product&id=P").json()
    edited["family"] = "edited"
    plant.floor.do("product.defined", product=edited)
    press(page, "Undo")
    expect(rows).to_have_count(1)
    assert (routing(), api.get("/board/definition?kind=product&id=P").json()["family"]) == ({"A": 10}, "edited")
    assert api.get("/board/analysis/day?day=0001-01-01").json()["day"] == str(datetime.now(UTC).date() - timedelta(1))


def test_only_planners_adopt_and_bad_requests_are_refused(plant):
    api = serve(plant, shop_of(), **WITH_TOKENS)
    adoption = "/board/analysis/adoption?product=P&operation=cut&field=time&was=10&real=3&name="
    statuses = [api.get(f"{adoption}cell", headers=bearer(role)).status_code for role in ("operator", "planner")]
    assert statuses == [403, 200]
    assert api.get(f"{adoption}gone", headers=bearer("planner")).json()["code"] == "page.routing_changed"
    for view in ("load", "day", "quality", "times"):
        path = f"/board/analysis/{view}"
        assert [api.get(path, headers=headers).status_code for headers in ({}, bearer("viewer"))] == [401, 200]
    export = "/board/analysis/orders.xlsx"
    assert api.post(export, json=[]).status_code == 401
    assert api.post(export, json={"a": 1}, headers=bearer("viewer")).json()["code"] == "page.not_order_ids"
    assert api.get("/board/analysis/load?period=year", headers=bearer("viewer")).status_code == 400
