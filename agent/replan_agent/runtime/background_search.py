"""Runs one search at a time in the background. Nothing ever waits for it."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from replan_agent.planning.improvement import Improvement
from replan_solver.errors import InputError
from replan_solver.messages import Text
from replan_solver.plan import Plan
from replan_solver.stopping import Stop

log = logging.getLogger("replan.search")

_GRACE = 10.0
"""Seconds past its time after which a search counts as hung."""
_MOST_HUNG = 2
"""A thread cannot be killed, so with this many hung no more are started."""


@dataclass(slots=True)
class SearchOutcome:
    """A better plan, a failure, or neither."""

    plan: Plan | None = None
    failure: str | None = None


@dataclass(slots=True)
class _Search:
    deadline: float
    cancel: threading.Event = field(default_factory=threading.Event)
    outcome: SearchOutcome | None = None


class BackgroundSearch:
    """Driven from the loop's thread. `on_done` is called on the search's own."""

    def __init__(self, threads: int, on_done: Callable[[], None]) -> None:
        self._threads, self._on_done = threads, on_done
        self._current: _Search | None = None
        self._abandoned: list[_Search] = []

    @property
    def is_free(self) -> bool:
        self._abandoned = [search for search in self._abandoned if search.outcome is None]
        return self._current is None and len(self._abandoned) < _MOST_HUNG

    def budget(self, seconds: float, cancel: threading.Event | None = None) -> Stop:
        return Stop(seconds, cancel=cancel)

    def start(self, improvement: Improvement, seconds: float) -> None:
        self._current = search = _Search(time.monotonic() + seconds + _GRACE)
        threading.Thread(target=self._run, args=(search, improvement, seconds), name="search", daemon=True).start()

    def cancel(self) -> None:
        if self._current:
            self._current.cancel.set()
            self._abandoned.append(self._current)
            self._current = None

    def outcome(self) -> SearchOutcome | None:
        """What the search came to, once; None while it runs."""
        search = self._current
        if search and search.outcome:
            self._current = None
            return search.outcome
        if search and time.monotonic() > search.deadline:
            self.cancel()
            return SearchOutcome(failure=Text("plan.search_hung"))
        return None

    def _run(self, search: _Search, improvement: Improvement, seconds: float) -> None:
        try:
            search.outcome = SearchOutcome(improvement.run(self.budget(seconds, search.cancel), self._threads))
        except InputError as error:
            search.outcome = SearchOutcome(failure=str(error))
        except Exception as error:
            log.exception("The search failed")
            search.outcome = SearchOutcome(failure=f"{type(error).__name__}: {error}")
        self._on_done()
