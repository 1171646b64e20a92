"""Whole schedules: loading one from a sequence, and keeping its list in the order of time."""

from replan_solver.kernels.links import place
from replan_solver.kernels.rules.assemblies import order_of
from replan_solver.kernels.rules.resources import (
    clear_resources,
    delay_early_setups,
    needs_resource,
    postpone_early_setups,
    takes_resource,
)
from replan_solver.kernels.rules.turns import forget_turns, keep_turn
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct
from replan_solver.kernels.schedule import (
    MEASURES,
    MOVED,
    PRICE,
    SPACING,
    TARDINESS,
    WEIGHTED_TARDINESS,
    Schedule,
    commit,
    placed_after,
    touch,
)
from replan_solver.kernels.tables import NEVER, NONE, Tables
from replan_solver.kernels.timing import measure_machines, retime, weighted


class Draft(Struct):
    """What a method decides, and all that it takes to build a schedule again."""

    size: Ints
    """By lot; 0 for a lot that is not used."""
    option: Ints
    """By task."""
    unreserved: Ints
    """By task: the resource on its machine need not be reserved for it. All 0 is a sound choice."""
    waited_for: Ints
    """By task: the oven's load before it waits for it. All 0 is a sound choice."""
    sequence: Ints
    """Tasks in the order in which they get machines and resources, each after its lot's earlier tasks and its parts."""
    count: int
    """How many of `sequence` are meant. Tasks of unused lots among them are skipped."""
    measure: Ints

    def __init__(self, tables: Tables) -> None:
        super().__init__()
        self.allocate(("size",), tables.lots)
        self.allocate(("measure",), MEASURES)
        self.allocate(("option", "unreserved", "waited_for"), tables.tasks)
        self.allocate(("sequence",), tables.tasks + 1)

    def take(self, other: "Draft") -> None:
        self.size[:], self.option[:], self.unreserved[:] = other.size, other.option, other.unreserved
        self.sequence[:], self.count, self.measure[:] = other.sequence, other.count, other.measure
        self.waited_for[:] = other.waited_for


@kernel
def clear(s: Schedule) -> None:
    p = s.tables
    for slot in range(s.top + 1):
        s.listed[slot] = NONE
        s.resource_slots[slot >> 6] = 0
    for measure in range(MEASURES):
        s.measure[measure] = 0
    for task in range(p.tasks):
        s.slot[task] = s.end[task] = s.setup[task] = 0
        s.machine[task] = s.blocker[task] = NONE
        s.moved[task] = s.base_machine[task] != NONE
        s.measure[MOVED] += s.moved[task]
        s.measure[PRICE] += s.moved[task] * s.price[task]
    for machine in range(p.machines):
        head = p.tasks + machine
        s.before[head] = s.after[head] = head
        s.end[head], s.load[machine] = p.free_at[machine], 0
    for lot in range(p.lots):
        s.end[p.tasks + p.machines + lot] = p.release[lot]
        s.machine[p.tasks + p.machines + lot] = p.stands_at[lot]
    for order in range(p.orders):
        s.completion[order] = 0
        s.measure[TARDINESS] += max(0, -p.due[order])
        s.measure[WEIGHTED_TARDINESS] += weighted(p, order, max(0, -p.due[order]))
    s.top = 0
    clear_resources(s)


@kernel
def append(s: Schedule, task: int, option: int) -> None:
    place(s, task, option, s.before[s.tables.tasks + s.tables.machine[option]], s.top)
    commit(s)


@kernel
def link_draft(s: Schedule, draft: Draft) -> None:
    clear(s)
    for lot in range(s.tables.lots):
        s.size[lot] = draft.size[lot]
    for index in range(draft.count):
        task = draft.sequence[index]
        if s.size[s.tables.lot[task]]:
            append(s, task, draft.option[task])
            s.unreserved[task], s.waited_for[task] = draft.unreserved[task], draft.waited_for[task]


@entry
def load(s: Schedule, draft: Draft) -> None:
    """Time a draft under all the rules. `s.measure` then has its measures, and `s.end` its tasks' ends."""
    link_draft(s, draft)
    retime(s)
    commit(s)


@entry
def save(s: Schedule, draft: Draft) -> None:
    p, count = s.tables, 0
    for slot in range(s.top + 1):
        draft.sequence[count] = s.listed[slot]
        count += s.listed[slot] != NONE
    draft.count = count
    for task in range(p.tasks):
        draft.option[task], draft.unreserved[task] = s.option[task], s.unreserved[task]
    for task in range(p.tasks if p.has_ovens else 0):
        draft.waited_for[task] = s.waited_for[task]
    for lot in range(p.lots):
        draft.size[lot] = s.size[lot]
    for measure in range(MEASURES):
        draft.measure[measure] = s.measure[measure]
    s.effort += p.tasks


@kernel
def _gather(s: Schedule) -> None:
    count = 0
    for slot in range(s.top + 1):
        s.sequence[count] = s.listed[slot]
        count += s.listed[slot] != NONE
    s.placed = count


@kernel
def _fill_in_starts(s: Schedule) -> None:
    """Give every task its setup start, start and key."""
    p = s.tables
    for index in range(s.placed):
        task = s.sequence[index]
        if not s.irregular[task]:
            s.start[task] = s.end[task] - s.work[task]
            s.setup_start[task] = s.start[task] - s.setup[task]
        # Frozen tasks are listed early, so that others can be put behind them, unless that takes a resource.
        early = takes_resource(s, task) or (s.frozen[task] and not p.has_resources)
        s.key[task] = s.setup_start[task] if early else s.start[task]
        s.unreserved[task] = takes_resource(s, task)
        if p.has_ovens:
            s.waited_for[task] = s.leader[task] != task


