"""Runs what-ifs, one at a time and beside the agent."""

import logging
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from replan_adapters.web.latest import Latest, PauseForAgent
from replan_adapters.web.views import UnavailableError, answer_of, copy_to_read
from replan_agent.events.intake import read_json
from replan_agent.floor.event_log import Journal
from replan_agent.floor.state import Floor
from replan_agent.planning.planner import Planner
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.publishing.what_if import Question, caller_of, read_question, try_events
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.transaction import TransactionRunner
from replan_agent.store.reading import reading
from replan_solver.errors import InputError
from replan_solver.messages import Language, Text, several

log = logging.getLogger("replan.web")

Answer = dict[str, Any]

MOST_AT_ONCE = 8


class WhatIfs:
    """Safe to ask from any thread. Close it to end its worker."""

    def __init__(self, agent: Agent, latest: Latest) -> None:
        self._agent, self._latest = agent, latest
        self._worker = ThreadPoolExecutor(1, "what-if")
        self._places = threading.Semaphore(MOST_AT_ONCE)

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def ask(self, payload: bytes, language: Language = "en") -> "Future[Answer]":
        """Returns at once. The answer's status is answered, rejected, busy or failed."""
        document = None
        try:
            document = read_json(payload)
            question = read_question(document)
        except ValueError as error:
            reason = several(error.faults) if isinstance(error, InputError) else error.args[0]
            return _at_once(caller_of(document), "rejected", reason, language)
        if not self._places.acquire(blocking=False):
            return _at_once(question.id, "busy", Text("what_if.busy", count=MOST_AT_ONCE), language)
        try:
            answer = self._worker.submit(self._answer, question, language)
        except RuntimeError:
            return _at_once(question.id, "busy", Text("what_if.stopping"), language)
        answer.add_done_callback(lambda _: self._places.release())
        return answer

    def _answer(self, question: Question, language: Language) -> Answer:
        def copy(transactions: TransactionRunner) -> tuple[Floor, PublishedPlan, int, float]:
            planner = transactions.planner
            return copy_to_read(planner.floor), planner.published, transactions.store.last_seq(), self._agent.clock()

        pause = PauseForAgent(self._latest)
        try:
            floor, published, last_seq, now = answer_of(self._agent.ask(copy))
            pause()
            with reading(self._agent.store.path) as reader:
                planner = Planner(floor.copy(), published, now, Journal(reader, last_seq))
                outcome = try_events(planner, question.entries(now), now, pause, language)
        except UnavailableError as error:
            return {"id": question.id, "status": "busy", **error.args[0].as_fields("reason", language)}
        except Exception as error:
            log.exception("A what-if failed")
            reason = Text("what_if.failed", error=type(error).__name__)
            return {"id": question.id, "status": "failed", **reason.as_fields("reason", language)}
        return {"id": question.id, "status": "answered", **outcome}


def _at_once(caller: object, status: str, reason: Text, language: Language) -> "Future[Answer]":
    answer: Future[Answer] = Future()
    answer.set_result({"id": caller, "status": status, **reason.as_fields("reason", language)})
    return answer
