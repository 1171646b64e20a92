import random
from dataclasses import replace

import pytest

from replan_solver.evaluation.measures import measure, moved
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import repair
from replan_solver.kernels.encoded_plan import resized
from replan_solver.plan import Task
from replan_solver.problem import Job, ResolvedMachine, ToolCopy
from replan_solver.search import search
from replan_solver.stopping import Stop
from tests.solver.live_problems import disturbed, live_problem
from tests.solver.small_floors import end_of, floor, lists, orders, step


def repaired(problem, current=(), freeze_until=0, **changes):
    plan = repair(problem, current, freeze_until=freeze_until, **{k: frozenset(v) for k, v in changes.items()})
    assert validate(problem, plan) == []
    return plan


def with_jobs(problem, *jobs):
    return replace(problem, jobs=problem.jobs + jobs)


@pytest.mark.parametrize("batch", range(4))
def test_any_current_plan_becomes_valid_and_then_stays_as_it_is(batch):
    for seed in range(100 * batch, 100 * batch + 100):
        rng = random.Random(seed)
        problem = live_problem(rng)
        plan = search(problem, Stop(iterations=300), seed=seed).plan
        assert sorted(repaired(problem, plan, problem.now + 10)) == sorted(plan), seed
        for _ in range(2):
            problem = disturbed(rng, problem)
            names = [*(machine.id for machine in problem.machines), *problem.tool_sets, "unknown"]
            changes = {key: rng.sample(names, rng.randint(0, 1)) for key in ("unavailable", "restored")}
            expedited = [job.order for job in problem.jobs if rng.random() < 0.1]
            plan = repaired(problem, plan, problem.now + 10, expedited=expedited, **changes)
            assert sorted(repaired(problem, plan, problem.now + 10)) == sorted(plan), seed


def test_drift_moves_nothing():
    for seed in range(100):
        problem = live_problem(random.Random(seed))
        plan = repaired(problem)
        assert moved(plan, repaired(replace(problem, now=problem.now + 23), plan)) == [], seed


def test_a_new_order_goes_where_it_is_in_time_but_not_ahead_of_frozen_work():
    cut = step(A=10)
    problem = floor("A", orders(5, cut, due=500))
    current = repaired(problem)
    plan = repaired(with_jobs(problem, Job("new", (cut,), due=10)), current, freeze_until=15)
    assert lists(plan)["A"].index("new") == 2


def test_a_new_order_may_go_ahead_of_unfrozen_work():
    cut = step(A=10)
    problem = floor("A", orders(5, cut, due=500))
    current = repaired(problem)
    unfrozen = [task.key for task in current if task.start >= 10]
    plan = repaired(with_jobs(problem, Job("new", (cut,), due=10)), current, 1000, unfrozen=unfrozen)
    assert lists(plan)["A"].index("new") == 1


def test_a_rush_order_goes_ahead_of_frozen_work_but_behind_an_earlier_one():
    route = (step("cut", A=10), step("mill", B=10))
    problem = floor("AB", orders(4, *route, due=10))
    plan = repaired(problem)
    for name in ("first", "second"):
        problem = with_jobs(problem, Job(name, route, rush=True))
        plan = repaired(problem, plan, freeze_until=1000)
    assert [queue[:2] for queue in lists(plan).values()] == [["first", "second"]] * 2
    plan = repaired(with_jobs(problem, Job("late", route, due=0, priority=3)), plan)
    assert (end_of(plan, "first"), end_of(plan, "second")) == (20, 30)


def test_a_rush_order_gets_the_tool_set_first():
    jobs = orders(3, step("cut", "T", A=10))
    problem = floor("AB", jobs, tool_sets={"T": (ToolCopy(),)}, tool_change_time=2, changers=1)
    plan = repaired(with_jobs(problem, Job("rush", (step("mill", "T", B=5),), rush=True)), repaired(problem), 1000)
    assert end_of(plan, "rush") == 7


def test_no_copy_that_a_rush_order_needs_is_kept_for_later_work():
    rush = [Job("short", (step("cut", "T", A=10),), rush=True), Job("long", (step("turn", "T", B=100),), rush=True)]
    rush.append(Job("next", (step("mill", "T", C=10),), rush=True, release=10))
    problem = floor("ABC", rush, tool_sets={"T": (ToolCopy(),) * 2})
    current = repaired(problem)
    plan = repaired(with_jobs(problem, Job("new", (step("drill", "T", A=50),), release=200)), current)
    assert end_of(plan, "next") == end_of(current, "next") == 20


def test_an_expedited_order_comes_first():
    problem = floor("A", orders(5, step(A=10)))
    current = repaired(problem)
    *others, last = lists(current)["A"]
    assert lists(repaired(problem, current, 1000, expedited=[last]))["A"] == [last, *others]


