"""Short walks from plans of the front, each in a direction of its own."""

from collections.abc import Sequence

import numpy as np

from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.encoding import Encoding
from replan_solver.kernels.objective import INDEX, goal_of, in_ticks, levels, schedule_for
from replan_solver.kernels.repair.completing import repaired
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.runtime.structs import Floats, Ints, floats, ints
from replan_solver.kernels.schedule import MEASURES, RUSH
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.pareto.archive import Archive
from replan_solver.pareto.walking import Walker, begin_walk, walk
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.search.workers import EFFORT, Worker, WorkerPool
from replan_solver.stopping import Countdown, Stop

_STEPS_PER_TASK = 150
_STAGES = 16
_LEVEL_RATIO = 0.03
"""How much a level of a ranked objective counts beside the one above it."""


def capacity_for(tasks: int) -> int:
    """The most plans in a front. Large plans take long to check and to write."""
    return min(200, max(12, 60_000 // max(1, tasks)))


def explore(
    problem: Problem, plans: Sequence[Plan], stop: Stop, seed: int, threads: int, *, whole_front: bool
) -> list[Plan]:
    """Plans that none dominates by the problem's measures, sought all along the front or only at its best end."""
    pool = WorkerPool(Countdown(stop), threads)
    explorers = [_Explorer(problem, seed, worker) for worker in pool.workers]
    first = explorers[0]
    seeds = [first.genes_of(plan) for plan in plans]
    for explorer in explorers:
        explorer.take(seeds)
    pool.run(lambda worker: explorers[worker.index].run(whole_front))
    for explorer in explorers[1:]:
        first.take(list(explorer.rows()))
    return [first.plan_of(genes) for genes in first.rows()]


class _Explorer:
    def __init__(self, problem: Problem, seed: int, worker: Worker) -> None:
        self.worker, self.random = worker, np.random.default_rng([seed % 2**64, worker.index])
        self.encoding = Encoding(problem)
        p = self.tables = self.encoding.tables
        names = dict.fromkeys((*problem.objective, *(problem.weights or ())))
        self.columns = [INDEX[name] for name in names] + [RUSH] * bool(p.rush.any())
        self.levels = np.array(levels(goal_of(problem, p, rush_first=True), p))
        w = self.walker = Walker()
        w.schedule, w.draft, w.rng = schedule_for(problem, p), Draft(p), Rng(seed, worker.index)
        w.keeps_due_dates, w.keeps_flow = any("tardiness" in name for name in names), "priority_flow" in names
        edges = np.cumsum([p.lots, p.tasks, p.tasks, p.tasks, p.tasks, p.machines])
        w.genes, w.accepted, w.rate = ints(edges[-1]), ints(edges[-1]), floats(MEASURES)
        d = w.draft
        d.size, d.option, d.unreserved, d.waited_for, d.sequence, w.hold = np.split(w.genes, edges[:-1])
        w.draft.count, w.archive = p.tasks, Archive(self.columns, int(edges[-1]), capacity_for(p.tasks))
        w.free_at, w.own_hold, w.latest, w.lot_limit = (
            p.free_at.copy(),
            ints(p.machines),
            ints(p.machines),
            ints(p.lots),
        )

    def genes_of(self, plan: Plan) -> Ints:
        """An unused lot's tasks stand beside those of its job's largest lot, so that a new cut starts well."""
        p, draft = self.tables, Draft(self.tables)
        save(repaired(EncodedPlan(self.encoding.problem, plan)), draft)
        largest = np.lexsort((-draft.size, p.job))[p.first_lot[:-1]]
        model_lot = np.where(draft.size > 0, np.arange(p.lots), largest[p.job])
        model = np.arange(p.tasks) + (p.first_task[model_lot] - p.first_task[:-1])[p.lot]
        place = ints(p.tasks)
        place[draft.sequence[: draft.count]] = np.arange(draft.count)
        sequence = np.argsort(place[model], kind="stable")
        by_task = draft.option[model], draft.unreserved, draft.waited_for
        return np.concatenate((draft.size, *by_task, sequence, ints(p.machines)))

    def take(self, rows: list[Ints]) -> None:
        for genes in rows:
            self.walker.genes[:] = genes
            begin_walk(self.walker)

    def rows(self) -> Ints:
        archive = self.walker.archive
        return archive.genes.reshape(-1, archive.width)[: archive.count]

    def plan_of(self, genes: Ints) -> Plan:
        w = self.walker
        w.genes[:], self.tables.free_at[:] = genes, np.maximum(w.free_at, genes[-self.tables.machines :])
        load(w.schedule, w.draft)
        return self.encoding.plan_of(w.schedule)

    def run(self, whole_front: bool) -> None:
        w = self.walker
        while not self.worker.over():
            values = w.archive.values.reshape(-1, len(self.columns))[: w.archive.count]
            origin, w.rate[:] = self._anywhere(values) if whole_front else self._best_end(values)
            self.take([self.rows()[origin]])
            heat = self.tables.mean_work * np.exp(self.random.uniform(np.log(0.01), np.log(0.5)))
            for temperature in np.geomspace(heat, heat / 10, _STAGES):
                self._walk(_STEPS_PER_TASK * self.tables.tasks // _STAGES, temperature)

    def _anywhere(self, values: Ints) -> tuple[int, Floats]:
        """Any plan, and random weights on measures that are scaled to the front's extent."""
        ticks, rate = in_ticks(self.tables)[self.columns], floats(MEASURES)
        extent = np.maximum(np.ptp(values, axis=0) * ticks, self.tables.mean_work)
        weights = self.random.dirichlet(np.ones(len(self.columns))) / extent
        rate[self.columns] = weights / weights.sum() * ticks
        return int(self.random.integers(len(values))), rate

    def _best_end(self, values: Ints) -> tuple[int, Floats]:
        keys = self.levels[:, self.columns] @ values.T
        ratios = _LEVEL_RATIO ** np.maximum(0, np.arange(len(self.levels)) - self.random.integers(len(self.levels)))
        return int(np.lexsort(keys[::-1])[0]), ratios @ self.levels

    def _walk(self, steps: int, temperature: float) -> None:
        worker = self.worker
        while steps and not worker.over():
            batch = min(steps, 1 + EFFORT // (10 * self.tables.tasks), worker.budget - worker.iterations)
            walk(self.walker, batch, temperature)
            worker.iterations += batch
            steps -= batch
