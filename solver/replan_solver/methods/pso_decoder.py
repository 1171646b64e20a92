"""How Yu and He's line turns a particle into a plan: their rules for tool changes and for measuring (1.2.3, 1.2.4)."""

from replan_solver.kernels.links import priority_of
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.schedule import MEASURES
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.methods.evaluator import Evaluator, evaluate_draft, record_measures
from replan_solver.methods.partial_schedule import PartialSchedule, begin_schedule, enqueue, ready_at, work_of


class Decoder(Struct):
    """Fill `task`, `option` and `misplaced`, call `evaluate_particles`, and read `measures`."""

    evaluator: Evaluator
    partial: PartialSchedule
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
    later_tasks: Ints
    """The next tasks of orders that have passed their first."""
    later_count: int

    def __init__(self, evaluator: Evaluator, particles: int) -> None:
        super().__init__()
        p = evaluator.tables
        self.evaluator, self.partial, self.particles = evaluator, PartialSchedule(evaluator), particles
        self.task, self.option = ints(particles * p.jobs), ints(particles * p.jobs)
        self.misplaced, self.measures = ints(particles), ints(particles * MEASURES)
        self.head, self.work_left = ints(p.machines), ints(p.machines)
        self.behind, self.later_tasks = ints(particles * p.jobs), ints(p.jobs)
        self.tool_free_at = ints(len(p.first_copy))


@kernel
def _form_queues(decoder: Decoder, particle: int) -> None:
    p = decoder.evaluator.tables
    for machine in range(p.machines):
        decoder.head[machine], decoder.work_left[machine] = NONE, 0
    for index in range(p.jobs):
        position = (particle + 1) * p.jobs - 1 - index
        task, machine = decoder.task[position], p.machine[decoder.option[position]]
        decoder.behind[position], decoder.head[machine] = decoder.head[machine], position
        decoder.work_left[machine] += work_of(decoder.evaluator, task, decoder.option[position])
        if p.tool[task] != NONE:
            decoder.tool_free_at[p.tool[task]] = 0
    decoder.changer_free_at = decoder.later_count = 0


@kernel
def _changes_tools(decoder: Decoder, machine: int) -> bool:
    p, partial = decoder.evaluator.tables, decoder.partial
    tool = p.tool[decoder.task[decoder.head[machine]]]
    return bool(
        tool != NONE
        and (p.tool[partial.last[machine]] != tool or decoder.tool_free_at[tool] > partial.free_at[machine])
    )


@kernel
def _next_begin(decoder: Decoder, machine: int) -> int:
    p, partial, task = decoder.evaluator.tables, decoder.partial, decoder.task[decoder.head[machine]]
    begin: int = max(partial.free_at[machine], ready_at(partial, task))
    if _changes_tools(decoder, machine):
        begin = max(begin, decoder.tool_free_at[p.tool[task]], decoder.changer_free_at)
    return begin


@kernel
def _next_machine(decoder: Decoder) -> int:
    """The first that can begin. Of several: one that keeps its tools, the most work left, then the lowest task."""
    best, least = NONE, (NEVER, 0, 0)
    for machine in range(decoder.evaluator.tables.machines):
        if decoder.head[machine] != NONE:
            precedence = decoder.work_left[machine] if _changes_tools(decoder, machine) else NEVER
            key = (_next_begin(decoder, machine), -precedence, decoder.task[decoder.head[machine]])
            if key < least:
                best, least = machine, key
    return best


@kernel
def _next_later_task(decoder: Decoder) -> int:
    """Its place in `later_tasks`: the first to be ready, then the highest priority, then the first order."""
    p, best, least = decoder.evaluator.tables, NONE, (NEVER, 0, 0)
    for index in range(decoder.later_count):
        task = decoder.later_tasks[index]
        key = (ready_at(decoder.partial, task), -priority_of(p, task), task)
        if key < least:
            best, least = index, key
    return best


@kernel
def _run(decoder: Decoder, task: int, option: int) -> None:
    p = decoder.evaluator.tables
    enqueue(decoder.partial, task, option)
    if p.lot_after[task] != p.nowhere:
        decoder.later_tasks[decoder.later_count] = task + 1
        decoder.later_count += 1


@kernel
def _run_head(decoder: Decoder, machine: int) -> None:
    p, partial, position = decoder.evaluator.tables, decoder.partial, decoder.head[machine]
    task, option = decoder.task[position], decoder.option[position]
    if _changes_tools(decoder, machine):
        partial.free_at[machine] = _next_begin(decoder, machine) + p.change_time
        decoder.changer_free_at = partial.free_at[machine] if p.changers == 1 else 0
    _run(decoder, task, option)
    tool = p.tool[task]
    if tool != NONE and p.first_copy[tool + 1] - p.first_copy[tool] == 1:
        decoder.tool_free_at[tool] = partial.free_at[machine]
    decoder.head[machine] = decoder.behind[position]
    decoder.work_left[machine] -= work_of(decoder.evaluator, task, option)


@entry
def evaluate_particles(decoder: Decoder) -> None:
    p, partial = decoder.evaluator.tables, decoder.partial
    for particle in range(decoder.particles):
        begin_schedule(partial)
        _form_queues(decoder, particle)
        while True:
            machine, index = _next_machine(decoder), _next_later_task(decoder)
            if machine == NONE and index == NONE:
                break
            ready = NEVER if index == NONE else ready_at(partial, decoder.later_tasks[index])
            if machine != NONE and _next_begin(decoder, machine) <= ready:
                _run_head(decoder, machine)
            else:
                decoder.later_count -= 1
                task, decoder.later_tasks[index] = decoder.later_tasks[index], decoder.later_tasks[decoder.later_count]
                _run(decoder, task, p.first_option[task])
        evaluate_draft(decoder.evaluator, decoder.misplaced[particle] == 0)
        record_measures(decoder.evaluator, decoder.measures, particle)
