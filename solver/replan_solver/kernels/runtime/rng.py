"""Random numbers that belong to one search, so that threads neither share nor disturb them."""

import numpy as np

from replan_solver.kernels.runtime.jit import inline
from replan_solver.kernels.runtime.structs import Struct


class Rng(Struct):
    """For one thread. The same seed and stream give the same numbers on every computer."""

    state: int

    def __init__(self, seed: int, stream: int = 0) -> None:
        super().__init__()
        self.state = int(np.random.SeedSequence([seed % 2**64, stream]).generate_state(1, np.uint64)[0]) >> 1


@inline
def _roll(rng: Rng) -> int:
    """31 bits from the top of Knuth's 64-bit linear congruential generator."""
    # Without sign, since the compiler takes it that signed arithmetic never overflows.
    rng.state = int(np.uint64(rng.state) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407))
    return (rng.state >> 33) & 0x7FFFFFFF


@inline
def below(rng: Rng, count: int) -> int:
    return (_roll(rng) * count) >> 31


@inline
def fraction(rng: Rng) -> float:
    """Between 0 and 1, and neither."""
    return (_roll(rng) + 0.5) / 2147483648.0
