"""Random numbers that belong to one search, so that threads neither share nor disturb them."""

import numpy as np

from replan_solver.kernels.runtime.jit import inline
from replan_solver.kernels.runtime.structs import Struct


class Dice(Struct):
    state: int

    def __init__(self, seed: int, stream: int = 0) -> None:
        super().__init__()
        self.state = int(np.random.SeedSequence([seed % 2**64, stream]).generate_state(1, np.uint64)[0]) >> 1


@inline
def _roll(dice: Dice) -> int:
    """31 bits from the top of Knuth's 64-bit linear congruential generator."""
    dice.state = dice.state * 6364136223846793005 + 1442695040888963407
    return (dice.state >> 33) & 0x7FFFFFFF


@inline
def below(dice: Dice, count: int) -> int:
    return (_roll(dice) * count) >> 31


@inline
def fraction(dice: Dice) -> float:
    """Between 0 and 1, and neither."""
    return (_roll(dice) + 0.5) / 2147483648.0
