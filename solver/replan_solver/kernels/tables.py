"""A problem as flat tables.

Every lot that a job may be cut into has its tasks, numbered along the route, whether or not it is used.
Tables by *node* go on after the tasks: one node heads each machine's queue, one stands before each lot's
first task, and the last one follows every lot's last task.
"""

from replan_solver.kernels.runtime.structs import Floats, Ints, Struct

NEVER = 1 << 60
NONE = -1
PPM = 1_000_000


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
    """By node. 0 is the family of a machine that has run nothing."""
    lot_before: Ints
    lot_after: Ints
    lot: Ints
    transfer: Ints
    through: Ints
    not_before: Ints
    """The earliest that the lot arrives for the task, or -NEVER."""
    irregular_task: Ints
    """Whether a rule beyond its queue and its route applies to it. The tabu search runs only where none does."""
    first_option: Ints
    """An option is a machine that can run a task. A task's options are numbered up to its `last_option`."""
    last_option: Ints
    """One past the last."""
    least_unit: Ints

    machine: Ints
    """By option, as are the next three."""
    unit: Ints
    setup: Ints
    shortfall: Ints
    """Yield lost against the step's best machine, in ppm, less what is too small to act on."""

    first_task: Ints
    """By lot, with one more at the end; likewise the other `first_` tables."""
    job: Ints
    stands_at: Ints
    """By lot: its machine, `machines` if that is gone, or NONE."""
    release: Ints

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

    free_at: Ints
    loss: Ints
    """By machine: 1 - quality, in ppm."""
    priority_order: Ints
    matrix: Ints
    """By machine: where its changeovers begin."""
    families: int
    changeovers: Ints
    first_break: Ints
    break_from: Ints
    break_to: Ints
    first_outage: Ints
    outage_from: Ints
    outage_to: Ints
    under_way: Ints
    """By machine: the task whose setup began `since`, or NONE."""
    since: Ints
    irregular: Ints
    """By machine: whether it has breaks, outages or a setup under way."""

    has_resources: int
    """Whether any task needs a secondary resource. Only `rules` and `timing` read the fields below."""
    tool: Ints
    """By node."""
    copies: int
    first_copy: Ints
    copy_free_at: Ints
    mounted_on: Ints
    change_time: int
    changers: int
    """0 where changes never wait for one."""
