"""Runs what-ifs, one at a time and beside the agent."""

import logging
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from replan_adapters.web.dragging import Dragging, is_drag
from replan_adapters.web.gantt import gantt_document
from replan_adapters.web.latest import Latest, PauseForAgent
from replan_adapters.web.views import UnavailableError, answer_of, copy_to_read
from replan_agent.events.intake import read_json
from replan_agent.floor.event_log import Journal
from replan_agent.floor.state import Floor
from replan_agent.planning.planner import Planner
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.planning.rehearsal import Rehearsal
from replan_agent.publishing.what_if import Question, Search, caller_of, read_question, try_events
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.transaction import TransactionRunner
from replan_agent.store.reading import reading
from replan_solver.errors import InputError
from replan_solver.messages import Language, Text, several
from replan_solver.stopping import Stop

log = logging.getLogger("replan.web")

Answer = dict[str, Any]
Work = Callable[[Planner, float, PauseForAgent], Answer]
"""It gets a planner of its own, the time, and what to call between its long steps."""

MOST_AT_ONCE = 8
_SEARCH = Stop(seconds=1.2)
"""With the copy and the repairs, the answer then comes within two seconds."""


class WhatIfs:
    """Safe to ask from any thread. Close it to end its worker."""

    def __init__(self, agent: Agent, latest: Latest) -> None:
        self._agent, self._latest = agent, latest
        self._worker = ThreadPoolExecutor(1, "what-if")
        self._dragging = Dragging()
        self._places = threading.Semaphore(MOST_AT_ONCE)

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def ask(self, payload: bytes, language: Language = "en", *, drawn: bool = False) -> "Future[Answer]":
        """Returns at once. The answer's status is answered, rejected, busy or failed; `drawn` adds its `gantt`."""
        document = None
        try:
            document = read_json(payload)
            question = read_question(document)
        except ValueError as error:
            reason = several(error.faults) if isinstance(error, InputError) else error.args[0]
            return _at_once(caller_of(document), "rejected", reason, language)
        return self.run(partial(self._answer, question, language, drawn), question.id, language)

    def run(self, work: Work, caller: object, language: Language) -> "Future[Answer]":
        """Like `ask`, for whatever `work` does with a copy of the floor."""
        if not self._places.acquire(blocking=False):
            return _at_once(caller, "busy", Text("what_if.busy", count=MOST_AT_ONCE), language)
        try:
            answer = self._worker.submit(self._on_a_copy, work, caller, language)
        except RuntimeError:
            return _at_once(caller, "busy", Text("what_if.stopping"), language)
        answer.add_done_callback(lambda _: self._places.release())
        return answer

    def _answer(
        self, question: Question, language: Language, drawn: bool, planner: Planner, now: float, pause: PauseForAgent
    ) -> Answer:
        if drawn and is_drag(question):
            answer, trial = self._dragging.answer(question.entries(now)[0], planner, pause, language)
            planner, now = trial.planner, trial.now
        else:
            search = Search(_SEARCH, self._keep) if question.search else None
            answer = try_events(planner, question.entries(now), now, pause, language, search)
        return answer | {"gantt": gantt_document(planner, {}, (), now, pause)} if drawn else answer

    def _keep(self, rehearsal: Rehearsal) -> None:
        answer_of(self._agent.ask(lambda transactions: transactions.planner.expect(rehearsal)))

    def _on_a_copy(self, work: Work, caller: object, language: Language) -> Answer:
        def copy(transactions: TransactionRunner) -> tuple[Floor, PublishedPlan, Mapping[str, int], int, float]:
            live, last_seq = transactions.planner, transactions.store.last_seq()
            return copy_to_read(live.floor), live.published, live.promised, last_seq, self._agent.clock()

        pause = PauseForAgent(self._latest)
        try:
            floor, published, promised, last_seq, now = answer_of(self._agent.ask(copy))
            pause()
            with reading(self._agent.store.path) as reader:
                planner = Planner(floor.copy(), published, now, Journal(reader, last_seq))
                planner.promised = promised
                outcome = work(planner, now, pause)
        except UnavailableError as error:
            return {"id": caller, "status": "busy", **error.args[0].as_fields("reason", language)}
        except Exception as error:
            log.exception("A what-if failed")
            reason = Text("what_if.failed", error=type(error).__name__)
            return {"id": caller, "status": "failed", **reason.as_fields("reason", language)}
        return {"id": caller, "status": "answered", **outcome}


def _at_once(caller: object, status: str, reason: Text, language: Language) -> "Future[Answer]":
    answer: Future[Answer] = Future()
    answer.set_result({"id": caller, "status": status, **reason.as_fields("reason", language)})
    return answer
