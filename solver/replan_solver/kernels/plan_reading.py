"""Finding the rows of a plan among a problem's tasks."""

from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct
from replan_solver.kernels.tables import NEVER, NONE, Tables


class TaskKeys(Struct):
    """By row. A lot or an operation that the problem lacks is NONE."""

    count: int
    lot: Ints
    operation: Ints
    task: Ints
    """What `find_tasks` finds, or NONE."""
    next_place: Ints
    """By lot: where on its route to look first, since a plan lists a lot's tasks in their order."""

    def __init__(self, tables: Tables, lot: Ints, operation: Ints) -> None:
        super().__init__()
        self.count, self.lot, self.operation = len(lot), lot, operation
        self.allocate(("task",), len(lot))
        self.allocate(("next_place",), tables.lots)


class PlanByTask(Struct):
    """What `read_plan` makes of a plan."""

    keys: TaskKeys
    columns: Ints
    """Of a `PlanTable`."""
    machine_number: Ints
    """By the plan's number for it, or NONE."""

    row: Ints
    """By task, as are the next six; NONE for a task that the plan lacks."""
    machine: Ints
    option: Ints
    setup_start: Ints
    start: Ints
    end: Ints
    changes: Ints
    size: Ints
    """By lot: that of its largest task."""
    sizes_fit: int
    """Whether the lots of each job that the plan has make its quantity, with at most one that is no multiple."""
    follows_routes: int
    """Whether each task starts later than the one before it in its lot."""

    def __init__(self, tables: Tables, keys: TaskKeys, columns: Ints, machine_number: Ints) -> None:
        super().__init__()
        self.keys, self.columns, self.machine_number = keys, columns, machine_number
        self.allocate(("row", "machine", "option", "setup_start", "start", "end", "changes"), tables.tasks)
        self.allocate(("size",), tables.lots)


@entry
def find_tasks(p: Tables, keys: TaskKeys) -> None:
    for row in range(keys.count):
        lot, keys.task[row] = keys.lot[row], NONE
        if lot == NONE:
            continue
        length, place = p.first_task[lot + 1] - p.first_task[lot], keys.next_place[lot]
        for _ in range(length):
            task, place = p.first_task[lot] + place, place + 1 if place + 1 < length else 0
            if p.operation[task] == keys.operation[row]:
                keys.task[row], keys.next_place[lot] = task, place
                break


@kernel
def _read_row(p: Tables, plan: PlanByTask, task: int, row: int) -> None:
    cells, rows = plan.columns, plan.keys.count
    plan.row[task], plan.machine[task] = row, plan.machine_number[cells[2 * rows + row]]
    plan.size[p.lot[task]] = max(plan.size[p.lot[task]], cells[3 * rows + row], 1)
    plan.setup_start[task], plan.start[task] = cells[4 * rows + row], cells[5 * rows + row]
    plan.end[task], plan.changes[task] = cells[6 * rows + row], cells[7 * rows + row]
    plan.option[task] = NONE
    for option in range(p.first_option[task], p.last_option[task]):
        if p.machine[option] == plan.machine[task]:
            plan.option[task] = option


@kernel
def _check_job(p: Tables, plan: PlanByTask, job: int) -> None:
    pieces = odd = 0
    for lot in range(p.first_lot[job], p.first_lot[job + 1]):
        pieces, odd, last = pieces + plan.size[lot], odd + (plan.size[lot] % p.multiple[job] != 0), -NEVER
        for task in range(p.first_task[lot], p.first_task[lot + 1]):
            if plan.row[task] != NONE:
                plan.follows_routes &= plan.start[task] > last
                last = plan.start[task]
    plan.sizes_fit &= pieces == 0 or (pieces == p.quantity[job] and odd <= 1)


@entry
def read_plan(p: Tables, plan: PlanByTask) -> None:
    find_tasks(p, plan.keys)
    for task in range(p.tasks):
        plan.row[task] = plan.machine[task] = plan.option[task] = NONE
        plan.setup_start[task] = plan.start[task] = NEVER
    for row in range(plan.keys.count):
        if plan.keys.task[row] != NONE:
            _read_row(p, plan, plan.keys.task[row], row)
    plan.sizes_fit = plan.follows_routes = 1
    for job in range(p.jobs):
        _check_job(p, plan, job)
