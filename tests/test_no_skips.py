import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

NEEDS_DATA = "def test_it(test_data): assert test_data.name == 'shared'"
OTHER_SKIPS = ["def test_it(): pytest.skip('no broker')", "pytest.importorskip('no_such_module')"]


def run_without_skips(folder, code, *, has_data):
    shutil.copy(Path(__file__).with_name("conftest.py"), folder)
    (folder / "test_skipping.py").write_text(f"import pytest\n{code}\n")
    if has_data:
        (folder / "shared").mkdir()
    command = [sys.executable, "-m", "pytest", "-n", "1", "--no-skips", "test_skipping.py"]
    environment = os.environ | {"REPLAN_TEST_DATA": str(folder / "shared")}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("code", OTHER_SKIPS)
@pytest.mark.parametrize("has_data", [False, True])
def test_a_skip_fails_the_run_also_in_a_worker(tmp_path, code, has_data):
    result = run_without_skips(tmp_path, code, has_data=has_data)
    assert result.returncode == 1
    assert "--no-skips forbids this" in result.stdout


@pytest.mark.parametrize(("has_data", "summary"), [(False, "1 skipped"), (True, "1 passed")])
def test_a_test_that_needs_outside_data_skips_only_without_it(tmp_path, has_data, summary):
    result = run_without_skips(tmp_path, NEEDS_DATA, has_data=has_data)
    assert result.returncode == 0
    assert summary in result.stdout


def test_no_test_may_plead_the_outside_data_where_it_is_there(tmp_path):
    code = "from conftest import _NO_TEST_DATA\ndef test_it(): pytest.skip(_NO_TEST_DATA)"
    result = run_without_skips(tmp_path, code, has_data=True)
    assert result.returncode == 1
    assert "--no-skips forbids this" in result.stdout
