import json
import subprocess
import sys

import pytest

from replan_adapters.cli import main

SHOP = {
    "machines": [{"id": "M"}],
    "products": [{"id": "P", "operations": [{"id": "cut", "time": {"M": 5}}]}],
    "orders": [{"id": "W", "product": "P"}],
}
TASK = {"order": "W", "lot": 1, "operation": "cut", "quantity": 1, "machine": "M", "setup_start": 0, "start": 0}


@pytest.fixture
def files(tmp_path):
    def write(*documents):
        paths = [tmp_path / name for name in ("shop.json", "plan.json")[: len(documents)]]
        for path, document in zip(paths, documents, strict=True):
            path.write_text(json.dumps(document))
        return [str(path) for path in paths]

    return write


def test_a_shop_alone(files, capsys):
    assert main(["check", *files(SHOP)]) == 0
    assert "a valid shop with 1 machine, 1 product, 1 order" in capsys.readouterr().out


def test_a_faulty_shop_is_bad_input(files, capsys):
    assert main(["check", *files(SHOP | {"order": []})]) == 2
    assert "shop.json: order: unknown key; did you mean 'orders'?" in capsys.readouterr().err


def test_a_valid_plan_gives_its_measures(files, capsys):
    assert main(["check", *files(SHOP, {"tasks": [TASK | {"end": 5}]})]) == 0
    assert json.loads(capsys.readouterr().out)["makespan"] == 5


def test_a_broken_rule_fails_the_check(files, capsys):
    assert main(["check", *files(SHOP, {"tasks": [TASK | {"end": 4}]})]) == 1
    assert capsys.readouterr().out == "W/1/cut: ends at 4, but its work ends at 5\n"


def test_a_malformed_plan_is_bad_input(files, capsys):
    assert main(["check", *files(SHOP, {"tasks": [TASK]})]) == 2
    assert "plan.json: tasks[0].end: is missing" in capsys.readouterr().err


def test_checking_does_not_wait_for_numba(files):
    code = "import sys; from replan_adapters.cli import main; sys.exit(main() or 'numba' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", code, "check", *files(SHOP, {"tasks": [TASK | {"end": 5}]})]).returncode
        == 0
    )


def test_each_plan_of_a_front_is_judged(tmp_path, capsys):
    (tmp_path / "shop.json").write_text(json.dumps(SHOP))
    (tmp_path / "front.json").write_text(json.dumps({"plans": [{"tasks": [TASK | {"end": end}]} for end in (5, 4)]}))
    assert main(["check", str(tmp_path / "shop.json"), str(tmp_path / "front.json")]) == 1
    told = capsys.readouterr().err
    assert "plans[0]: a valid plan" in told
    assert "plans[1]: not a valid plan" in told


def test_a_machine_that_can_get_no_work_is_pointed_out(tmp_path, capsys):
    (tmp_path / "shop.json").write_text(json.dumps(SHOP | {"machines": [{"id": "M"}, {"id": "N", "groups": ["mil"]}]}))
    assert main(["check", str(tmp_path / "shop.json")]) == 0
    assert capsys.readouterr().err == "replan: note: no operation names 'N' or a group of it\n"


@pytest.mark.parametrize("due_time", [None, "00:00", "24:00"])
def test_due_dates_that_rely_on_the_default_are_pointed_out_once(files, capsys, due_time):
    dues = ["2026-03-02T00:00", 5, None, *["2026-03-02"] * 4]
    orders = [{"id": f"W{number}", "product": "P", "due": due} for number, due in enumerate(dues)]
    assert main(["check", *files(SHOP | {"orders": orders, "due_time": due_time})]) == 0
    notes = capsys.readouterr().err.splitlines()
    assert len(notes) == (due_time is None)
    assert all("in 4 orders ('W3', 'W4', 'W5', ...)" in note and "set due_time" in note for note in notes)


@pytest.mark.parametrize(
    ("unreported", "inspected", "noted"),
    [("a", False, ""), ("b", False, "b"), ("a", True, "a"), ("ab", True, "ab"), ("", True, "")],
)
def test_a_route_that_ends_unreported_is_pointed_out(files, capsys, unreported, inspected, noted):
    first, last = ({"id": name, "time": {"M": 1}, "unreported": name in unreported} for name in "ab")
    products = [{"id": "P", "operations": [first, last | {"inspection": inspected}]}]
    assert main(["check", *files(SHOP | {"products": products})]) == 0
    notes = [note.partition(", which is unreported")[0] for note in capsys.readouterr().err.splitlines()]
    assert notes == [f"replan: note: product 'P' can end with '{name}'" for name in noted]


def test_likely_slips_in_a_whole_shop_are_pointed_out(tmp_path, capsys):
    shop = SHOP | {
        "start": "2026-03-02T06:00:00Z",
        "machines": [{"id": "M", "batch_size": 10}],
        "operators": [{"id": "ann", "skills": "fit, weld"}],
        "materials": [{"id": "steel", "receipts": [{"time": "2025-03-03T06:00:00Z", "quantity": 1}]}],
    }
    (tmp_path / "shop.json").write_text(json.dumps(shop))
    assert main(["check", str(tmp_path / "shop.json")]) == 0
    told = capsys.readouterr().err
    assert all(words in told for words in ("give it as time_per_lot", "the one skill 'fit, weld'", "before the start"))