def test_a_down_machine_keeps_only_what_no_other_can_do_and_nothing_queues_behind_that():
    only_a = Job("stuck", (step("cut", A=10), step("pack", C=10)), due=0)
    problem = floor("ABC", [only_a, *orders(6, step("mill", A=10, B=10), step("pack", C=10), due=100)])
    current = repaired(problem)
    down = replace(problem, machines=(ResolvedMachine("A", free_at=500), *problem.machines[1:]))
    plan = repaired(down, current, 1000, unavailable="A")
    assert lists(plan)["A"] == ["stuck"]
    assert max(task.end for task in plan if task.order != "stuck") < 100


def test_nothing_queues_behind_work_that_waits_for_a_lost_tool_set():
    jobs = [Job("stuck", (step("cut", "T", A=10), step("pack", B=10)), due=0), *orders(3, step("x", A=9), step(B=9))]
    problem = floor("AB", jobs, tool_sets={"T": (ToolCopy(),)})
    plan = repaired(replace(problem, tool_sets={"T": (ToolCopy(500),)}), repaired(problem), 1000, unavailable="T")
    assert max(task.end for task in plan if task.order != "stuck") == 36


def test_a_new_machine_takes_its_share_of_the_work_that_is_not_frozen():
    current = repaired(floor("A", orders(12, step(A=10))))
    plan = repaired(floor("AB", orders(12, step(A=10, B=10))), current, 15, restored="B")
    assert lists(plan)["A"][:2] == lists(current)["A"][:2]
    assert 5 <= len(lists(plan)["B"]) <= 6


def test_a_removed_machine_moves_only_its_own_tasks():
    pack = step("pack", C=3)
    current = repaired(floor("ABC", orders(10, step(A=10, B=10), pack)))
    plan = repaired(floor("BC", orders(10, step(B=10), pack)), current)
    assert lists(plan)["C"] == lists(current)["C"]
    assert [order for order in lists(plan)["B"] if order in lists(current)["B"]] == lists(current)["B"]


def test_lots_keep_their_numbers_and_change_size_as_little_as_they_can():
    problem = floor("A", [Job("W", (step(A=1),), quantity=9, lots=(1, 2, 3, 4), lot_multiple=2)])
    current = (Task("W", 2, "cut", 4, "A", 0, 0, 4), Task("W", 4, "cut", 6, "A", 4, 4, 10))
    assert [(task.lot, task.quantity) for task in repaired(problem, current)] == [(2, 4), (4, 5)]


@pytest.mark.parametrize(
    ("sizes", "quantity", "multiple", "expected"),
    [([4, 0, 4], 11, 2, [4, 0, 7]), ([3, 4, 4], 5, 2, [0, 4, 1]), ([3, 3], 6, 2, [4, 2]), ([5, 5], 3, 1, [3, 0])],
)
def test_resized(sizes, quantity, multiple, expected):
    assert resized(sizes, quantity, multiple) == expected


@pytest.mark.parametrize(("needs_part", "start"), [(False, 50), (True, 54)])
def test_a_step_waits_for_its_not_before_and_other_work_uses_the_wait(needs_part, start):
    route = (step("cut", A=10), replace(step("pack", B=10), setups={"B": 4}, transfer=3))
    split = Job("W", route, quantity=3, due=0, through=(1, 2), not_before=(0, 50))
    problem = floor("AB", [split, Job("other", (step("mill", B=45),), due=45)], setup_needs_part=needs_part)
    for plan in (repaired(problem), search(problem, Stop(iterations=300)).plan):
        assert [(task.quantity, task.start) for task in plan if task.order == "W"] == [(2, 0), (1, start)]
        assert end_of(plan, "other") == 45


def test_a_burst_of_orders_is_spread_over_the_machines():
    problem = floor("ABCD", orders(600, step("cut", A=5, B=5), step("mill", C=5, D=5), due=0))
    assert measure(problem, repaired(problem))["makespan"] <= 1520


def test_a_burst_leaves_planned_frozen_and_rush_work_its_place():
    for seed in range(60):
        rng = random.Random(seed)
        problem = live_problem(rng)
        current, freeze_until = repaired(problem), problem.now + 10
        burst = [rng.choice(problem.jobs)._replace(order=f"N{number}", rush=False) for number in range(40)]
        plan = repaired(with_jobs(problem, *burst), current, freeze_until)
        assert moved(current, plan) == [], seed
        for machine, frozen in lists(tuple(task for task in current if task.setup_start < freeze_until)).items():
            assert lists(plan)[machine][: len(frozen)] == frozen, seed
        assert all(end_of(plan, job.order) <= end_of(current, job.order) for job in problem.jobs if job.rush), seed


def test_a_late_machine_does_not_hold_up_tool_changes_elsewhere():
    jobs = [Job("first", (step("cut", "T", A=10),), due=0), Job("second", (step("mill", "U", B=10),))]
    problem = floor("AB", jobs, tool_sets={"T": (ToolCopy(),), "U": (ToolCopy(),)}, tool_change_time=2, changers=1)
    late = replace(problem, machines=(ResolvedMachine("A", free_at=50), ResolvedMachine("B")))
    assert end_of(repaired(late, repaired(problem)), "second") == 12


def test_nothing_to_plan():
    assert repaired(floor("", []), (Task("gone", 1, "cut", 1, "A", 0, 0, 1),), unavailable="A") == ()
