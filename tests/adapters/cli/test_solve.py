import json
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from replan_adapters.cli import main
from replan_adapters.cli import solve as solve_command
from replan_solver.methods.parameters import PARAMETERS
from tests.outside_checker import outside_checker

SHOPS = Path(__file__).parents[3] / "config" / "shops"
LINE = str(SHOPS / "flexible-line.json")


def solved(capsys, shop, *options):
    assert main(["solve", str(shop), "--threads", "2", *options]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("pattern", ["problems/*.json", "fjsp/*.fjs"])
def test_every_outside_problem_gets_a_plan_that_the_independent_checker_accepts(test_data, capsys, pattern):
    checker, paths = outside_checker(test_data), sorted(test_data.glob(pattern))
    assert paths
    for path in paths:
        broken, _ = checker.check(checker.read_problem(path), solved(capsys, path, "--iterations", "200"))
        assert broken == [], path.name


def test_the_flexible_line_is_planned_at_least_as_well_as_published(capsys):
    measures = solved(capsys, LINE, "--iterations", "200000")["measures"]
    assert measures["makespan"] <= 143
    assert (measures["tardiness"], measures["priority_inversions"]) == (0, 0)


def test_a_run_by_iterations_is_repeatable(capsys):
    options = ["--iterations", "500", "--seed", "7"]
    assert solved(capsys, SHOPS / "pcb.json", *options) == solved(capsys, SHOPS / "pcb.json", *options)


def test_the_plan_goes_to_the_file_and_the_summary_to_standard_error(tmp_path, capsys):
    shop, plan = str(SHOPS / "example.yaml"), str(tmp_path / "plan.json")
    assert main(["solve", shop, "--iterations", "200", "-o", plan]) == 0
    out, err = capsys.readouterr()
    assert out == ""
    assert all(words in err for words in ("1. weighted_tardiness", "lower bound", "The last task ends on"))
    assert main(["check", shop, plan]) == 0


def test_a_shop_that_needs_a_start_starts_now(tmp_path, capsys):
    shop, plan = tmp_path / "shop.yaml", tmp_path / "plan.json"
    lines = (SHOPS / "example.yaml").read_text().splitlines()
    shop.write_text("\n".join(line for line in lines if not line.startswith("start:")))
    before = datetime.now(UTC) - timedelta(minutes=1)
    assert main(["solve", str(shop), "--iterations", "200", "-o", str(plan)]) == 0
    assert "time 0 is now" in capsys.readouterr().err
    assert before <= datetime.fromisoformat(json.loads(plan.read_text())["start"]) <= datetime.now(UTC)
    assert main(["check", str(shop), str(plan)]) == 0


@pytest.mark.parametrize(
    ("output", "fault"),
    [("missing/plan.json", "cannot be written"), (".", "cannot be written"), ("shop.json", "is the shop file")],
)
def test_an_unusable_output_is_found_before_the_search(tmp_path, capsys, monkeypatch, output, fault):
    monkeypatch.delattr(solve_command, "solve")
    shop = tmp_path / "shop.json"
    shop.write_bytes(Path(LINE).read_bytes())
    assert main(["solve", str(shop), "-o", str(tmp_path / output)]) == 2
    assert fault in capsys.readouterr().err
    assert shop.read_bytes() == Path(LINE).read_bytes()


def test_progress_shows_and_ctrl_c_keeps_the_best_so_far(tmp_path):
    shop, plan = str(SHOPS / "plant-200.json"), str(tmp_path / "plan.json")
    command = [sys.executable, "-m", "replan_adapters", "solve", shop, "--time", "120", "--threads", "1", "-o", plan]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert any(" s  weighted_tardiness" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "Interrupted" in process.stderr.read()
    assert process.returncode == 0
    assert main(["check", shop, plan]) == 0


def test_a_front_is_written_with_the_plan_that_the_configs_judgements_choose(tmp_path, capsys):
    config = tmp_path / "replan.toml"
    config.write_text('prefix = "plant"\n[ahp]\nmeasures = ["makespan", "quality"]\nmatrix = [[1, "1/99"], [99, 1]]\n')
    options = [SHOPS / "quality-4x8.json", "--pareto", "--iterations", "20000"]
    assert solved(capsys, *options)["chosen"] == 0
    front = solved(capsys, *options, "--config", str(config))
    qualities = [plan["measures"]["quality"] for plan in front["plans"]]
    assert qualities[front["chosen"]] == max(qualities) > qualities[0]


def test_contradictory_judgements_are_warned_of(tmp_path, capsys):
    shop, circle = tmp_path / "shop.json", [[1, 5, "1/5"], ["1/5", 1, 5], [5, "1/5", 1]]
    ahp = {"measures": ["makespan", "setup", "tardiness"], "matrix": circle}
    shop.write_text(json.dumps(json.loads(Path(LINE).read_text()) | {"ahp": ahp}))
    assert main(["solve", str(shop), "--iterations", "10"]) == 0
    assert "Warning: the AHP judgements contradict each other" in capsys.readouterr().err


def test_parameters_reach_the_method(capsys):
    assert main(["solve", LINE, "--method", "pso", "--set", "repair=false", "--iterations", "60"]) == 1
    assert "No valid plan" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        (["--set", "population"], "must be NAME=VALUE"),
        (["--method", "ga", "--set", "population=1"], "parameters of ga: population: must be at least 2"),
        (["--export", "plan.pdf"], "must end in one of"),
        (["-o", "plan.html", "--report", "./plan.html"], "is named twice"),
        (["--config", "missing.toml"], "missing.toml"),
    ],
)
def test_faulty_options_are_found_before_the_search(tmp_path, capsys, monkeypatch, options, fault):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(solve_command, "solve")
    assert main(["solve", LINE, *options]) == 2
    assert fault in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_the_manual_lists_every_parameter():
    manual = (SHOPS.parents[1] / "docs" / "design" / "methods.md").read_text(encoding="utf-8")
    assert [name for kind in PARAMETERS.values() for name in kind.model_fields if f"`{name}`" not in manual] == []
