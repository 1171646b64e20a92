"""The rules that only a live floor brings. Those of shop files are held against a second checker in test_checking."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from replan_solver.evaluation.validator import missed_locks, validate
from replan_solver.plan import Attendance, Task
from replan_solver.problem import (
    Job,
    LastPieces,
    Previous,
    Problem,
    ResolvedMachine,
    ResolvedOperator,
    Step,
    Supply,
    ToolCopy,
    UnderWay,
)

K = 1000
CUT = Step("P", "cut", "iron", {"A": 10 * K, "B": 10 * K}, {"A": 3 * K}, transfer=2 * K)
MILL = Step("P", "mill", "iron", {"A": 10 * K, "B": 10 * K}, tool_set="T")


def task(setup_start, start, end, *, order="W", lot=1, step=CUT, quantity=1, machine="A", change=False):
    return Task(order, lot, step.operation, quantity, machine, setup_start * K, start * K, end * K, change)


def problem(*jobs, a=None, **fields):
    machines = (ResolvedMachine("A", **(a or {})), ResolvedMachine("B"))
    return Problem(machines, jobs or (Job("W", (CUT,)),), ("makespan",), **fields)


@pytest.mark.parametrize("live", [problem(now=5 * K), problem(a={"free_at": 5 * K})])
def test_no_setup_begins_before_now_or_before_the_machine_is_free(live):
    assert validate(live, (task(5, 8, 18),)) == []
    assert validate(live, (task(4, 8, 18),)) == ["W/1/cut: takes A at 4, which is not free until 5"]


def test_what_ran_last_decides_the_first_setup():
    same = problem(a={"previous": Previous("P", "cut", "iron")})
    other = problem(a={"previous": Previous("Q", "cut", "brass"), "changeovers": {"brass": {"iron": 4 * K}}})
    assert validate(same, (task(0, 0, 10),)) == []
    assert validate(other, (task(0, 7, 17),)) == []
    assert validate(other, (task(0, 6, 16),)) == ["W/1/cut: starts at 6, before its setup of 7 is done"]


def test_a_setup_under_way_counts_for_its_own_task_and_its_work_still_waits_for_now():
    def live(order):
        return problem(a={"under_way": UnderWay((order, 1, "cut"), 1 * K)}, now=5 * K)

    assert validate(live("W"), (task(1, 5, 15),)) == []
    assert validate(live("W"), (task(0, 5, 15),)) != []
    assert validate(live("W"), (task(1, 4, 14),)) != []
    assert validate(live("other"), (task(1, 5, 15),)) != []


def test_a_lot_that_stands_elsewhere_needs_its_transfer():
    plan = (task(0, 0, 10, machine="B"),)
    assert validate(problem(Job("W", (CUT,), at="B")), plan) == []
    assert validate(problem(Job("W", (CUT,), at="gone")), plan) == ["W/1/cut: begins before its lot arrives at 2"]


def test_pieces_already_through_shrink_only_their_own_task():
    live = problem(Job("W", (CUT, MILL), quantity=3, through=(2, 0)), tool_sets={"T": (ToolCopy(),)})
    first = task(0, 3, 13)
    assert validate(live, (first, task(13, 13, 43, step=MILL, quantity=3, change=True))) == []
    assert validate(live, (first, task(13, 13, 23, step=MILL, change=True))) == [
        "W/1/mill: has 1 pieces, but its lot has 3"
    ]


@pytest.mark.parametrize(("through", "pieces"), [((0, 2), 3), ((1, 2), 2)])
def test_a_later_step_or_every_step_may_have_pieces_through(through, pieces):
    live = problem(Job("W", (CUT, MILL), quantity=3, through=through), tool_sets={"T": (ToolCopy(),)})
    first = task(0, 3, 3 + 10 * pieces, quantity=pieces)
    assert validate(live, (first, task(40, 40, 50, step=MILL, change=True))) == []
    assert validate(live, (first, task(40, 40, 70, step=MILL, quantity=3, change=True))) == [
        "W/1/mill: has 3 pieces, but its lot has 1"
    ]


def test_not_before_is_an_arrival_to_which_no_transfer_is_added():
    job, early = Job("W", (CUT,), at="B", not_before=(9 * K,)), ["W/1/cut: begins before its lot arrives at 9"]
    assert validate(problem(job), (task(6, 9, 19),)) == []
    assert validate(problem(job), (task(5, 8, 18),)) == early
    assert validate(problem(job, setup_needs_part=True), (task(9, 12, 22),)) == []
    assert validate(problem(job, setup_needs_part=True), (task(8, 11, 21),)) == early


def test_the_jobs_of_one_order_keep_their_own_lot_numbers():
    live = problem(Job("W", (CUT,), lots=(2,)), Job("W", (CUT,), quantity=2, lots=(1, 3)))
    started = task(0, 3, 13, lot=2)
    assert validate(live, (started, task(0, 0, 20, lot=3, quantity=2, machine="B"))) == []
    assert validate(live, (started, task(0, 0, 20, lot=4, quantity=2, machine="B"))) == [
        "W: is not planned",
        "W/4: is one lot more than the order may have",
    ]


def test_a_mounted_copy_needs_no_change_and_is_held_without_a_gap():
    live = problem(Job("W", (MILL,)), Job("X", (MILL,)), tool_sets={"T": (ToolCopy(0, "A"),)})
    kept = task(20, 20, 30, step=MILL)
    early, late = (task(at, at, at + 10, order="X", step=MILL, machine="B", change=True) for at in (0, 30))
    assert validate(live, (kept, late)) == []
    assert validate(live, (kept, early)) == ["X/1/mill: no copy of T is free at 0"]
    assert validate(live, (kept._replace(tool_change=True), early)) == []
    assert validate(live, (kept, late._replace(tool_change=False))) == ["X/1/mill: needs T, which is not on B"]


def test_a_mounted_copy_serves_only_the_first_task():
    live = problem(Job("W", (CUT, MILL)), tool_sets={"T": (ToolCopy(0, "A"),)})
    assert validate(live, (task(0, 3, 13), task(13, 13, 23, step=MILL))) == ["W/1/mill: needs T, which is not on A"]


def test_a_copy_is_taken_until_it_is_free():
    def live(*copies):
        return problem(Job("W", (MILL,)), tool_sets={"T": copies})

    plan = (task(4, 4, 14, step=MILL, change=True),)
    assert validate(live(ToolCopy(4 * K, "B")), plan) == []
    assert validate(live(ToolCopy(5 * K, "B"), ToolCopy()), plan) == []
    assert validate(live(ToolCopy(5 * K, "B")), plan) == ["W/1/mill: no copy of T is free at 4"]
    assert validate(live(ToolCopy(5 * K, "A")), (task(4, 4, 14, step=MILL),)) != []


def test_changers_are_never_exceeded():
    jobs = Job("W", (MILL,)), Job("X", (MILL,))
    live = problem(*jobs, tool_sets={"T": (ToolCopy(),) * 2}, tool_change_time=4 * K, changers=1)
    first = task(0, 4, 14, step=MILL, change=True)
    early, late = (task(at, at + 4, at + 14, order="X", step=MILL, machine="B", change=True) for at in (3, 4))
    assert validate(live, (first, late)) == []
    assert validate(live, (first, early)) == ["X/1/mill: no tool changer is free at 3"]


def test_strange_tasks_are_named():
    plan = (task(0, 3, 13, machine="Z"), task(0, 3, 13), task(0, 0, 10, step=MILL), task(0, 3, 13, order="Y"))
    assert validate(problem(), plan) == [
        "W/1/cut: is planned twice",
        "W/1/cut: there is no machine Z to take it",
        "W/1/mill: is not on the lot's route",
        "Y/1: there is no such order to plan",
    ]


def attended(plain, *spans):
    return plain._replace(attendance=tuple(Attendance(who, phase, a * K, b * K) for who, phase, a, b in spans))


def test_a_setup_under_way_may_be_attended_before_now_but_not_before_its_operator_is_free():
    def live(free_at):
        job, ann = Job("W", (replace(CUT, setup_skill="set"),)), ResolvedOperator("Ann", {"set"}, free_at=free_at * K)
        return problem(job, a={"under_way": UnderWay(("W", 1, "cut"), K)}, now=3 * K, operators=(ann,))

    plan = (attended(task(1, 4, 14), ("Ann", "setup", 1, 4)),)
    assert validate(live(1), plan) == []
    assert validate(live(2), plan) == ["W/1/cut: Ann is still at other work at 1"]


@pytest.mark.parametrize(
    ("spans", "fault"),
    [
        ([("Ann", "work", 3, 8), ("Bo", "work", 8, 13)], None),
        ([], "its work of 10 is attended for 0"),
        ([("Ann", "work", 3, 13)], "Ann attends its work in closed time, from 3 to 13"),
        ([("Ann", "work", 3, 7), ("Bo", "work", 7, 13)], "Ann leaves in the middle of its work at 7"),
        ([("Cy", "work", 3, 13)], "Cy lacks the skill weld for its work"),
        ([("Di", "work", 3, 13)], "there is no operator Di to attend it"),
        ([("Cy", "setup", 0, 3), ("Bo", "work", 3, 13)], "Cy attends its setup, which needs nobody"),
    ],
)
def test_faults_of_attendance_are_named(spans, fault):
    people = (
        ResolvedOperator("Ann", {"weld"}, ((8 * K, 20 * K),)),
        ResolvedOperator("Bo", {"weld"}),
        ResolvedOperator("Cy"),
    )
    live = problem(Job("W", (replace(CUT, work_skill="weld"),)), operators=people)
    assert validate(live, (attended(task(0, 3, 13), *spans),)) == ([f"W/1/cut: {fault}"] if fault else [])


def test_a_task_ends_no_sooner_than_its_last_pieces_can_be_through():
    live = problem(Job("W", (CUT,), quantity=3, release=5 * K, at="B", last_pieces=LastPieces(40 * K, 1)))
    assert validate(live, (task(0, 22, 52, quantity=3),)) == []
    assert validate(live, (task(0, 21, 51, quantity=3),)) == [
        "W/1/cut: ends before its last pieces can be through at 52"
    ]


@pytest.mark.parametrize(("pieces", "machine"), [(3, {}), (1, {"batch_size": 5})])
def test_an_oven_and_a_lot_that_is_not_larger_wait_for_the_last_pieces(pieces, machine):
    live = problem(Job("W", (CUT,), quantity=3, at="B", last_pieces=LastPieces(40 * K, pieces)), a=machine)
    assert validate(live, (task(0, 42, 72, quantity=3),)) == []
    assert validate(live, (task(0, 41, 71, quantity=3),)) == ["W/1/cut: begins before its lot arrives at 42"]


@pytest.mark.parametrize(("through", "valid"), [((0, 0), True), ((2, 0), False), ((0, 2), False)])
def test_pieces_are_sent_ahead_only_if_both_tasks_have_more(through, valid):
    steps = replace(CUT, send_ahead=2), replace(MILL, tool_set=None, times={"B": 50 * K})
    first, second = (4 - pieces for pieces in through)
    cut = task(0, 3, 3 + 10 * first, quantity=first)
    start = 2 + 10 * first
    mill = task(start, start, start + 50 * second, step=MILL, quantity=second, machine="B")
    assert (validate(problem(Job("W", steps, quantity=4, through=through)), (cut, mill)) == []) == valid


def test_a_needed_order_is_complete_after_its_wait_and_at_once_if_it_has_no_job():
    live = problem(Job("X", (replace(CUT, wait=4 * K),)), Job("W", (CUT,), needs=(("X", "done"),)))
    part = task(0, 0, 10, order="X", machine="B")
    assert validate(live, (part, task(0, 14, 24))) == []
    assert validate(live, (part, task(0, 13, 23))) == ["W/1/cut: begins before X, which it needs, is complete at 14"]


def test_a_lock_may_be_missed_but_not_forestalled():
    live = problem(Job("W", (CUT,), locked_starts=(5 * K,)))
    early, punctual, late = (task(0, start, start + 10) for start in (4, 5, 6))
    assert validate(live, (early,)) == ["W/1/cut: starts before 5, to which it is locked"]
    assert validate(live, (punctual,)) == validate(live, (late,)) == missed_locks(live, (punctual,)) == []
    assert missed_locks(live, (late,)) == [(late, 5 * K)]


def test_an_oven_changes_over_from_its_last_recipe_and_waives_no_setup():
    oven = {"batch_size": 2, "previous": Previous("P", "cut", "hot"), "changeovers": {"hot": {"P/cut": 4 * K}}}
    live = problem(Job("W", (CUT,)), Job("X", (CUT,)), a=oven)
    assert validate(live, (task(0, 7, 17), task(0, 7, 17, order="X"))) == []
    assert validate(live, (task(0, 6, 16), task(16, 19, 29, order="X"))) == [
        "W/1/cut: starts at 6, before its setup of 7 is done"
    ]


@pytest.mark.parametrize("kind", [{"batch_size": 2}, {"unlimited": True}])
def test_a_setup_under_way_counts_for_a_task_that_starts_beside_another(kind):
    live = problem(Job("W", (CUT,)), Job("X", (CUT,)), a=kind | {"under_way": UnderWay(("X", 1, "cut"), K)}, now=2 * K)
    broken = validate(live, (task(1, 4, 14), task(1, 4, 14, order="X")))
    assert broken == ([] if "batch_size" in kind else ["W/1/cut: takes A at 1, which is not free until 2"])


def test_material_is_taken_at_the_start():
    job = Job("W", (replace(CUT, consumes={"bar": 2}),), quantity=2)
    live = problem(job, materials={"bar": (Supply(0, 3), Supply(9 * K, 1))})
    assert validate(live, (task(0, 9, 29, quantity=2),)) == []
    assert validate(live, (task(0, 8, 28, quantity=2),)) == ["W/1/cut: bar has run out at 8"]


def test_nothing_to_plan_and_nothing_planned():
    assert validate(Problem((), (), ("makespan",)), ()) == []
    assert validate(problem(), ()) == ["W: is not planned"]
    assert validate(Problem((), (), ("makespan",)), (task(0, 3, 13),)) == ["W/1: there is no such order to plan"]


def test_what_is_kept_from_earlier_problems_changes_no_verdict_on_any_thread():
    def verdicts(first):
        for time in range(first, first + 40):
            others = [Job(f"X{n}", (replace(CUT, times={"B": 0}),)) for n in range(30)]
            live = problem(
                Job("W", (replace(CUT, times={"A": time * K}),)), *others, a={"breaks": ((3 * K, time * K),)}
            )
            plan = [task(0, 0, 0, order=job.order, machine="B") for job in others]
            yield validate(live, (*plan, task(0, 3, 2 * time))), validate(live, (*plan, task(0, 3, 2 * time + 1)))

    with ThreadPoolExecutor(3) as pool:
        found = [pair for pairs in pool.map(lambda first: list(verdicts(first)), (10, 50, 90)) for pair in pairs]
    assert [(right, len(wrong)) for right, wrong in found] == [([], 1)] * 120