@kernel
def _sort_by_key(s: Schedule) -> None:
    """Stable: into buckets, then by insertion."""
    count, low, high = s.placed, NEVER, -NEVER
    for index in range(count):
        task = s.spare[index] = s.sequence[index]
        low, high = min(low, s.key[task]), max(high, s.key[task])
        s.buckets[index + 1] = 0
    s.buckets[0] = 0
    scale = (count - 1) / (high - low + 1)
    for index in range(count):
        s.buckets[int((s.key[s.spare[index]] - low) * scale) + 1] += 1
    for index in range(count):
        s.buckets[index + 1] += s.buckets[index]
    for index in range(count):
        bucket = int((s.key[s.spare[index]] - low) * scale)
        s.sequence[s.buckets[bucket]] = s.spare[index]
        s.buckets[bucket] += 1
    for index in range(count):
        task, at = s.sequence[index], index
        while at and s.sorted_key[at - 1] > s.key[task]:
            s.sequence[at], s.sorted_key[at] = s.sequence[at - 1], s.sorted_key[at - 1]
            at -= 1
        s.sequence[at], s.sorted_key[at] = task, s.key[task]


@kernel
def _key_ahead_of_successors(s: Schedule, task: int) -> int:
    """Ahead of the whole load, for a successor in an oven."""
    p = s.tables
    key: int = min(s.key[task], s.key[s.leader[placed_after(s, task)]])
    if not p.unlimited[s.machine[task]]:
        key = min(key, s.key[s.after[task]])
    if p.has_needs and p.lot_after[task] == p.nowhere:
        for at in range(p.first_dependent[order_of(p, task)], p.first_dependent[order_of(p, task) + 1]):
            if s.slot[p.dependent[at]]:
                key = min(key, s.key[s.leader[p.dependent[at]]])
    return key


@kernel
def _relink_unlimited(s: Schedule) -> None:
    """The queue of an unlimited machine only follows the list."""
    p = s.tables
    for machine in range(p.machines):
        if p.unlimited[machine]:
            s.before[p.tasks + machine] = s.after[p.tasks + machine] = p.tasks + machine
    for index in range(s.placed):
        task = s.sequence[index]
        if p.unlimited[s.machine[task]]:
            head = p.tasks + s.machine[task]
            s.before[task], s.after[task] = s.before[head], head
            s.after[s.before[head]] = task
            s.before[head] = task


@entry
def arrange(s: Schedule, keeps_turns: bool) -> None:
    """Spread the list out in the order of `key`, as far as queues and routes allow, and the turns if it is timed."""
    p = s.tables
    _gather(s)
    for node in range(p.machines):
        s.key[p.tasks + node] = NEVER
    s.key[p.nowhere] = NEVER
    if keeps_turns:
        forget_turns(s)
    for index in range(s.placed):
        task = s.sequence[s.placed - 1 - index]
        if p.lags_suffice:
            s.key[task] = min(s.key[task], s.key[s.after[task]], s.key[placed_after(s, task)])
        else:
            s.key[task] = _key_ahead_of_successors(s, task)
        if keeps_turns and needs_resource(p, task):
            keep_turn(s, task)
        s.listed[s.slot[task]] = NONE
        s.resource_slots[s.slot[task] >> 6] = 0
    _sort_by_key(s)
    if p.has_unlimited:
        _relink_unlimited(s)
    for index in range(s.placed):
        task, slot = s.sequence[index], (index + 1) * SPACING
        s.listed[slot], s.slot[task] = task, slot
        if needs_resource(p, task):
            s.resource_slots[slot >> 6] |= 1 << (slot & 63)
    s.top = (s.placed + 1) * SPACING
    s.effort += 3 * s.placed


@entry
def _rearrange(s: Schedule) -> None:
    arrange(s, s.tables.keeps_turns != 0)
    if s.tables.has_resources:
        touch(s, s.tables.tasks)
        for index in range(s.placed):
            if takes_resource(s, s.sequence[index]):
                touch(s, s.sequence[index])
        retime(s)
    commit(s)


@entry
def resequence(s: Schedule) -> None:
    """Arrange the list by the present times, which makes no task later than it was."""
    _gather(s)
    delay_early_setups(s)
    _fill_in_starts(s)
    _rearrange(s)


@entry
def finish(s: Schedule) -> None:
    """Resequence until nothing changes, and make every time and measure exact for reading."""
    last = NONE
    resequence(s)
    for turn in range(8):
        if turn:
            _rearrange(s)
        postpone_early_setups(s)
        _fill_in_starts(s)
        digest = 0
        for index in range(s.placed if s.tables.has_resources else 0):
            task = s.sequence[index]
            digest += (2 * task + 1) * (s.setup_start[task] + 3 * s.start[task] + takes_resource(s, task))
        if digest == last or not s.tables.has_resources:
            break
        last = digest
    counted, s.counts_idle = s.counts_idle, 1
    measure_machines(s)
    s.counts_idle = counted


@kernel
def slot_at(s: Schedule, time: int) -> int:
    """The slot behind the tasks that began before the time, when the list was last arranged."""
    low, high = 0, s.placed
    while low < high:
        middle = (low + high) >> 1
        if s.sorted_key[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low * SPACING + 1
