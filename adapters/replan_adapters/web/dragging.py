"""The what-ifs of tasks that are being dragged: one lock, at one place after another."""

from collections.abc import Callable
from typing import Any

from replan_agent.events.entry import Entry
from replan_agent.floor.event_log import Journal, MemoryLog
from replan_agent.planning.planner import Planner
from replan_agent.publishing.what_if import Question, Trial
from replan_solver.messages import Language

_KEPT_SECONDS = 20.0


def is_drag(question: Question) -> bool:
    event, *others = question.events
    return not (others or question.search) and isinstance(event, dict) and event.get("type") == "task.locked"


class Dragging:
    """Most of a what-if's time goes into resolving the shop, so the last copy is kept. For one thread."""

    def __init__(self) -> None:
        self._task: list[object] = []
        self._arrivals = 0
        self._trial: Trial | None = None

    def answer(
        self, lock: Entry, fresh: Planner, pause: Callable[[], None], language: Language
    ) -> tuple[dict[str, Any], Trial]:
        trial, task, now = self._trial, [lock.data.get(key) for key in ("order", "lot", "operation")], lock.received
        # Counts may come in by the second, and do not end a drag.
        is_same = task == self._task or fresh.floor.arrivals == self._arrivals
        if not (trial and is_same and trial.began_with is fresh.published and now - trial.now < _KEPT_SECONDS):
            self._arrivals, trial = fresh.floor.arrivals, Trial(fresh, now)
        # One that fails half-way is not kept.
        self._trial = None
        # The copy outlives the reading of the log, and each lock is the first of its id.
        trial.planner.journal, lock.received = Journal(MemoryLog()), trial.now
        trial.begin_again()
        pause()
        trial.receive([lock])
        answer = trial.outcome(language)
        self._trial, self._task = trial, task
        return answer, trial
