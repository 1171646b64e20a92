"""Each run is a new process with a small kernel that calls one in another file."""

import os
import subprocess
import sys

import pytest

CALLER = """
from replan_solver.kernels.runtime.jit import entry
from mine.callee import number

@entry
def answer() -> int:
    return number()

print(answer.is_ready(), answer())
"""
CALLEE = """
from replan_solver.kernels.runtime.jit import kernel

@kernel
def number() -> int:
    return {}
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "caller.py").write_text(CALLER)

    def run(number, cache=tmp_path / "cache", processes=1):
        (tmp_path / "mine" / "callee.py").write_text(CALLEE.format(number))
        path = os.pathsep.join([str(tmp_path), *sys.path])
        env = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(cache), "TMPDIR": str(tmp_path)}
        command = [sys.executable, "-B", "-c", "import mine.caller"]
        started = [subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) for _ in range(processes)]
        return [process.communicate()[0].strip() for process in started]

    return run


def test_a_kernel_is_compiled_again_only_if_a_file_changed_or_its_copy_is_damaged(run, tmp_path):
    assert [output.split()[1] for output in run(1, processes=2)] == ["1", "1"]
    assert run(1) == ["True 1"]
    assert run(2) == ["False 2"]
    for file in (tmp_path / "cache" / "replan").iterdir():
        file.write_bytes(file.read_bytes()[:-9])
    assert run(2) == ["False 2"]


def test_it_is_kept_in_a_temporary_folder_where_the_cache_cannot_be_written(run, tmp_path):
    no_folder = tmp_path / "mine" / "caller.py" / "cache"
    assert run(1, no_folder) + run(1, no_folder) == ["False 1", "True 1"]
