"""Non-dominated sorting and crowding distance (Deb and others, 2002). A row is a plan, and less is better."""

import numpy as np
from numpy.typing import NDArray

from replan_solver.kernels.runtime.structs import Floats, Ints


def dominates(values: Floats, others: Floats) -> NDArray[np.bool_]:
    return np.asarray((values <= others).all(axis=-1) & (values < others).any(axis=-1))


def front_numbers(values: Floats) -> Ints:
    """0 for the rows that none dominates, 1 for those that only these dominate, and so on."""
    no_worse = np.logical_and.reduce([column[:, None] <= column for column in values.T])
    beats = no_worse & ~no_worse.T
    beaten_by, numbers = beats.sum(axis=0), np.zeros(len(values), np.int64)
    while (left := beaten_by > 0).any():
        numbers += left
        front = beaten_by == 0
        beaten_by -= beats[front].sum(axis=0) + front
    return numbers


def crowding(values: Floats) -> Floats:
    """Within one front: the room around each row, endless at the edges."""
    distance = np.zeros(len(values))
    for column in values.T:
        order = column.argsort(kind="stable")
        if spread := column[order[-1]] - column[order[0]]:
            distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / spread
            distance[order[[0, -1]]] = np.inf
    return distance


def survivors(values: Floats, count: int) -> tuple[Ints, Ints]:
    """That many rows by front, from the last front those with the most room; and their fronts."""
    numbers, room = front_numbers(values), np.zeros(len(values))
    last = numbers == np.sort(numbers)[count - 1]
    room[last] = crowding(values[last])
    chosen = np.lexsort((-room, numbers))[:count]
    return chosen, numbers[chosen]
