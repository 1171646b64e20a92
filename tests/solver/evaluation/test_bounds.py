"""Each rule raises the bound to what its shop needs. That bounds are never too high is held against `exact`."""

from dataclasses import replace

import pytest

from replan_solver.evaluation.bounds import Bounds
from replan_solver.problem import Job, LastPieces, ResolvedMachine, ResolvedOperator, Supply
from tests.solver.small_floors import floor, orders, step

CUT, MILL = step(A=10), step("mill", B=4)
OVEN, OUTSIDE = ResolvedMachine("A", batch_size=4), ResolvedMachine("A", unlimited=True)
BAKE = replace(step(A=0), lot_times={"A": 30})
ANYWHERE = step(A=10, B=10, C=10)
WELDERS = tuple(ResolvedOperator(name, frozenset({"weld"})) for name in "XY")
SET = [replace(step(name, **{name: 10}), setups={name: 7}, setup_skill="weld") for name in "ABC"]

CASES = {
    "time per lot": (floor("A", orders(2, replace(CUT, lot_times={"A": 5}), quantity=3)), 70),
    "wait": (floor("AB", orders(2, replace(CUT, wait=7), replace(MILL, wait=3))), 34),
    "send ahead to a faster machine": (floor("AB", orders(1, replace(CUT, send_ahead=2), MILL, quantity=5)), 58),
    "send ahead to a slower machine": (floor("AB", orders(1, replace(MILL, send_ahead=2), CUT, quantity=5)), 58),
    "last pieces": (floor("A", orders(1, CUT, quantity=3, last_pieces=LastPieces(45, 1))), 55),
    "lock": (floor("A", orders(1, CUT, locked_starts=(33,))), 43),
    "shared loads": (floor([OVEN], orders(6, BAKE, quantity=2)), 90),
    "fillings": (floor([OVEN], orders(2, BAKE, quantity=5)), 120),
    "unlimited": (floor([OUTSIDE], orders(9, CUT)), 10),
    "parts first": (floor("AB", [Job("X", (MILL,), needs=(("W0", "W1", "done"),)), *orders(2, CUT)]), 24),
    "assemblies last": (floor("AB", [Job("X", (MILL,)), *orders(2, CUT, needs=(("X",),))]), 24),
    "attended work": (floor("ABC", orders(6, replace(ANYWHERE, work_skill="weld")), operators=WELDERS), 30),
    "attended setups": (floor("ABC", [Job(it.operation, (it,)) for it in SET], operators=WELDERS[:1]), 31),
    "material": (
        floor(
            "ABC", orders(3, replace(ANYWHERE, consumes={"bar": 1})), materials={"bar": (Supply(0, 2), Supply(45, 1))}
        ),
        55,
    ),
}


@pytest.mark.parametrize(("problem", "makespan"), CASES.values(), ids=CASES)
def test_the_makespan_bound(problem, makespan):
    assert Bounds(problem).makespan == makespan


def test_lateness_counts_by_weight_and_unlimited_machines_have_no_load():
    jobs = [Job(name, (CUT, MILL), due=4, priority=3, weight=weight) for name, weight in (("W", 0), ("X", 1.5))]
    bounds = Bounds(floor([OUTSIDE, ResolvedMachine("B")], jobs))
    assert [bounds.of(name) for name in ("tardiness", "weighted_tardiness", "total_load")] == [20, 15, 8]


def test_a_long_chain_of_needs():
    jobs = [Job(f"W{number}", (ANYWHERE,), needs=((f"W{number + 1}",),)) for number in range(2000)]
    assert Bounds(floor("ABC", jobs)).makespan == 20_000
