"""The tours of Song and Zhang's three kinds of ant (2.2)."""

from replan_solver.kernels.links import setup_between
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.rng import Rng, below, fraction
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct
from replan_solver.kernels.schedule import MAKESPAN
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.methods.evaluator import Evaluator, evaluate_draft
from replan_solver.methods.partial_schedule import PartialSchedule, begin_schedule, enqueue, ready_at, work_of


class Trail(Struct):
    """One colony's pheromone, and the cells of it that its present ant has passed."""

    pheromone: Floats
    beta: float
    path: Ints
    steps: int


class Colonies(Struct):
    """The state of all three colonies on one thread. An ant leaves its choices in the evaluator's draft."""

    evaluator: Evaluator
    partial: PartialSchedule
    rng: Rng
    alpha: float
    greed: float

    lot_trail: Trail
    """From portion to portion. There are as many portions as the tables have lots."""
    portion_heuristic: Floats
    tour: Ints

    machine_trail: Trail
    """By a lot's machine, and by that of the lot before it in the stage; the last column is for a stage's first."""
    place_in_stage: Ints
    """By machine: its column."""
    widest_stage: int
    capacity: Floats
    capacity_left: Floats

    sequence_trail: Trail
    """By task, and by the lot before it on its machine; the last column is for a machine's first."""
    stages: int
    first_staged: Ints
    staged: Ints
    """The tasks of the used lots by stage, and within one in the order of the lots' forming."""
    first_waiting: Ints
    waiting_count: Ints
    waiting: Ints
    """By machine, the tasks that its ant has yet to visit."""

    pheromone: Floats
    """Pheromone and heuristic value of each candidate for the next step."""
    heuristic: Floats


@kernel
def _choose(c: Colonies, beta: float, count: int, greedy: bool) -> int:
    """Equations 8 to 10. Values are scaled by the largest, so that high powers do not vanish."""
    most_pheromone = most_heuristic = 1e-300
    for index in range(count):
        most_pheromone, most_heuristic = (
            max(most_pheromone, c.pheromone[index]),
            max(most_heuristic, c.heuristic[index]),
        )
    total, best = 0.0, 0
    for index in range(count):
        c.heuristic[index] = (c.pheromone[index] / most_pheromone) ** c.alpha * (
            c.heuristic[index] / most_heuristic
        ) ** beta
        total += c.heuristic[index]
        if c.heuristic[index] > c.heuristic[best]:
            best = index
    left = fraction(c.rng) * total
    for index in range(0 if greedy else count):
        left -= c.heuristic[index]
        if left < 0:
            return index
    return best


@kernel
def _mark(trail: Trail, cell: int) -> None:
    trail.path[trail.steps] = cell
    trail.steps += 1


@entry
def tour_portions(c: Colonies) -> None:
    count, trail = c.evaluator.tables.lots, c.lot_trail
    for portion in range(count):
        c.tour[portion] = portion
    trail.steps, chosen = 0, below(c.rng, count)
    for step in range(count):
        if step:
            row = c.tour[step - 1] * count
            for index in range(count - step):
                c.pheromone[index] = trail.pheromone[row + c.tour[step + index]]
                c.heuristic[index] = c.portion_heuristic[row + c.tour[step + index]]
            chosen = step + _choose(c, trail.beta, count - step, fraction(c.rng) <= c.greed)
            _mark(trail, row + c.tour[chosen])
        c.tour[step], c.tour[chosen] = c.tour[chosen], c.tour[step]


@kernel
def _choose_machine(c: Colonies, task: int, column: int) -> int:
    p, trail, row_length = c.evaluator.tables, c.machine_trail, c.widest_stage + 1
    first, count = p.first_option[task], p.last_option[task] - p.first_option[task]
    for index in range(count):
        machine = p.machine[first + index]
        c.pheromone[index] = trail.pheromone[machine * row_length + column]
        c.heuristic[index] = max(1.0, c.capacity_left[machine]) / max(1, work_of(c.evaluator, task, first + index))
    option = first + _choose(c, trail.beta, count, False)
    chosen: int = p.machine[option]
    _mark(trail, chosen * row_length + column)
    c.evaluator.draft.option[task] = option
    c.capacity_left[chosen] -= work_of(c.evaluator, task, option)
    return chosen


@entry
def choose_machines(c: Colonies) -> None:
    """Equation 9: one ant for each stage goes from the machine of one lot to that of the next."""
    for machine in range(c.evaluator.tables.machines):
        c.capacity_left[machine] = c.capacity[machine]
    c.machine_trail.steps = 0
    for stage in range(c.stages):
        column = c.widest_stage
        for place in range(c.first_staged[stage], c.first_staged[stage + 1]):
            column = c.place_in_stage[_choose_machine(c, c.staged[place], column)]


@kernel
def _visit_next(c: Colonies, machine: int) -> None:
    p, partial, trail, options = c.evaluator.tables, c.partial, c.sequence_trail, c.evaluator.draft.option
    first, last = c.first_waiting[machine], partial.last[machine]
    column = p.lot[last] if last < p.tasks else p.lots
    for index in range(c.waiting_count[machine]):
        task = c.waiting[first + index]
        c.pheromone[index] = trail.pheromone[task * (p.lots + 1) + column]
        own_time = setup_between(p, last, task, options[task]) + work_of(c.evaluator, task, options[task])
        c.heuristic[index] = 1 / max(1, ready_at(partial, task) - p.now + own_time)
    chosen = first + _choose(c, trail.beta, c.waiting_count[machine], False)
    task = c.waiting[chosen]
    c.waiting_count[machine] -= 1
    c.waiting[chosen] = c.waiting[first + c.waiting_count[machine]]
    _mark(trail, task * (p.lots + 1) + column)
    enqueue(partial, task, options[task])


@entry
def sequence_lots(c: Colonies) -> int:
    """One ant for each machine, stage after stage. Returns the length of the plan."""
    p, partial = c.evaluator.tables, c.partial
    begin_schedule(partial)
    c.sequence_trail.steps = 0
    for stage in range(c.stages):
        for place in range(c.first_staged[stage], c.first_staged[stage + 1]):
            machine = p.machine[c.evaluator.draft.option[c.staged[place]]]
            c.waiting[c.first_waiting[machine] + c.waiting_count[machine]] = c.staged[place]
            c.waiting_count[machine] += 1
        for _ in range(c.first_staged[stage], c.first_staged[stage + 1]):
            # The ants of a stage step in the order of time, which is the order in which tools are given out.
            due, earliest = NONE, NEVER
            for machine in range(p.machines):
                if c.waiting_count[machine] and partial.free_at[machine] < earliest:
                    due, earliest = machine, partial.free_at[machine]
            _visit_next(c, due)
    evaluate_draft(c.evaluator, True)
    return int(max(1, c.evaluator.schedule.measure[MAKESPAN] - p.now))
