"""How Yu and He's line turns a particle into a plan: their rules for tool changes and for measuring (1.2.3, 1.2.4)."""

from replan_solver.kernels.links import priority_of
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.schedule import MEASURES
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.methods.forecast import Forecast, begin_forecast, enqueue, ready_at, work_of
from replan_solver.methods.judging import Judge, note_measures, try_draft


class Line(Struct):
    judge: Judge
    forecast: Forecast
    particles: int
    task: Ints
    """By particle and position: an order's first task. Each machine runs its own from left to right."""
    option: Ints
    misplaced: Ints
    """By particle: its tasks on machines that cannot run them. They are timed on a machine that can."""
    measures: Ints

    head: Ints
    """By machine: the position of its next task, or NONE."""
    behind: Ints
    """By position: the next one on the same machine."""
    work_left: Ints
    tool_free_at: Ints
    changer_free_at: int
    going_on: Ints
    """The next tasks of orders that have passed their first."""
    going: int

    def __init__(self, judge: Judge, particles: int) -> None:
        super().__init__()
        p = judge.tables
        self.judge, self.forecast, self.particles = judge, Forecast(judge), particles
        self.task, self.option = ints(particles * p.jobs), ints(particles * p.jobs)
        self.misplaced, self.measures = ints(particles), ints(particles * MEASURES)
        self.head, self.work_left = ints(p.machines), ints(p.machines)
        self.behind, self.going_on = ints(particles * p.jobs), ints(p.jobs)
        self.tool_free_at = ints(len(p.first_copy))


@kernel
def _form_queues(line: Line, particle: int) -> None:
    p = line.judge.tables
    for machine in range(p.machines):
        line.head[machine], line.work_left[machine] = NONE, 0
    for index in range(p.jobs):
        position = (particle + 1) * p.jobs - 1 - index
        task, machine = line.task[position], p.machine[line.option[position]]
        line.behind[position], line.head[machine] = line.head[machine], position
        line.work_left[machine] += work_of(line.judge, task, line.option[position])
        if p.tool[task] != NONE:
            line.tool_free_at[p.tool[task]] = 0
    line.changer_free_at = line.going = 0


@kernel
def _changes_tools(line: Line, machine: int) -> bool:
    p, f = line.judge.tables, line.forecast
    tool = p.tool[line.task[line.head[machine]]]
    return bool(tool != NONE and (p.tool[f.last[machine]] != tool or line.tool_free_at[tool] > f.free_at[machine]))


@kernel
def _next_begin(line: Line, machine: int) -> int:
    p, f, task = line.judge.tables, line.forecast, line.task[line.head[machine]]
    begin: int = max(f.free_at[machine], ready_at(f, task))
    if _changes_tools(line, machine):
        begin = max(begin, line.tool_free_at[p.tool[task]], line.changer_free_at)
    return begin


@kernel
def _next_machine(line: Line) -> int:
    """The first that can begin. Of several, one that keeps its tools, else the one with the most work left."""
    best, earliest, most = NONE, NEVER, 0
    for machine in range(line.judge.tables.machines):
        if line.head[machine] != NONE:
            begin = _next_begin(line, machine)
            claim = line.work_left[machine] if _changes_tools(line, machine) else NEVER
            if begin < earliest or (begin == earliest and claim > most):
                best, earliest, most = machine, begin, claim
    return best


@kernel
def _next_to_go_on(line: Line) -> int:
    """Its place in `going_on`: the first to be ready, then the highest priority, then the first order."""
    p, best, least = line.judge.tables, NONE, (NEVER, 0, 0)
    for index in range(line.going):
        task = line.going_on[index]
        key = (ready_at(line.forecast, task), -priority_of(p, task), task)
        if key < least:
            best, least = index, key
    return best


@kernel
def _run(line: Line, task: int, option: int) -> None:
    p = line.judge.tables
    enqueue(line.forecast, task, option)
    if p.lot_after[task] != p.nowhere:
        line.going_on[line.going] = task + 1
        line.going += 1


@kernel
def _run_head(line: Line, machine: int) -> None:
    p, f, position = line.judge.tables, line.forecast, line.head[machine]
    task, option = line.task[position], line.option[position]
    if _changes_tools(line, machine):
        f.free_at[machine] = _next_begin(line, machine) + p.change_time
        line.changer_free_at = f.free_at[machine] if p.changers == 1 else 0
    _run(line, task, option)
    tool = p.tool[task]
    if tool != NONE and p.first_copy[tool + 1] - p.first_copy[tool] == 1:
        line.tool_free_at[tool] = f.free_at[machine]
    line.head[machine] = line.behind[position]
    line.work_left[machine] -= work_of(line.judge, task, option)


@entry
def try_particles(line: Line) -> None:
    p, f = line.judge.tables, line.forecast
    for particle in range(line.particles):
        begin_forecast(f)
        _form_queues(line, particle)
        while True:
            machine, index = _next_machine(line), _next_to_go_on(line)
            if machine == NONE and index == NONE:
                break
            ready = NEVER if index == NONE else ready_at(f, line.going_on[index])
            if machine != NONE and _next_begin(line, machine) <= ready:
                _run_head(line, machine)
            else:
                line.going -= 1
                task, line.going_on[index] = line.going_on[index], line.going_on[line.going]
                _run(line, task, p.first_option[task])
        try_draft(line.judge, line.misplaced[particle] == 0)
        note_measures(line.judge, line.measures, particle)
