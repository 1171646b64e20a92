import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("code", ["def test_it(): pytest.skip('no broker')", "pytest.importorskip('no_such_module')"])
def test_a_skip_fails_the_run_also_in_a_worker(tmp_path, code):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_skipping.py").write_text(f"import pytest\n{code}\n")
    command = [sys.executable, "-m", "pytest", "-n", "1", "--no-skips", "test_skipping.py"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert "--no-skips forbids this" in result.stdout
