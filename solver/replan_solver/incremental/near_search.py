"""Searching from the current plan for the few moves that pay."""

from replan_solver.incremental.runs import Run
from replan_solver.kernels.annealing.annealer import Annealer, refresh_annealer
from replan_solver.kernels.objective import LATENESS
from replan_solver.kernels.sequence import Draft, load
from replan_solver.search.cooling import Cooling, cool
from replan_solver.search.workers import Budget, Worker

_COLD, _HOTTEST, _HOT_TO_COLD = 0.02, 1.5, 12
"""Temperatures, in what a mean task's duration is worth."""
_WARMING = 0.05
"""How much hotter a run starts for each iteration per task that it has time for."""
_MOST_SWEEPS = 1000
"""Iterations per task in one run from hot to cold."""
_FRUITLESS_RUNS = 3
_RUN_SHARE = 0.88
"""Of what is left of a round. The rest is for taking back the moves that the last warmth has left."""


def cold(annealer: Annealer) -> float:
    """A temperature at which a paying goal takes little but gains."""
    return _COLD * _worth_of_task(annealer)


def descend(annealer: Annealer, worker: Worker, share: float, sweeps: int = 10) -> None:
    """Take the gains that need no detour from the best plan."""
    load(annealer.schedule, annealer.best)
    refresh_annealer(annealer)
    if movable := annealer.proposer.movable_count:
        cool(annealer, Cooling(cold(annealer), cold(annealer)), Budget(worker, share, sweeps * movable))


def search_near(annealer: Annealer, worker: Worker, broken_off: tuple[Run, Draft] | None) -> Run | None:
    """As widely as the speed so far says there is time for. Returns the run that the annealer is in the middle of."""
    descend(annealer, worker, 0.2)
    movable, fruitless = annealer.proposer.movable_count, 0
    while movable and fruitless < _FRUITLESS_RUNS and (broken_off or not worker.over()):
        run, start = broken_off or (_next_run(annealer, worker), annealer.best)
        load(annealer.schedule, start)
        bests, broken_off = annealer.bests, None
        # The round is judged at its end, so a run that would outlast it cools faster.
        budget = Budget(worker, _RUN_SHARE, run.length - run.done)
        cool(annealer, run.cooling._replace(hot=run.cooling.at(run.done / run.length)), budget)
        if (progress := budget.progress()) < 1:
            return run._replace(done=run.done + int(progress * (run.length - run.done)))
        descend(annealer, worker, 1.0)
        fruitless = 0 if annealer.bests > bests else fruitless + 1
    return None


def _next_run(annealer: Annealer, worker: Worker) -> Run:
    movable = annealer.proposer.movable_count
    sweeps = Budget(worker, 1.0, _MOST_SWEEPS * movable).expected_iterations() / movable
    hot = min(_HOTTEST, _COLD + _WARMING * sweeps) * _worth_of_task(annealer)
    return Run(Cooling(hot, hot / _HOT_TO_COLD), _MOST_SWEEPS * movable)


def _worth_of_task(annealer: Annealer) -> float:
    return float(annealer.schedule.tables.mean_work * max(1.0, *annealer.goal.value[list(LATENESS)]))
