"""What the Gantt makes of a whole shop, in a real Chromium."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.board import serve
from tests.pages import place_of, press

START = (datetime.now(UTC) + timedelta(days=1)).replace(hour=6, minute=0, second=0, microsecond=0)
SHOP = {
    "start": START.isoformat(),
    "calendars": [{"id": "days", "shifts": [{"days": "mon-sun", "start": "06:00", "end": "14:00"}]}],
    "machines": [
        {"id": "bench", "calendar": "days"},
        {"id": "oven", "batch_size": 10},
        {"id": "plater", "unlimited": True},
    ],
    "operators": [{"id": "fitter-1", "skills": ["fitter"]}],
    "products": [
        {
            "id": "gear",
            "operations": [
                {"id": "harden", "time": {"oven": 0}, "time_per_lot": 120, "wait": 30},
                {"id": "plate", "time": {"plater": 0}, "time_per_lot": 310},
            ],
        },
        {"id": "box", "operations": [{"id": "fit", "time": {"bench": 60}, "setup": 45, "attend": {"work": "fitter"}}]},
    ],
    "setup_needs_part": True,
    "orders": [
        {"id": "G1", "product": "gear", "quantity": 4},
        {"id": "G2", "product": "gear", "quantity": 3},
        {"id": "B1", "product": "box", "needs": ["G1", "G2"], "due": 60},
        {"id": "B2", "product": "box", "needs": ["nothing"]},
    ],
}


def ask(page, module, question):
    """`question` is an expression of the module `it` and the Gantt's `view` and `model`."""
    return page.evaluate(f"""async () => {{
      const {{ view, scene: {{ model }}, canvas }} = (await import("/assets/board/page.js")).board.gantt;
      const it = await import("/assets/gantt/{module}.js");
      return {question};
    }}""")


def test_loads_lanes_people_parts_and_nights(plant, visit):
    serve(plant, SHOP)
    page = visit("/")
    press(page, "Whole plan")
    page.mouse.click(*place_of(page, "G1", "harden"))
    expect(page.locator(".chosen")).to_contain_text("Load of 7 pieces, room for 10")
    expect(page.locator(".chosen")).to_contain_text("Then waits 30 min")
    assert ask(page, "hours", "model.machines[2].tasks.map((task) => task.lane).sort()") == [0, 1]

    page.locator(".detail .line", has_text="B1").click()
    expect(page.locator(".detail")).to_contain_text("Parts2G1")
    expect(page.locator(".detail .chain").first).to_contain_text("G")
    page.mouse.move(*place_of(page, "B1", "fit"))
    expect(page.locator(".tip")).to_contain_text("setup 45 min · working 60 minWorked by fitter-1")
    setup = ask(page, "hours", "it.phasesOf(model.machines[0].tasks[0], model).setup")
    assert [[round((at - START.timestamp()) / 60) for at in part] for part in setup] == [[460, 480], [1440, 1465]]

    night = f"(view.x({setup[1][0]}) - view.x({setup[0][1]})) / view.pixels / 60"
    assert round(ask(page, "hours", night)) == 20
    moments = [setup[0][1] + hours * 3600 for hours in range(-30, 60, 7)]
    assert ask(page, "hours", f"{moments}.map((at) => Math.round(view.momentAt(view.x(at))))") == moments
    press(page, "Fold closed time")
    assert round(ask(page, "hours", night)) == 16 * 60

    page.keyboard.press("Escape")
    expect(page.locator(".panel .line", has_text="B2")).to_contain_text("nothing")


def test_a_cut_label_keeps_the_end_of_its_id_and_scrap_shows_at_once(plant, visit):
    serve(plant, SHOP)
    page = visit("/")
    label = ask(page, "paint", "it.shortenedId(canvas.getContext('2d'), 'WO-2026-000417', 50)")
    assert label.startswith("…")
    assert label.endswith("417")
    plant.floor.do("task.progress", order="G1", operation="harden", machine="oven", scrap=2)
    expect(page.locator(".figures")).to_contain_text("2 scrapped in 24 h")
    expect(page.locator(".panel .line", has_text="G1").first).to_contain_text("2 scrapped")


def test_no_fold_hides_work_and_each_day_is_named(plant, visit):
    serve(plant, SHOP)
    page = visit("/")
    hours = "(...times) => times.map((it) => it * 3600)"
    closes = f"{{breaks: [({hours})(16, 30)], tasks: []}}"
    works = "{breaks: [], tasks: [{setupStart: 20 * 3600, start: 20 * 3600, end: 23 * 3600}]}"
    windows = ask(page, "folds", f"it.closedTime({{machines: [{closes}, {works}]}}).windows")
    assert [[moment / 3600 for moment in it] for it in windows] == [[16, 20], [23, 30]]
    # Midnight lies an hour before the fold, between two marks that are too close for a third.
    folded = "{from: 12 * 3600, to: 40 * 3600, pixels: 0.01, folds: {windows: [[25 * 3600, 30 * 3600]]}, "
    folded += "x: (at) => (at > 25 * 3600 ? at - 5 * 3600 : at) / 100}"
    assert ask(page, "draw-edges", f"it.marksOf({folded}).filter((mark) => mark.midnight).length") == 1
