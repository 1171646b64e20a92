"""Yu and He's particle swarm for a flexible line (Aeronautical Manufacturing Technology 67(6), 2024).

A particle is a task vector, a permutation of the orders, and a machine vector with a machine for each position.
"""

import numpy as np

from replan_solver.errors import InputError
from replan_solver.kernels.runtime.structs import Floats, Ints
from replan_solver.kernels.tables import NONE
from replan_solver.methods.parameters import PsoParameters
from replan_solver.methods.pso_decoder import Decoder, evaluate_particles
from replan_solver.methods.runs import MethodRun, PublishedMethod, check_population, order_by
from replan_solver.methods.swarms import next_velocity, ranks

_TASKS, _MACHINES = 0, 1


def pso(parameters: PsoParameters) -> PublishedMethod:
    return PublishedMethod(lambda method_run: _Swarm(method_run, parameters).run, parameters)


class _Swarm:
    def __init__(self, method_run: MethodRun, parameters: PsoParameters) -> None:
        _check_fit(method_run)
        check_population("pso", parameters.population, method_run.tables.tasks)
        self.method_run, self.parameters, self.random = method_run, parameters, method_run.random
        p = self.tables = method_run.tables
        self.decoder = Decoder(method_run.evaluator, parameters.population)
        self.first_task = p.first_task[p.first_lot[:-1]]
        self.first_option = p.first_option[self.first_task]
        self.choices = p.last_option[self.first_task] - self.first_option
        kinds, self.kind = np.unique(self.first_option, return_inverse=True)
        options = [np.arange(first, first + self.choices[self.first_option == first][0]) for first in kinds]
        # As in the paper, machines for later operations only (its measuring machine) have no number.
        self.machines = np.unique(p.machine[np.concatenate(options)])
        self.option_on = np.full((len(kinds), len(self.machines)), NONE)
        for row, able in zip(self.option_on, options, strict=True):
            row[np.searchsorted(self.machines, p.machine[able])] = able

    def run(self) -> None:
        shape, random = (self.parameters.population, self.tables.jobs), self.random
        top_speed = np.array([self.tables.jobs, len(self.machines)]).reshape(2, 1) / 2
        position = np.stack((ranks(random.random(shape)), random.integers(len(self.machines), size=shape)), axis=1)
        velocity = top_speed * random.uniform(-1, 1, position.shape)
        own_fitness = self.fitness(position)
        own_best = position.copy()
        for _ in range(self.parameters.generations):
            if self.method_run.over():
                return
            leader = own_best[order_by(own_fitness)[0]]
            velocity = next_velocity(random, self.parameters, velocity, own_best - position, leader - position)
            velocity = velocity.clip(-top_speed, top_speed)
            moved = position + velocity
            position[:, _TASKS] = ranks(moved[:, _TASKS])
            position[:, _MACHINES] = moved[:, _MACHINES].round().clip(0, len(self.machines) - 1)
            fitness = self.fitness(position)
            gain = own_fitness - fitness
            better = gain[np.arange(len(gain)), (gain != 0).argmax(axis=1)] > 0
            own_best[better], own_fitness[better] = position[better], fitness[better]

    def fitness(self, position: Ints) -> Floats:
        """Misplaced tasks, then the objective. The repair (2.4) changes only the machine vectors in place."""
        p, decoder, jobs = self.tables, self.decoder, position[:, _TASKS]
        option = self.option_on[self.kind[jobs], position[:, _MACHINES]]
        misplaced = option == NONE
        option[misplaced] = self.first_option[jobs[misplaced]] + self.random.integers(self.choices[jobs[misplaced]])
        if self.parameters.repair:
            position[:, _MACHINES] = np.searchsorted(self.machines, p.machine[option])
            priority = p.priority[p.order[jobs]] * p.priority_order[p.machine[option]]
            turns = np.argsort(-priority, kind="stable")
            jobs, option = np.take_along_axis(jobs, turns, 1), np.take_along_axis(option, turns, 1)
        decoder.misplaced[:] = 0 if self.parameters.repair else misplaced.sum(axis=1)
        decoder.task[:], decoder.option[:] = self.first_task[jobs].ravel(), option.ravel()
        evaluate_particles(decoder)
        return np.column_stack((decoder.misplaced, self.method_run.keys(decoder.measures)))


def _check_fit(method_run: MethodRun) -> None:
    for job in method_run.encoding.jobs:
        for step in job.steps[1:]:
            if len(step.times) > 1:
                raise InputError(
                    f"pso does not fit this shop: a particle chooses a machine only for an order's first operation, "
                    f"but {job.order} also has a choice of machines at operation {step.operation}; "
                    "nspso and ga choose at every operation"
                )
