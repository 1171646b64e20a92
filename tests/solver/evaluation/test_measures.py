import random
from itertools import pairwise, product

from replan_solver.evaluation.measures import completions, in_units, measure, moved
from replan_solver.plan import Task, queues
from replan_solver.problem import Job, Previous, Problem, ResolvedMachine, Step


def plan_of(**queues):
    return tuple(
        Task(order, 1, "cut", 1, machine, turn, turn, turn + 1)
        for machine, orders in queues.items()
        for turn, order in enumerate(orders)
    )


def test_an_order_in_several_jobs_counts_once_and_the_first_setup_follows_from_what_ran_last():
    step = Step("P", "cut", "iron", {"A": 10}, {"A": 3})
    machine = ResolvedMachine(
        "A", 0.9, breaks=((25, 30),), changeovers={"brass": {"iron": 4}}, previous=Previous("Q", "x", "brass")
    )
    jobs = tuple(Job("W", (step,), lots=(lot,), due=15, priority=3) for lot in (2, 1))
    plan = (Task("W", 1, "cut", 1, "A", 0, 7, 17), Task("W", 2, "cut", 1, "A", 20, 20, 35))
    assert measure(Problem((machine,), jobs, ("makespan",)), plan) == {
        "makespan": 35,
        "tardiness": 20,
        "weighted_tardiness": 200,
        "priority_flow": 70,
        "priority_inversions": 0,
        "setup": 7,
        "idle": 3,
        "max_load": 20,
        "total_load": 20,
        "quality": 0.9,
    }


def test_only_times_are_turned_into_units():
    ticks = {"makespan": 135_000, "idle": 1_500, "priority_inversions": 4, "quality": 0.95, "moved": 2}
    assert in_units(ticks) == {"makespan": 135, "idle": 1.5, "priority_inversions": 4, "quality": 0.95, "moved": 2}


def test_tasks_that_come_or_go_move_nothing():
    assert moved(plan_of(A="abc"), plan_of(A="xayc")) == []


def test_a_new_machine_or_predecessor_is_a_move():
    after = plan_of(A="ac", B="deb")
    assert sorted(order for order, _, _ in moved(plan_of(A="abc", B="de"), after)) == ["b", "c"]


def test_an_unlimited_machine_has_no_order_of_tasks():
    before, after = plan_of(A="ab", U="cde"), plan_of(A="a", U="bedc")
    assert [order for order, _, _ in moved(before, after, {"U"})] == ["b"]


def test_the_order_within_a_load_is_no_move():
    def oven(*loads):
        return tuple(Task(order, 1, "cut", 1, "O", at, at, at + 1) for at, load in enumerate(loads) for order in load)

    assert moved(oven("ab", "cd"), oven("ba", "dc")) == moved(oven("b", "a"), oven("ab")) == []
    assert len(moved(oven("ab", "cd"), oven("cd", "ab"))) == 2
    assert moved((), oven("ab")) == moved(oven("ab"), ()) == []


def test_the_last_wait_counts_toward_completion():
    job = Job("W", (Step("P", "cut", "iron", {"A": 10}, wait=5),), due=12, weight=0.5)
    problem, plan = Problem((ResolvedMachine("A"),), (job,), ("makespan",)), (Task("W", 1, "cut", 1, "A", 0, 0, 10),)
    assert completions(problem, plan) == {"W": 15}
    assert (measure(problem, plan)["makespan"], measure(problem, plan)["weighted_tardiness"]) == (15, 1.5)


def test_moves_are_what_their_definition_says_among_lots_and_operations():
    def drawn(rng):
        keys = rng.sample(list(product("WXY", (1, 2, 10**15), "ab")), rng.randint(0, 18))
        return tuple(Task(*key, 1, rng.choice("AAB"), at, at, at + 1) for at, key in enumerate(keys))

    def places(plan, among):
        lists = {machine: [it.key for it in queue if it.key in among] for machine, queue in queues(plan).items()}
        return {key: (machine, last) for machine, keys in lists.items() for last, key in pairwise([None, *keys])}

    for rng in map(random.Random, range(100)):
        before, after = drawn(rng), drawn(rng)
        both = {task.key for task in before} & {task.key for task in after}
        old, new = places(before, both), places(after, both)
        assert moved(before, after) == [key for key in new if new[key] != old[key]]
