"""Lots, machines and sequence as the search holds them, with a journal that rolls a move back.

Each machine's queue is a ring of links through its node. All placed tasks also stand in one list, in which
each comes after all that it waits for. That list decides who gets a secondary resource first. It has gaps,
so that moving a task moves no other.
"""

import numpy as np

from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, address_of, ints, read_cell, write_cell
from replan_solver.kernels.tables import NEVER, NONE, POOLS, Tables

MAKESPAN, TARDINESS, WEIGHTED_TARDINESS, PRIORITY_FLOW, INVERSIONS, SETUP, IDLE, MAX_LOAD, TOTAL_LOAD = range(9)
LOSS = 9
"""Pieces times yield lost, in ppm."""
RUSH = 10
"""The sum of the rush lots' ends."""
RISK = 11
"""Weighted, for orders that end closer to their due dates than the margin. Its slope rises from 0 to 1 there."""
OVERRUN = 12
"""By how much tasks end after their `limit`."""
MOVED = 13
PRICE = 14
SHORTFALL = 15
COMPLETION = 16
EARLY_WORK = 17
"""Less than 0: the work planned within the `horizon`, which counts the more the sooner it is done."""
MEASURES = 18

SPACING = 4
"""Slots per task in a freshly arranged list."""


class Schedule(Struct):
    """One thread's working plan. Its times and measures are stale from `place` or `unplace` until `retime`.

    Kernels change it through `write`, so that `roll_back` can undo all since `commit`.
    """

    tables: Tables
    margin: int
    horizon: int
    """From now. EARLY_WORK is only measured if this is not 0."""
    counts_inversions: int
    counts_idle: int
    counts_moves: int

    measure: Ints
    size: Ints
    """By lot; 0 if it is not used."""
    completion: Ints
    """By order."""
    load: Ints

    option: Ints
    machine: Ints
    """By node; NONE for a task that is not placed."""
    before: Ints
    after: Ints
    slot: Ints
    """Where a task is in `listed`; 0 for every other node."""
    listed: Ints
    top: int
    """No slot above this is taken."""
    work: Ints
    setup: Ints
    """Without what resources add."""
    lag: Ints
    """From the end of the lot's previous task to the earliest start, setup included if that needs the part.

    Where pieces are sent ahead it is an estimate.
    """
    end: Ints
    irregular: Ints
    """Whether timing the task takes more than adding up. Only then are the next two kept current."""
    setup_start: Ints
    start: Ints
    sent_at: Ints
    """When the pieces that it sends ahead are done."""

    leader: Ints
    """The first task of its oven's load; the task itself on any other machine."""
    waited_for: Ints
    """The load before it in the queue takes it in, even if that makes the load later or longer."""
    load_ready: int

    copy: Ints
    changes: Ints
    changer: Ints
    taken_at: Ints
    """When the task's machine and copy were both free."""
    change_end: Ints
    unreserved: Ints
    """The resource on its machine is not reserved for this task."""
    blocker: Ints
    """The task whose resource this one had to wait for, or NONE."""
    resource_slots: Ints
    """A bit for each slot that holds a task which needs a secondary resource."""
    copy_user: Ints
    copy_free_at: Ints
    bookings: Ints
    """For each changer, room for all tasks: those that use it, in the order of time."""
    booked: Ints
    waits_for: int
    gap_after: int
    gap_until: int

    first_span: Ints
    """By task. Its spans are linked by `next_span`, in the order of time."""
    next_span: Ints
    span_task: Ints
    span_operator: Ints
    span_from: Ints
    span_until: Ints
    unused_span: Ints
    duties: Ints
    """For each operator, room for all spans: theirs, in the order of time."""
    duty_count: Ints
    looks_from: Ints
    """With the next, by task: bookings outside this time have no bearing on its operators."""
    looks_until: Ints
    changed_from: Ints
    """With the next, by pool: no booking outside this time has changed since the last `retime`."""
    changed_until: Ints
    trials: int
    """The spans that timing is trying for a task."""
    trial_operator: Ints
    trial_from: Ints
    trial_until: Ints
    trial_looks_from: int
    trial_looks_until: int

    consumed: Ints
    """By material, up to the point of the list that timing has reached."""
    demand: Ints
    """By material, of all placed tasks."""
    nothing: Ints
    """0 for each material."""
    covered_at: Ints
    """By task: when its material is there."""

    frozen: Ints
    """By node: the task stays, and nothing gets ahead of it."""
    held: Ints
    """By task: a repair lets nothing delay it, as if it were a rush task."""
    limit: Ints
    """By task: ending later than this counts as OVERRUN."""
    base_machine: Ints
    """With the next two: the current plan, against which moves are counted."""
    base_before: Ints
    base_size: Ints
    price: Ints
    moved: Ints

    touched: Ints
    """Tasks whose links changed since the last timing."""
    touches: int
    is_touched: Ints
    stale: Ints
    """A bit for each slot whose task has to be timed again."""
    journal: Ints
    written: int
    capacity: int
    effort: int
    """Roughly the tasks visited so far: a clock that is the same in every run."""

    placed: int
    sequence: Ints
    """The placed tasks when the list was last arranged."""
    key: Ints
    """By node: the time by which the list is arranged."""
    sorted_key: Ints
    spare: Ints
    buckets: Ints
    period: int
    """With the next three: scratch space of `turns`."""
    period_key: Ints
    supply_key: Ints
    copy_key: Ints

    def __init__(self, tables: Tables) -> None:
        super().__init__()
        self.tables = tables
        self.margin = 2 * tables.mean_work
        nodes, slots = tables.nowhere + 1, 12 * tables.tasks + 128
        self.allocate(_BY_NODE, nodes)
        self.limit[:] = NEVER
        self.leader[:] = np.arange(nodes)
        self.first_span[:] = self.machine[:] = self.base_machine[:] = NONE
        self.listed = ints(slots, NONE)
        self.duties = np.empty(tables.operators * tables.spans_each, np.int64)
        for names, size in (
            (("measure",), MEASURES),
            (("load",), tables.machines),
            (("size", "base_size"), tables.lots),
            (("completion",), tables.orders),
            (("stale", "resource_slots"), slots // 64 + 1),
            (("copy_user", "copy_free_at", "copy_key"), tables.copies),
            (("bookings",), tables.changers * tables.tasks),
            (("booked",), tables.changers),
            (_BY_SPAN, tables.spans),
            (("duty_count",), tables.operators),
            (("unused_span",), 2),
            (("changed_from", "changed_until"), POOLS),
            (("period_key",), POOLS * (tables.tasks // 2 + 16) if tables.operators else 0),
            (("consumed", "demand", "nothing"), tables.materials),
            (("supply_key",), len(tables.supplied)),
        ):
            self.allocate(names, size)
        self.capacity = 64 * nodes + 16384
        self.journal = np.empty(self.capacity + 2, np.int64)


_BY_NODE = (
    *("option", "machine", "before", "after", "slot", "work", "setup", "lag", "end", "irregular", "setup_start"),
    *("start", "copy", "changes", "changer", "taken_at", "change_end", "unreserved", "blocker"),
    *("frozen", "held", "limit", "base_machine", "base_before", "price", "moved"),
    *("touched", "is_touched", "sequence", "key", "sorted_key", "spare", "buckets"),
    *("sent_at", "leader", "waited_for", "first_span", "looks_from", "looks_until", "covered_at"),
)
_BY_SPAN = (
    *("next_span", "span_task", "span_operator", "span_from", "span_until"),
    *("trial_operator", "trial_from", "trial_until"),
)


@inline
def write(s: Schedule, address: int, value: int) -> None:
    """Set a cell so that `roll_back` can restore it."""
    written = s.written
    s.journal[written] = address
    s.journal[written + 1] = read_cell(address)
    s.written = min(written + 2, s.capacity)
    write_cell(address, value)


@inline
def add(s: Schedule, measure: int, amount: int) -> None:
    write(s, address_of(s.measure, measure), s.measure[measure] + amount)


@inline
def commit(s: Schedule) -> None:
    s.written = 0


@kernel
def roll_back(s: Schedule) -> bool:
    """Undo all since `commit`. False if that was too much for the journal: it all stays, for the caller to undo."""
    at, s.written = s.written, 0
    if at >= s.capacity:
        return False
    while at > 0:
        at -= 2
        write_cell(s.journal[at], s.journal[at + 1])
    return True


@inline
def touch(s: Schedule, node: int) -> None:
    if not s.is_touched[node]:
        s.is_touched[node] = 1
        s.touched[s.touches] = node
        s.touches += 1


@inline
def slot_limit(s: Schedule, node: int) -> int:
    """The slot below which whatever the node waits for has to stay."""
    return int(s.slot[node]) if s.slot[node] else NEVER


@inline
def start_of(s: Schedule, task: int) -> int:
    return int(s.start[task] if s.irregular[task] else s.end[task] - s.work[task])


@kernel
def placed_before(s: Schedule, task: int) -> int:
    """The nearest placed task earlier in the lot, or the lot's node."""
    node: int = s.tables.lot_before[task]
    while node < s.tables.tasks and not s.slot[node]:
        node = s.tables.lot_before[node]
    return node


@kernel
def placed_after(s: Schedule, task: int) -> int:
    node: int = s.tables.lot_after[task]
    while node < s.tables.tasks and not s.slot[node]:
        node = s.tables.lot_after[node]
    return node
