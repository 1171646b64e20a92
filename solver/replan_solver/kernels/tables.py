"""A problem as flat tables.

Every lot that a job may be cut into has its tasks, numbered along the route, whether or not it is used.
Tables by *node* go on after the tasks: one node heads each machine's queue, one stands before each lot's
first task, and the last one follows every lot's last task.
"""

from replan_solver.kernels.runtime.structs import Floats, Ints, Struct

NEVER = 1 << 60
NONE = -1
PPM = 1_000_000
TOOL, OPERATOR, MATERIAL, OVEN = 1, 2, 4, 8
"""The bits of `Tables.uses`."""
POOLS = 8
"""Operators who share no skill, however indirectly, are in different pools, as far as these go."""


class Tables(Struct):
    """Filled by `Encoding`, and shared between threads. Times are in ticks; a plural number is a count."""

    tasks: int
    lots: int
    jobs: int
    orders: int
    machines: int
    nowhere: int
    """The node after a lot's last task."""
    now: int
    setup_needs_part: int
    mean_work: int
    """A typical task's duration: the scale of temperatures and prices."""
    longest_route: int

    step: Ints
    """By node. Equal for the same operation of the same product; for a machine, what it ran last."""
    family: Ints
    """By node. 0 is a family that no changeover names, or none."""
    lot_before: Ints
    lot_after: Ints
    lot: Ints
    operation: Ints
    """By task: the number of its name."""
    transfer: Ints
    has_waits: int
    wait_before: Ints
    """The `wait` of the step before it."""
    ahead: Ints
    """By node: the pieces that are sent ahead to it, or 0."""
    locked_start: Ints
    """Or -NEVER."""
    has_locks: int
    through: Ints
    not_before: Ints
    """The earliest that the lot arrives for the task, or -NEVER."""
    irregular_task: Ints
    """Whether a rule beyond its queue and its route applies to it. `search.structure` says which search knows which."""
    lags_suffice: int
    """Whether every lot arrives by its `lag` or `not_before`, and every machine is free after its last task."""
    first_option: Ints
    """An option is a machine that can run a task. A task's options are numbered up to its `last_option`."""
    last_option: Ints
    """One past the last."""
    least_unit: Ints
    least_lot_time: Ints

    machine: Ints
    """By option, as are the next four."""
    unit: Ints
    lot_time: Ints
    setup: Ints
    shortfall: Ints
    """Yield lost against the step's best machine, in ppm, less what is too small to act on."""

    first_task: Ints
    """By lot, with one more at the end; likewise the other `first_` tables."""
    job: Ints
    stands_at: Ints
    """By lot: its machine, `machines` if that is gone, or NONE."""
    release: Ints
    last_leave: Ints
    """Where pieces are sent ahead to its first task: when the last leave. `release` is for the first."""
    last_wait: Ints
    """The `wait` of its last step."""
    ends_off_machines: int
    """Whether the makespan may be other than the end of some queue's last task."""

    first_lot: Ints
    quantity: Ints
    multiple: Ints
    rush: Ints
    order: Ints

    first_order_lot: Ints
    order_lots: Ints
    due: Ints
    priority: Ints
    weight: Floats

    has_needs: int
    """Only then are the tables of this paragraph filled."""
    first_need: Ints
    """By task: where in `needed` the orders are that it waits for."""
    needed: Ints
    first_dependent: Ints
    """By order: where in `dependent` the tasks are that wait for it."""
    dependent: Ints
    depth: Ints
    """By order: greater than that of each order that it needs."""
    assembly: Ints
    """By order: equal for orders that needs connect."""
    needed_by: Ints
    """By order: an estimate of when it must be complete for those that need it to be in time."""
    inherited_weight: Floats
    """By order: the weight of those that need it and have a due date."""
    work_after: Ints
    """By order: the least work on the longest way through those that need it."""

    free_at: Ints
    loss: Ints
    """By machine: 1 - quality, in ppm."""
    priority_order: Ints
    unlimited: Ints
    batch_size: Ints
    has_ovens: int
    has_unlimited: int
    recipe: Ints
    """By task, where there are ovens."""
    oven_family: Ints
    """By node: as `family`, but by recipe."""
    matrix: Ints
    """By machine: where its changeovers begin."""
    families: int
    changeovers: Ints
    first_break: Ints
    """By calendar: those of the machines, then of the operators, then for each skill when nobody is there."""
    break_from: Ints
    break_to: Ints
    first_outage: Ints
    outage_from: Ints
    outage_to: Ints
    under_way: Ints
    """By machine: the task whose setup began `since`, or NONE."""
    since: Ints
    irregular: Ints
    """By machine: whether it has breaks, outages or a setup under way, or is an oven or unlimited."""

    has_resources: int
    """Whether any task needs a secondary resource. Only `rules` and `timing` read the fields below."""
    uses: Ints
    """By node: the kinds of resource, as bits. Room in a load counts as one, for a task that can go into an oven."""
    keeps_turns: int
    """Whether the list holds turns that the times do not show."""
    tool: Ints
    """By node."""
    copies: int
    first_copy: Ints
    copy_free_at: Ints
    mounted_on: Ints
    change_time: int
    changers: int
    """0 where changes never wait for one."""

    operators: int
    setup_skill: Ints
    """By task, or NONE."""
    work_skill: Ints
    planned_operator: Ints
    """For each task's setup, then its work: who begins it in the current plan, or NONE."""
    first_qualified: Ints
    qualified: Ints
    """For each skill its operators, those with the fewest skills first."""
    pool: Ints
    skill_pool: Ints
    operator_free_at: Ints
    spans: int
    """A span is one operator's unbroken time at a task. No schedule has more."""
    spans_each: int
    """Nor more for one operator."""

    materials: int
    first_use: Ints
    """By task: where its entries in `material` and `amount` are."""
    last_use: Ints
    material: Ints
    amount: Ints
    first_supply: Ints
    supply_time: Ints
    supplied: Ints
    """With all earlier supplies of that material."""
