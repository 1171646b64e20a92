"""From `setup_start` to `start` a machine is being set up, and does not wait."""

import random
from dataclasses import replace

import pytest

from replan_solver.evaluation.setups import setup_between
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import Terms, improve, repair, right_shift
from replan_solver.plan import queues
from replan_solver.problem import Job, ResolvedMachine, Step, ToolCopy, UnderWay
from replan_solver.stopping import Stop
from replan_solver.windows import advance, open_time
from tests.solver.live_problems import disturbed, live_problem
from tests.solver.small_floors import floor, step

TOOLS = {"tool_sets": {"T": (ToolCopy(),), "U": (ToolCopy(),)}, "tool_change_time": 10}


def first_task(arrival, *others, tool_set=None, breaks=(), **fields):
    """At 15, of a task on A whose setup of 30, any tool change included, has been under way since 0."""
    cut = Step("P", "cut", "P", {"A": 5}, {"A": 20 if tool_set else 30}, tool_set)
    machines = [ResolvedMachine("A", breaks=breaks, under_way=UnderWay(("W", 1, "cut"), 0)), ResolvedMachine("B")]
    problem = floor(machines, [Job("W", (cut,), release=arrival, due=0), *others], now=15, **TOOLS, **fields)
    plan = repair(problem, (), freeze_until=0)
    assert validate(problem, plan) == []
    return queues(plan)["A"][0][5:7]


@pytest.mark.parametrize("tools", [{}, {"tool_set": "T"}, {"tool_set": "T", "changers": 1}])
@pytest.mark.parametrize(
    ("arrival", "breaks", "times"),
    [(0, (), (0, 30)), (40, (), (10, 40)), (160, (), (130, 160)), (160, ((135, 150),), (115, 160))],
)
def test_a_setup_under_way_slides_with_a_start_that_waits_for_its_lot(tools, arrival, breaks, times):
    assert first_task(arrival, breaks=breaks, **tools) == times


@pytest.mark.parametrize(("arrival", "times"), [(40, (10, 40)), (160, (160, 190))])
def test_a_setup_that_needs_the_part_is_not_planned_to_begin_without_it(arrival, times):
    assert first_task(arrival, setup_needs_part=True) == times


@pytest.mark.parametrize(("other_starts", "times"), [(60, (130, 160)), (145, (125, 160))])
def test_a_change_passes_other_changes_as_far_as_the_changer_has_time(other_starts, times):
    other = Job("X", (step("mill", "U", B=5),), release=other_starts)
    assert first_task(160, other, tool_set="T", changers=1) == times


def waits(problem, plan):
    """The tasks that have more open time before their start than their setup takes, with that setup."""
    steps = {(job.order, lot, each.operation): each for job in problem.jobs for lot in job.lots for each in job.steps}
    by_machine = queues(plan)
    for machine in problem.machines:
        before = machine.previous
        for task in by_machine.get(machine.id, ()):
            setup = setup_between(machine, before, steps[task.key]) + task.tool_change * problem.tool_change_time
            before = steps[task.key]
            if open_time(machine.breaks, task.setup_start, task.start) != setup:
                yield task, setup


def changes_in_the_way(problem, plan, task, setup):
    """How many other changes overlap the task's if that is done just in time."""
    breaks = {machine.id: machine.breaks for machine in problem.machines}

    def change(machine, begin):
        return range(max(begin, problem.now), advance(breaks[machine], begin, problem.tool_change_time))

    times = range(task.setup_start, task.start)
    wanted = change(task.machine, max(at for at in times if open_time(breaks[task.machine], at, task.start) == setup))
    others = (change(other.machine, other.setup_start) for other in plan if other.tool_change and other != task)
    return sum(not set(wanted).isdisjoint(other) for other in others)


@pytest.mark.parametrize("batch", range(2))
def test_only_a_tool_change_for_which_no_changer_has_time_later_is_done_early(batch):
    for seed in range(150 * batch, 150 * batch + 150):
        rng = random.Random(seed)
        problem = live_problem(rng)
        current, problem = repair(problem, (), freeze_until=0), disturbed(rng, problem)
        firsts = {name: UnderWay(queue[0].key, problem.now - 3) for name, queue in queues(current).items()}
        problem = replace(problem, machines=tuple(replace(m, under_way=firsts.get(m.id)) for m in problem.machines))
        repaired = repair(problem, current, freeze_until=problem.now + 10)
        improved = improve(problem, repaired, Terms(problem.now, 0.02, 0), Stop(iterations=300))
        for plan in (repaired, improved, right_shift(problem, current)):
            assert validate(problem, plan) == [], seed
            for task, setup in waits(problem, plan):
                assert task.tool_change and problem.changers, seed
                assert changes_in_the_way(problem, plan, task, setup) >= problem.changers, seed
