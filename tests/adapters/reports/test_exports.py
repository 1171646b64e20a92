import csv
import json
import random
from datetime import datetime
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook

from replan_adapters.cli import main
from replan_adapters.reports.exports import EXPORTS
from replan_adapters.reports.result import SolveResult
from replan_solver import parse_shop, solve
from replan_solver.evaluation.measures import units
from tests.browser import chromium, find_chromium
from tests.random_shops import random_shop
from tests.solver.published import SHOPS

NAMES = [
    "=1+1",
    "+SUM(A1)",
    "-2",
    "@x",
    "a;=2",
    "＝3",
    "007",
    "#N/A",
    "<script>document.title=1</script>",
    '"><b>&车床',
]
ODD_SHOP = {
    "name": "</title><b>shop",
    "machines": [{"id": name} for name in NAMES],
    "products": [{"id": name, "operations": [{"id": name, "time": {name: 5}}]} for name in NAMES],
    "orders": [{"id": name, "product": name} for name in NAMES],
}


def export(tmp_path, shop, *options):
    if isinstance(shop, dict):
        (tmp_path / "shop.json").write_text(json.dumps(shop))
        shop = tmp_path / "shop.json"
    files = [word for ending in EXPORTS for word in ("--export", str(tmp_path / f"plan{ending}"))]
    assert main(["solve", str(shop), "--iterations", "2000", "--threads", "1", *files, *options]) == 0
    return json.loads((tmp_path / "plan.json").read_text(encoding="utf-8"))


def csv_rows(tmp_path):
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_and_workbook_hold_the_plan(tmp_path):
    plan = export(tmp_path, SHOPS / "example.yaml")
    book = load_workbook(tmp_path / "plan.xlsx")
    header, *rows = book["Tasks"].values
    for task, text, cells in zip(plan["tasks"], csv_rows(tmp_path), rows, strict=True):
        assert {key: text[key].lower() for key in task} == {key: str(value).lower() for key, value in task.items()}
        assert dict(zip(header, cells, strict=True)).items() >= task.items()
    assert rows[0][header.index("setup_start_at")] == datetime.fromisoformat("2026-03-02T06:00")
    assert book.sheetnames == ["Tasks", "Orders", "Machines", "Measures"]


def test_names_never_become_formulas(tmp_path):
    export(tmp_path, ODD_SHOP)
    assert {row["order"] for row in csv_rows(tmp_path)} == {
        "'=1+1",
        "'+SUM(A1)",
        "'-2",
        "'@x",
        "a;'=2",
        "'＝3",
        *NAMES[6:],
    }
    book = load_workbook(tmp_path / "plan.xlsx")
    assert [row[0] for row in book["Orders"].values][1:] == NAMES
    assert not [cell for sheet in book for row in sheet.rows for cell in row if cell.data_type in ("f", "e")]


def test_names_stay_text_in_the_picture(tmp_path):
    export(tmp_path, ODD_SHOP)
    picture = ElementTree.parse(tmp_path / "plan.svg").getroot()
    assert {text.text for text in picture.iterfind(".//{*}text")} >= set(NAMES)
    assert picture.find(".//{*}script") is None


def test_bars_add_up_to_the_measures():
    for seed in range(25):
        shop = parse_shop(random_shop(random.Random(seed)))
        result = SolveResult(shop, solve(shop, iterations=50, threads=1), None, "search", 0, [])
        measures, machines = result.solution.measures, result.view.machines
        picture = ElementTree.fromstring(EXPORTS[".svg"](result))
        bars = picture.findall("{*}g/{*}g/{*}rect")
        whole = float(picture.find(".//{*}rect[@class='stripe']").get("width")) / (1.02 * measures["makespan"] or 1)
        for kinds, name in ((["work", "load"], "total_load"), (["setup", "change"], "setup")):
            drawn = sum(float(bar.get("width")) for bar in bars if bar.get("class") in kinds)
            assert drawn / whole == pytest.approx(measures[name], rel=0.01, abs=0.01), seed
        assert units(sum(use.idle for use in machines)) == measures["idle"], seed


@pytest.mark.parametrize("start", [None, "2026-03-29T01:30"])
@pytest.mark.parametrize("time", [0, 0.001, 9_000_000])
def test_plans_of_any_length_are_written(tmp_path, start, time):
    shop = ODD_SHOP | {"start": start, "time_zone": "Europe/Berlin", "orders": ODD_SHOP["orders"][:1]}
    shop["products"] = [{"id": NAMES[0], "operations": [{"id": 1, "time": {NAMES[0]: time}}]}]
    assert export(tmp_path, shop)["measures"]["makespan"] == time
    assert export(tmp_path, shop | {"orders": []}, "--pareto")["plans"][0]["tasks"] == []


@pytest.mark.skipif(not find_chromium(), reason="no Chromium is installed")
def test_the_report_in_a_browser(tmp_path):
    with chromium() as browser:
        page, trouble = browser.new_page(), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("request", lambda request: request.url.startswith("file:") or trouble.append(request.url))

        export(tmp_path, ODD_SHOP)
        page.goto((tmp_path / "plan.html").as_uri())
        assert page.title() == "Plan for </title><b>shop"
        assert page.locator("#orders td:first-child").all_text_contents() == NAMES

        front = export(tmp_path, SHOPS / "quality-4x8.json", "--pareto")
        page.reload()
        assert page.locator("#front figure").first.locator("circle").count() == len(front["plans"])
        assert (page.locator(".task").count(), page.locator("#convergence .curve").count()) == (17, 3)
        narrow = page.locator(".task .work").first.bounding_box()["width"]
        page.get_by_role("button", name="2×").click()
        assert page.locator(".task .work").first.bounding_box()["width"] == pytest.approx(2 * narrow, rel=0.02)
        page.locator("#orders tr", has_text="J2").click()
        assert page.locator(".task.picked").count() == 3
        assert trouble == []
