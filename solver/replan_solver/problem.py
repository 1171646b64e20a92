"""What is left to plan, with every name resolved and every time in ticks.

A shop file and a live floor both come down to a `Problem`. Work that has started is no part of it:
it shows only in when machines, tool sets and lots become free, and in what they last did.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from replan_solver.plan import TaskKey

TICKS = 1000
"""Ticks in one time unit of the shop, so that three decimal places are exact."""

AMOUNT = 1_000_000
"""A material is counted in millionths of whatever its stock is given in."""

TARDINESS_WEIGHT = {1: 1, 2: 3, 3: 10}

Window = tuple[int, int]


@dataclass(frozen=True, slots=True, eq=False)
class Step:
    """An operation of a product. Jobs share instances, so tables may be cached by identity."""

    product: str
    operation: str
    family: str
    times: Mapping[str, int]
    """Ticks per piece on each machine that may run it, pins applied. Never empty in a job."""
    setups: Mapping[str, int] = field(default_factory=dict)
    """By machine; none where a machine is absent."""
    tool_set: str | None = None
    transfer: int = 0
    lot_times: Mapping[str, int] = field(default_factory=dict)
    """By machine: the work that comes first, whatever the quantity."""
    wait: int = 0
    """Clock time after it, on no machine."""
    send_ahead: int = 0
    """The pieces on which the next step may start; 0 for the whole lot."""
    setup_skill: str | None = None
    work_skill: str | None = None
    consumes: Mapping[str, int] = field(default_factory=dict)
    """By material: the amount for one piece."""
    recipe: str | None = None

    def family_on(self, machine: "ResolvedMachine") -> str:
        """What the machine's changeovers know it as."""
        if not machine.batch_size:
            return self.family
        return self.recipe or f"{self.product}/{self.operation}"

    def work_on(self, machine: "ResolvedMachine", pieces: int) -> int:
        fillings = -(-pieces // machine.batch_size) if machine.batch_size else 1
        return self.lot_times.get(machine.id, 0) * fillings + self.times[machine.id] * pieces


class Previous(NamedTuple):
    """What a machine ran last, which decides its first setup. An oven's `family` is a recipe."""

    product: str
    operation: str
    family: str


class UnderWay(NamedTuple):
    """A setup that began before `now`. It counts only if that task comes first on the machine."""

    task: TaskKey
    since: int


@dataclass(frozen=True, slots=True)
class ResolvedMachine:
    """A machine that can take work."""

    id: str
    quality: float = 1.0
    priority_order: bool = True
    breaks: tuple[Window, ...] = ()
    """Sorted and disjoint, as is `unavailable`. Closed calendar time is included."""
    unavailable: tuple[Window, ...] = ()
    changeovers: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    """From family, to family. Machines with one matrix share the object."""
    free_at: int = 0
    """No setup begins before this or before `Problem.now`, except the one under way."""
    previous: Previous | None = None
    under_way: UnderWay | None = None
    unlimited: bool = False
    """It takes any number of tasks at once, from `free_at` on."""
    batch_size: int = 0
    """If not 0, it is an oven for so many pieces."""


@dataclass(frozen=True, slots=True)
class ResolvedOperator:
    """Somebody who can attend a setup or work."""

    id: str
    skills: frozenset[str] = frozenset()
    """The operator's own id is among them."""
    breaks: tuple[Window, ...] = ()
    """Sorted and disjoint. Closed calendar time and absences are included."""
    free_at: int = 0
    """When started work lets go of the operator. It may lie before `Problem.now`, for a setup under way."""


class Supply(NamedTuple):
    """An amount of a material that is there from a time on."""

    time: int
    amount: int


class LastPieces(NamedTuple):
    """The end of a lot whose first pieces are sent ahead by a task that has started."""

    leave_at: int
    """With that task's `wait`, and without the `transfer`."""
    pieces: int
    """That task's `send_ahead`."""


class ToolCopy(NamedTuple):
    """One copy of a tool set, taken until `free_at`.

    The first task on the machine that it is `mounted_on` may go on using it without a change,
    and then holds it without a gap from before `now`.
    """

    free_at: int = 0
    mounted_on: str | None = None


class Job(NamedTuple):
    """Pieces of one order that still have `steps` to pass.

    An order is one job until a lot starts. From then on each started lot is a job of its own.
    """

    order: str
    steps: tuple[Step, ...]
    quantity: int = 1
    lots: tuple[int, ...] = (1,)
    """The lot numbers that it may use, and so the most lots that it may be cut into."""
    lot_multiple: int = 1
    release: int = 0
    due: int | None = None
    priority: int = 1
    """1 normal, 2 high, 3 urgent."""
    at: str | None = None
    """The machine where the lot stands, which may be gone. Any other costs the first step's `transfer`."""
    through: tuple[int, ...] = ()
    """By step, or empty: pieces already through it, so that its task is that much smaller. Only with one lot."""
    rush: bool = False
    """It goes ahead of waiting work, whatever the objective."""
    not_before: tuple[int, ...] = ()
    """By step, or empty: the lot does not arrive there before this, transfer included. 0 is no such limit."""
    weight: float | None = None
    """Read it as `tardiness_weight`. Like `due` and `priority`, it is the same for all jobs of an order."""
    needs: tuple[tuple[str, ...], ...] = ()
    """By step, or empty: orders that must be complete first. One that has no job here is. They form no circle."""
    last_pieces: LastPieces | None = None
    """Where given, `release` is when the first pieces leave. Only with one lot."""
    locked_starts: tuple[int | None, ...] = ()
    """By step, or empty: the task starts then, or as soon after as it can. Only with one lot, on one machine."""

    @property
    def tardiness_weight(self) -> float:
        return TARDINESS_WEIGHT[self.priority] if self.weight is None else self.weight

    def by_step(self) -> Iterator[tuple[Step, int, int]]:
        """Each step with its `through` and its `not_before`."""
        zeros = (0,) * len(self.steps)
        return zip(self.steps, self.through or zeros, self.not_before or zeros, strict=True)


@dataclass(frozen=True, slots=True)
class Problem:
    """The input of every search. Nothing here checks it, and its mappings must not change once it is in use."""

    machines: tuple[ResolvedMachine, ...]
    jobs: tuple[Job, ...]
    objective: tuple[str, ...]
    """Measures, the most important first."""
    tool_sets: Mapping[str, tuple[ToolCopy, ...]] = field(default_factory=dict)
    """Every set that a job needs has a copy."""
    tool_change_time: int = 0
    changers: int | None = None
    setup_needs_part: bool = False
    now: int = 0
    """No work starts before this."""
    weights: Mapping[str, float] | None = None
    """Where given, the cost is this weighted sum of measures, and `objective` only breaks ties.

    Weights are per tick for times, per count for inversions, and per unit of yield lost for quality.
    """
    operators: tuple[ResolvedOperator, ...] = ()
    """Somebody has every skill that a job needs."""
    materials: Mapping[str, tuple[Supply, ...]] = field(default_factory=dict)
    """In the order of time, with the stock at time 0. They cover all that the jobs consume."""
