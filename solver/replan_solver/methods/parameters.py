"""What can be set in each published method. Defaults are the papers' values, where the papers give any."""

from typing import Annotated

from pydantic import Field

from replan_solver.shop.fields import Number, Share, Whole
from replan_solver.shop.records import Record

_Population = Annotated[Whole, Field(ge=2, le=2000)]
_Rounds = Annotated[Whole, Field(ge=1, le=1_000_000_000)]
_Factor = Annotated[Number, Field(ge=0, le=100)]
_Step = Annotated[Number, Field(ge=0.001, le=1000)]


class Parameters(Record):
    """What every published method takes. docs/design/methods.md says what each parameter does."""

    runs: Annotated[Whole, Field(ge=0, le=1_000_000_000)] = 0
    """Fresh starts on each thread; with 0, as many as there is time for."""


class PsoParameters(Parameters):
    """Those of the paper's first test of the repaired swarm."""

    population: _Population = 60
    generations: _Rounds = 50
    inertia: _Factor = 0.75
    c1: _Factor = 2
    c2: _Factor = 2
    repair: bool = True


class AcoParameters(Parameters):
    """The paper gives a value for `patience` only."""

    generations: _Rounds = 10
    lot_ants: _Rounds = 5
    machine_ants: _Rounds = 5
    sequence_ants: _Rounds = 5
    patience: _Rounds = 5
    alpha: _Factor = 1
    lot_beta: _Factor = 1
    machine_beta: _Factor = 5
    sequence_beta: _Factor = 50
    rho: Share = 0.9
    greed: Share = 0.1


class NspsoParameters(Parameters):
    """All are the paper's."""

    population: _Population = 50
    generations: _Rounds = 300
    inertia: _Factor = 1.3
    c1: _Factor = 1.6
    c2: _Factor = 1.5
    mutation: Share = 0.35
    walk_step: _Step = 0.5
    walk_least_step: _Step = 0.05
    walk_tries: Annotated[Whole, Field(ge=0, le=1000)] = 9


class GaParameters(Parameters):
    """From the program in the thesis's chapter 5."""

    population: _Population = 100
    generations: _Rounds = 200
    crossover: Share = 0.85
    mutation: Share = 0.1
    generation_gap: Annotated[Number, Field(gt=0, le=1)] = 0.9


PARAMETERS: dict[str, type[Parameters]] = {
    "pso": PsoParameters,
    "aco": AcoParameters,
    "nspso": NspsoParameters,
    "ga": GaParameters,
}
