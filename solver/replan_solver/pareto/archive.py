"""The plans found so far that none dominates."""

from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, floats, ints


class Archive(Struct):
    """Filled by `offer`; less is better in each measure. Beyond `capacity`, the most crowded plan is dropped."""

    measures: int
    column: Ints
    """Which of a schedule's measures count."""
    width: int
    capacity: int
    count: int
    values: Ints
    genes: Ints
    """A row of `width` for each plan."""
    spread: Floats

    def __init__(self, columns: list[int], width: int, capacity: int) -> None:
        super().__init__()
        self.measures, self.width, self.capacity = len(columns), width, capacity
        self.column, self.spread = ints(len(columns)), floats(len(columns))
        self.column[:] = columns
        self.values, self.genes = ints((capacity + 1) * len(columns)), ints((capacity + 1) * width)


@kernel
def _remove(a: Archive, row: int) -> None:
    a.count -= 1
    for index in range(a.measures):
        a.values[row * a.measures + index] = a.values[a.count * a.measures + index]
    for index in range(a.width):
        a.genes[row * a.width + index] = a.genes[a.count * a.width + index]


@kernel
def _most_crowded(a: Archive) -> int:
    """The row that another is closest to dominating. The best in any one measure stays."""
    for index in range(a.measures):
        low = high = a.values[index]
        for row in range(a.count):
            low, high = min(low, a.values[row * a.measures + index]), max(high, a.values[row * a.measures + index])
        a.spread[index] = max(1, high - low)
    crowded, least = a.count - 1, 2.0
    for row in range(a.count):
        lead = 2.0
        for other in range(a.count):
            ahead = 2.0 * (other == row)
            for index in range(a.measures):
                gap = a.values[other * a.measures + index] - a.values[row * a.measures + index]
                ahead = max(ahead, gap / a.spread[index])
            lead = min(lead, ahead)
        if lead < least and not _is_extreme(a, row):
            crowded, least = row, lead
    return crowded


@kernel
def _is_extreme(a: Archive, row: int) -> bool:
    for index in range(a.measures):
        as_good = 0
        for other in range(a.count):
            as_good += a.values[other * a.measures + index] <= a.values[row * a.measures + index]
        if as_good == 1:
            return True
    return False


@kernel
def offer(a: Archive, measure: Ints, genes: Ints) -> None:
    row = 0
    while row < a.count:
        better = worse = False
        for index in range(a.measures):
            better |= measure[a.column[index]] < a.values[row * a.measures + index]
            worse |= measure[a.column[index]] > a.values[row * a.measures + index]
        if not better:
            return
        if worse:
            row += 1
        else:
            _remove(a, row)
    for index in range(a.measures):
        a.values[a.count * a.measures + index] = measure[a.column[index]]
    for index in range(a.width):
        a.genes[a.count * a.width + index] = genes[index]
    a.count += 1
    if a.count > a.capacity:
        _remove(a, _most_crowded(a))
