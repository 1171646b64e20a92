"""People, parts, ovens, outside work and material, in every way that a plan is made."""

import pytest

from replan_solver.evaluation.validator import validate
from replan_solver.incremental import repair
from replan_solver.plan import Attendance
from replan_solver.problem import Job, ResolvedMachine, ResolvedOperator, Step, Supply
from replan_solver.search import search
from replan_solver.stopping import Stop
from tests.solver.small_floors import end_of, floor


def best(problem):
    plan = search(problem, Stop(iterations=3000)).plan
    assert validate(problem, plan) == []
    return {task.order: task for task in plan}


def step(product="P", times=None, **fields):
    return Step(product, "cut", product, times or {"A": 1}, **fields)


def operator(name, *breaks):
    return ResolvedOperator(name, frozenset({name, "setter"}), breaks)


def test_the_next_shift_takes_over_where_an_operator_goes_home():
    operators = (operator("early", (30, 500)), operator("late", (0, 40)))
    problem = floor("A", [Job("W", (step(work_skill="setter"),), 50)], operators=operators)
    assert best(problem)["W"].attendance == (Attendance("early", "work", 0, 30), Attendance("late", "work", 40, 60))


def test_a_setter_sets_up_just_in_time_unless_nobody_is_there_then():
    job = Job("W", (step(setups={"A": 10}, setup_skill="setter"),), 5, release=100)
    for breaks, setup_start in (((), 90), (((80, 200),), None)):
        task = best(floor("A", [job], operators=(operator("S", *breaks),)))["W"]
        assert task.start == 100
        assert task.setup_start == setup_start or task.attendance[-1].until <= 80


def test_the_only_setter_goes_first_to_the_machine_where_that_matters():
    steps = [step(name, {name: 10}, setups={name: 20}, setup_skill="setter") for name in "AB"]
    jobs = [Job("slack", (steps[0],), due=100), Job("tight", (steps[1],), due=30)]
    tasks = best(floor("AB", jobs, operators=(operator("S"),)))
    assert (tasks["tight"].end, tasks["slack"].end) == (30, 50)


def test_an_oven_waits_for_a_lot_where_that_saves_a_load():
    harden = step(times={"O": 0}, lot_times={"O": 100})
    jobs = [Job("first", (harden,), 5), Job("second", (harden,), 5, release=60)]
    tasks = best(floor([ResolvedMachine("O", batch_size=10)], jobs))
    assert [(task.start, task.end) for task in tasks.values()] == [(60, 160)] * 2


def test_a_new_lot_joins_a_planned_load_that_has_room():
    harden, ovens = step(times={"O": 0}, lot_times={"O": 100}), [ResolvedMachine("O", batch_size=10)]
    jobs = [Job(name, (harden,), 4, due=100) for name in ("first", "second", "third")]
    plan = repair(floor(ovens, jobs[:1]), (), freeze_until=0)
    plan = repair(floor(ovens, jobs), plan, freeze_until=0)
    assert sorted(task.start for task in plan) == [0, 0, 100]


def test_a_part_without_a_due_date_is_pulled_toward_that_of_its_assembly():
    cut, weld = step(), step("F", {"B": 5})
    jobs = [
        Job("other", (cut,), 50, due=100),
        Job("part", (cut,), 20),
        Job("frame", (weld,), due=25, needs=(("part",),)),
    ]
    problem = floor("AB", jobs)
    assert best(problem)["frame"].end == 25
    plan = repair(problem, repair(floor("AB", jobs[:1]), (), freeze_until=0), freeze_until=0)
    assert end_of(plan, "frame") == 25


def test_an_expedited_assembly_takes_its_part_along():
    cut, weld = step(), step("F", {"B": 5})
    jobs = [Job("other", (cut,), 50, due=50), Job("part", (cut,), 20), Job("frame", (weld,), needs=(("part",),))]
    problem = floor("AB", jobs)
    plan = search(problem, Stop(iterations=500)).plan
    assert end_of(plan, "frame") == 75
    assert end_of(repair(problem, plan, freeze_until=10, expedited=frozenset({"frame"})), "frame") == 25


def test_the_stock_goes_to_the_order_that_cannot_wait_for_the_receipt():
    jobs = [
        Job(name, (step(name, {name: 1}, consumes={"steel": 1}),), 10, due=due) for name, due in (("A", 400), ("B", 10))
    ]
    tasks = best(floor("AB", jobs, materials={"steel": (Supply(0, 10), Supply(300, 10))}))
    assert (tasks["A"].start, tasks["B"].start) == (300, 0)


def test_a_subcontractor_takes_all_lots_at_once():
    plate = step(times={"S": 0}, lot_times={"S": 500}, setups={"S": 5})
    tasks = best(floor([ResolvedMachine("S", unlimited=True)], [Job(name, (plate,)) for name in "XYZ"]))
    assert [task.end for task in tasks.values()] == [505] * 3


@pytest.mark.parametrize(("per_piece", "times"), [(20, (25, 225)), (1, (97, 107))])
def test_the_next_operation_starts_on_the_first_pieces_but_does_not_outrun_the_last(per_piece, times):
    steps = (step(times={"A": 10}, send_ahead=2, wait=5), Step("P", "drill", "P", {"B": per_piece}))
    task = best(floor("AB", [Job("W", steps, 10)]))["W"]
    assert (task.operation, task.start, task.end) == ("drill", *times)
