"""What a search is after: an energy to steer by, and an exact comparison to keep the best by."""

from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, floats, ints
from replan_solver.kernels.schedule import LOSS, MEASURES, MOVED, OVERRUN, PRICE, SHORTFALL
from replan_solver.kernels.sequence import Draft

_STEEP = 3.0


class Goal(Struct):
    """Tables by measure. `rate` steers a search through `energy`; `rank` and `weight` decide in `beats`."""

    rate: Floats
    """By measure: the energy, in ticks, of one more."""
    ranks: int
    rank: Ints
    """Measures, the most important first."""
    weighted_from: int
    """Before this rank the sum by `weight` decides. Negative where there are no weights."""
    weight: Floats

    pays: int
    """Whether the plan is a change to a current one, whose measures are `base`, and has to pay for its moves."""
    base: Ints
    value: Floats
    """By measure: what gaining one is worth, in ticks."""
    max_moved: int

    def __init__(self) -> None:
        super().__init__()
        self.rate, self.weight, self.value = floats(MEASURES), floats(MEASURES), floats(MEASURES)
        self.rank, self.base = ints(MEASURES), ints(MEASURES)
        self.weighted_from = -1


@kernel
def _sum(rates: Floats, measure: Ints) -> float:
    total = 0.0
    for index in range(MEASURES):
        total += rates[index] * measure[index]
    return total


@kernel
def _gain(goal: Goal, measure: Ints) -> float:
    """What the ranked measures gained, down to the first that lost. Negative if that is the first to differ."""
    if goal.weighted_from >= 0:
        difference = _sum(goal.weight, goal.base) - _sum(goal.weight, measure)
        if difference != 0:
            return difference
    gain, better = 0.0, False
    for rank in range(goal.ranks):
        index = goal.rank[rank]
        fall = goal.base[index] - measure[index]
        if fall < 0:
            return gain if better else min(-1.0, _STEEP * fall * goal.value[index])
        better |= fall > 0
        if index == LOSS:
            gain += max(0, goal.base[SHORTFALL] - measure[SHORTFALL]) * goal.value[SHORTFALL]
        else:
            gain += fall * goal.value[index]
    return gain


@kernel
def energy(goal: Goal, measure: Ints) -> float:
    total = _sum(goal.rate, measure)
    return total - _gain(goal, measure) if goal.pays else total


@kernel
def allowed(goal: Goal, measure: Ints) -> bool:
    return not goal.pays or bool(measure[OVERRUN] == 0 and measure[MOVED] <= goal.max_moved)


@kernel
def beats(goal: Goal, measure: Ints, other: Ints) -> bool:
    if goal.pays:
        return bool(_gain(goal, measure) > measure[PRICE]) and energy(goal, measure) < energy(goal, other)
    for rank in range(goal.ranks + 1):
        if rank == goal.weighted_from and _sum(goal.weight, measure) != _sum(goal.weight, other):
            return _sum(goal.weight, measure) < _sum(goal.weight, other)
        if rank < goal.ranks and measure[goal.rank[rank]] != other[goal.rank[rank]]:
            return bool(measure[goal.rank[rank]] < other[goal.rank[rank]])
    return False


@entry
def pays_off(goal: Goal, draft: Draft) -> bool:
    return bool(_gain(goal, draft.measure) > draft.measure[PRICE])
