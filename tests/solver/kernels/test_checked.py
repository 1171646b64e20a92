"""The build is chosen when the kernels are imported, so each run is a new process."""

import json
import os
import subprocess
import sys

import pytest

KERNELS = """
import json, sys
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, address_of, floats, write_cell

class Shelf(Struct):
    counts: Ints
    weights: Floats
    unset: Ints

@inline
def cell(table: Ints, index: int) -> int:
    return table[index]

@kernel
def passed_on(table: Ints, index: int) -> int:
    return cell(table, index)

@entry
def access(shelf: Shelf, way: int, index: int) -> int:
    if way == 0:
        return shelf.counts[index]
    if way == 1:
        shelf.weights[index] = 7
        return int(shelf.weights[1])
    if way == 2:
        return passed_on(shelf.counts, index)
    if way == 3:
        write_cell(address_of(shelf.counts, index), 9)
        return shelf.counts[2]
    return shelf.unset[index]

shelf, results = Shelf(), [access.is_ready()]
shelf.counts, shelf.weights = [4, 5, 6], floats(2)
for way, index in json.loads(sys.argv[1]):
    try:
        results.append(access(shelf, way, index))
    except IndexError as error:
        results.append(str(error))
print(json.dumps(results))
"""
READ, WRITE, PASSED_ON, BY_ADDRESS, UNSET = range(5)


@pytest.fixture
def run(tmp_path):
    """Gives whether the kernel was on disk, then the result of each access."""
    (tmp_path / "shelf.py").write_text(KERNELS)

    def run(accesses, *, checked):
        env = os.environ | {"NUMBA_BOUNDSCHECK": str(int(checked)), "PYTHONPATH": os.pathsep.join(sys.path)}
        env |= {"NUMBA_CACHE_DIR": str(tmp_path), "TMPDIR": str(tmp_path)}
        command = [sys.executable, str(tmp_path / "shelf.py"), json.dumps(accesses)]
        return json.loads(subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True).stdout)

    return run


def test_an_index_out_of_range_raises_and_names_the_table_also_when_the_kernel_comes_from_disk(run):
    tables = {READ: ("counts", 3), WRITE: ("weights", 2), PASSED_ON: ("counts", 3), BY_ADDRESS: ("counts", 3)}
    expected = {
        (way, index): f"index {index} is out of range for Shelf.{name}, whose size is {size}"
        for way, (name, size) in (tables | {UNSET: ("unset", 0)}).items()
        for index in (size, -1, 1 << 61)
    }
    assert run(list(expected), checked=True) == [False, *expected.values()]
    assert run(list(expected), checked=True) == [True, *expected.values()]


def test_both_builds_give_the_same_and_neither_loads_the_kernels_of_the_other(run):
    in_range = [(READ, 0), (WRITE, 1), (PASSED_ON, 2), (BY_ADDRESS, 2)]
    assert run(in_range, checked=False) == run(in_range, checked=True) == [False, 4, 7, 6, 9]
    assert run(in_range, checked=False) == [True, 4, 7, 6, 9]
