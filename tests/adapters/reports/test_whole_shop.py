"""Operators, loads, unlimited machines, waits and weights in the reports of a plan that was made by hand."""

import csv
import io
from xml.etree import ElementTree

from openpyxl import load_workbook

from replan_adapters.reports.exports import EXPORTS
from replan_adapters.reports.result import SolveResult
from replan_adapters.reports.summary import summary
from replan_solver import Solution, parse_shop

SHOP = parse_shop(
    {
        "start": "2026-03-02T06:00Z",
        "machines": [{"id": "lathe"}, {"id": "oven", "batch_size": 10}, {"id": "plater", "unlimited": True}],
        "operators": [{"id": "O1", "skills": ["turner"], "breaks": [[15, 99]]}, {"id": "=O2", "skills": ["turner"]}],
        "products": [
            {"id": "T", "operations": [{"id": "a", "time": {"lathe": 20}, "setup": 5, "attend": "turner"}]},
            {"id": "H", "operations": [{"id": "a", "time": {"oven": 1}, "time_per_lot": 30, "setup": 4, "wait": 20}]},
            {"id": "P", "operations": [{"id": "a", "time": {"plater": 20}}]},
        ],
        "orders": [
            {"id": "T1", "product": "T", "due": 10, "weight": 0.5},
            {"id": "H1", "product": "H", "quantity": 6, "due": 50, "weight": 4},
            {"id": "H2", "product": "H", "quantity": 2},
            *({"id": f"P{number}", "product": "P"} for number in (1, 2)),
            {"id": "P3", "product": "P", "needs": ["P1"]},
        ],
    }
)
STRETCHES = [("O1", "setup", 0, 5), ("O1", "work", 5, 15), ("=O2", "work", 20, 30)]


def task(order, quantity, machine, *times):
    times = dict(zip(("setup_start", "start", "end"), times, strict=True))
    return {"order": order, "lot": 1, "operation": "a", "quantity": quantity, "machine": machine} | times


TASKS = [
    task("T1", 1, "lathe", 0, 5, 30)
    | {"attendance": [dict(zip(("operator", "phase", "from", "to"), it, strict=True)) for it in STRETCHES]},
    task("H1", 6, "oven", 0, 4, 40),
    task("H2", 2, "oven", 0, 4, 40),
    task("P1", 1, "plater", 0, 0, 20),
    task("P2", 1, "plater", 10, 10, 30),
    task("P3", 1, "plater", 20, 20, 40),
]
MEASURES = {"weighted_tardiness": 50, "priority_flow": 0, "makespan": 60}
RESULT = SolveResult(SHOP, Solution({"tasks": TASKS}, MEASURES, {"T1": 20, "H1": 10}, None, False), None, "", 0, [])


def test_the_sheets():
    book = load_workbook(io.BytesIO(EXPORTS[".xlsx"](RESULT)))
    machines, orders, operators, lists = (
        list(book[name].values)[1:] for name in ("Machines", "Orders", "Operators", "Attendance")
    )
    assert machines == [("lathe", 1, 0, 5, 20, 5, None), ("oven", 2, 0, 4, 36, 0, 1), ("plater", 3, 0, 0, *[None] * 3)]
    assert [row[7:] for row in (orders[0], orders[1], orders[5])] == [
        (20, 0.5, 10, None),
        (10, 4, 40, None),
        (0, 1, 0, "P1"),
    ]
    assert operators == [("O1", 5, 10, 0), ("=O2", 0, 10, 0)]
    assert [(row[0], row[3], row[1].minute, row[2].minute) for row in lists] == STRETCHES
    rows = list(csv.DictReader(io.StringIO(EXPORTS[".csv"](RESULT).decode("utf-8-sig"))))
    assert [(it["setup_by"], it["work_by"], it["load"]) for it in rows[:2]] == [("O1", "O1, =O2", ""), ("", "", "1")]


def test_the_chart():
    picture = ElementTree.fromstring(EXPORTS[".svg"](RESULT))

    def bars(kind):
        found = picture.findall(f"{{*}}g/{{*}}g/{{*}}rect[@class='{kind}']")
        return [tuple(float(it.get(name)) for name in ("x", "width", "y", "height")) for it in found]

    [(x, width, y, _)] = bars("load")
    assert bars("band") == [(x, width, y, 15), (x, width, y + 15, 5)]
    first, second, third = (it[2] for it in bars("work unlimited"))
    assert first == third != second
    assert [len(bars(kind)) for kind in ("work", "held", "setup attended", "work attended")] == [2, 1, 1, 2]
    # H1 leaves the oven in time, and is late by its wait alone.
    assert bars("late")[-1][0] > x + width
    assert "H1 + H2" in {it.text for it in picture.iterfind(".//{*}text")}
    assert any(it.text.endswith("by O1, =O2") for it in picture.iterfind(".//{*}title"))


def test_the_summary():
    assert summary(RESULT).splitlines()[-4:] == [
        "Busiest operators: O1 15 min, =O2 10 min",
        "oven: 1 load, 80% full",
        "2 orders late: H1 by 10 min (weight 4), T1 by 20 min (weight 0.5)",
        "The last wait ends on Mon 2026-03-02 at 07:00 UTC",
    ]


def test_the_page_has_a_list_for_each_operator():
    page = EXPORTS[".html"](RESULT).decode()
    assert "<summary>O1: 1 task</summary>" in page
    assert page.index("</span>H1</td>") < page.index("</span>T1</td>")
