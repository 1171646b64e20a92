"""What both particle swarms use."""

import numpy as np

from replan_solver.kernels.runtime.structs import Floats, Ints
from replan_solver.methods.parameters import NspsoParameters, PsoParameters


def next_velocity(
    random: np.random.Generator,
    parameters: PsoParameters | NspsoParameters,
    velocity: Floats,
    to_own_best: Floats | Ints,
    to_leader: Floats | Ints,
) -> Floats:
    """Equation 5 of both papers, for arrays by particle, row and position. A particle draws two random numbers."""
    own, social = random.random((2, len(velocity), 1, 1))
    pull: Floats = parameters.c1 * own * to_own_best + parameters.c2 * social * to_leader
    return parameters.inertia * velocity + pull


def ranks(values: Floats) -> Ints:
    """Each row as the permutation that is in the same order."""
    return values.argsort(kind="stable").argsort()
