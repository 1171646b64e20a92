"""Mao, Wang and Ji's memetic non-dominated sorting particle swarm (MA-NSPSO, 2015).

A particle has two rows of real numbers. The first becomes a list of orders by rank, in which an order's nth mention is
its nth operation. The second names the machine for each position; the nearest one that can run the task is taken.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from replan_solver.kernels.objective import INDEX
from replan_solver.kernels.runtime.jit import entry
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, floats, ints
from replan_solver.kernels.schedule import MEASURES
from replan_solver.methods.dominance import dominates, survivors
from replan_solver.methods.evaluator import Evaluator, add_task, begin_draft, evaluate_draft, record_measures
from replan_solver.methods.parameters import NspsoParameters
from replan_solver.methods.runs import MethodRun, PublishedMethod, check_population
from replan_solver.methods.swarms import next_velocity, ranks
from replan_solver.plan import Plan

_SEQUENCE, _MACHINES = 0, 1
_TOP_SPEED = 0.1
"""As a share of a dimension's range. The paper names none, but an inertia above 1 needs one."""


def nspso(parameters: NspsoParameters, on_front: Callable[[Plan], None] | None = None) -> PublishedMethod:
    """`on_front` hears of each non-dominated plan at the end of a run, from any thread."""
    return PublishedMethod(lambda method_run: _Swarm(method_run, parameters, on_front).run, parameters)


class _Batch(Struct):
    evaluator: Evaluator
    particles: int
    length: int
    lot: Ints
    machine: Floats
    measures: Ints


@entry
def _evaluate_batch(batch: _Batch) -> None:
    evaluator, p = batch.evaluator, batch.evaluator.tables
    for particle in range(batch.particles):
        begin_draft(evaluator)
        for position in range(particle * batch.length, (particle + 1) * batch.length):
            task, wanted = evaluator.next_task[batch.lot[position]], batch.machine[position]
            nearest = p.first_option[task]
            for option in range(nearest + 1, p.last_option[task]):
                if abs(p.machine[option] - wanted) < abs(p.machine[nearest] - wanted):
                    nearest = option
            add_task(evaluator, task, nearest)
        evaluate_draft(evaluator, True)
        record_measures(evaluator, batch.measures, particle)


class _Particles(NamedTuple):
    position: Floats
    velocity: Floats
    values: Floats
    own_best: Floats
    own_values: Floats


class _Swarm:
    def __init__(
        self, method_run: MethodRun, parameters: NspsoParameters, on_front: Callable[[Plan], None] | None
    ) -> None:
        self.method_run, self.parameters, self.random, self.on_front = (
            method_run,
            parameters,
            method_run.random,
            on_front,
        )
        p, problem = method_run.tables, method_run.encoding.problem
        self.lots = p.lot[method_run.evaluator.draft.size[p.lot] > 0]
        self.columns = [INDEX[name] for name in dict.fromkeys((*problem.objective, *(problem.weights or ())))]
        self.extent = np.array([[p.jobs], [p.machines]])
        most = max(parameters.population, parameters.walk_tries)
        check_population("nspso", most, len(self.lots))
        batch = self.batch = _Batch()
        batch.evaluator, batch.length, batch.measures = method_run.evaluator, len(self.lots), ints(most * MEASURES)
        batch.lot, batch.machine = ints(most * batch.length), floats(most * batch.length)

    def run(self) -> None:
        size = self.parameters.population
        position = self.random_positions(size)
        values = self.values_of(position)
        velocity = _TOP_SPEED * self.extent * self.random.uniform(-1, 1, position.shape)
        parents, front = _select(_Particles(position, velocity, values, position, values), size)
        for _ in range(self.parameters.generations):
            if self.method_run.over():
                break
            children = self.move(parents, front)
            self.walk(parents, int(self.random.integers(front)))
            parents, front = _select(_Particles(*map(np.concatenate, zip(children, parents, strict=True))), size)
        if self.on_front:
            for particle in np.unique(parents.values[:front], axis=0, return_index=True)[1]:
                self.values_of(parents.position[particle : particle + 1])
                self.on_front(self.method_run.plan_of(self.method_run.evaluator.draft))

    def random_positions(self, count: int) -> Floats:
        return self.random.uniform(-0.5, self.extent - 0.5, (count, 2, len(self.lots)))

    def values_of(self, position: Floats) -> Floats:
        batch, count, cells = self.batch, len(position), len(position) * len(self.lots)
        batch.particles = count
        batch.lot[:cells] = self.lots[ranks(position[:, _SEQUENCE])].ravel()
        batch.machine[:cells] = position[:, _MACHINES].ravel()
        _evaluate_batch(batch)
        return batch.measures.reshape(-1, MEASURES)[:count, self.columns].astype(np.float64)

    def move(self, parents: _Particles, front: int) -> _Particles:
        """Each particle follows its own best and one of the first front."""
        position, velocity, _, own_best, own_values = parents
        leaders = position[self.random.integers(front, size=len(position))]
        velocity = next_velocity(self.random, self.parameters, velocity, own_best - position, leaders - position)
        velocity = velocity.clip(-_TOP_SPEED * self.extent, _TOP_SPEED * self.extent)
        position = (position + velocity).clip(-0.5, self.extent - 0.5)
        self.mutate(position)
        values = self.values_of(position)
        kept = dominates(own_values, values)
        own_best = np.where(kept[:, None, None], own_best, position)
        return _Particles(position, velocity, values, own_best, np.where(kept[:, None], own_values, values))

    def mutate(self, position: Floats) -> None:
        """3.4.2: two operations change places; two positions get new machines."""
        for row in (_SEQUENCE, _MACHINES):
            chosen = np.flatnonzero(self.random.random(len(position)) < self.parameters.mutation)
            places = self.random.integers(len(self.lots), size=(2, len(chosen)))
            if row == _SEQUENCE:
                position[chosen, row, places] = position[chosen, row, places[::-1]]
            else:
                position[chosen, row, places] = self.random.integers(self.method_run.tables.machines, size=places.shape)

    def walk(self, particles: _Particles, leader: int) -> None:
        """3.3: steps in random directions from a leader, half as long whenever all tries of one length fail."""
        position, values, length = particles.position[leader], particles.values[leader], self.parameters.walk_step
        while length > self.parameters.walk_least_step and self.parameters.walk_tries and not self.method_run.over():
            # Normal numbers give the directions of the paper's rejection sampling, which stalls in many dimensions.
            steps = self.random.normal(size=(self.parameters.walk_tries, *position.shape))
            tries = position + length * steps / np.linalg.norm(steps, axis=(1, 2), keepdims=True)
            found = self.values_of(tries)
            if (better := dominates(found, values)).any():
                position[:], values[:] = tries[better.argmax()], found[better.argmax()]
            else:
                length /= 2


def _select(particles: _Particles, count: int) -> tuple[_Particles, int]:
    """The survivors, and how many at their head are the first front."""
    chosen, fronts = survivors(particles.values, count)
    return _Particles(*(column[chosen] for column in particles)), int((fronts == 0).sum())
