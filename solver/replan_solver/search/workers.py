"""Threads that search side by side under one `Stop`."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, TypeVar

from replan_solver.stopping import Countdown

EFFORT = 25_000
"""What a kernel does between two looks at the clock: about half a millisecond."""

_Result = TypeVar("_Result")


class WorkerPool:
    """The workers of one search, for one `run`. `limit` is the iterations that each may do, and can fall meanwhile."""

    def __init__(self, countdown: Countdown, threads: int) -> None:
        if threads < 1:
            raise ValueError(f"a search needs at least one thread, not {threads}")
        self.countdown = countdown
        self.counts_iterations = countdown.stop.iterations is not None
        self.limit = 1 << 62 if countdown.stop.iterations is None else countdown.stop.iterations
        self.workers = [Worker(self, index, threads) for index in range(threads)]
        self._lock = threading.Lock()

    def end_at(self, iterations: int) -> None:
        """End early. Where iterations are counted the others catch up first, so that the run is repeatable."""
        with self._lock:
            self.limit = min(self.limit, iterations) if self.counts_iterations else 0

    def run(self, work: Callable[["Worker"], None]) -> None:
        """Let every worker run `work`, the first on the calling thread. An exception in one ends all."""

        def guarded(worker: Worker) -> None:
            try:
                work(worker)
            except BaseException:
                self.end_at(0)
                raise
            finally:
                worker.stop_exchanging()

        with ThreadPoolExecutor(len(self.workers), "search") as executor:
            others = [executor.submit(guarded, worker) for worker in self.workers[1:]]
            guarded(self.workers[0])
            for other in others:
                other.result()


class Worker:
    """One thread: its count of iterations, and what the others have sent it."""

    def __init__(self, pool: WorkerPool, index: int, threads: int) -> None:
        self.pool, self.index = pool, index
        self.iterations = 0
        self.budget = pool.limit
        self.exchanged = 0
        """How many results it has made and received."""
        self._inboxes: dict[int, SimpleQueue[Any]] = {
            other: SimpleQueue() for other in range(threads) if other != index
        }
        self._senders = list(self._inboxes)

    def over(self) -> bool:
        return self.iterations >= self.pool.limit or self.pool.countdown.interrupted()

    def exchange(self, result: _Result) -> list[_Result]:
        """Send a result to the others and take theirs.

        Where iterations are counted it waits for exactly one from each, so that timing decides nothing.
        """
        self._send(result)
        results: list[_Result] = []
        for other in self._senders[:]:
            items = self._collect(other)
            results += [item for item in items if item is not None]
            if items and items[-1] is None:
                self._senders.remove(other)
        self.exchanged += 1 + len(results)
        return results

    def stop_exchanging(self) -> None:
        self._send(None)

    def _send(self, item: object) -> None:
        for other in self._inboxes:
            self.pool.workers[other]._inboxes[self.index].put(item)

    def _collect(self, other: int) -> list[Any]:
        if self.pool.counts_iterations:
            return [self._inboxes[other].get()]
        return [self._inboxes[other].get() for _ in range(self._inboxes[other].qsize())]


class Budget:
    """A share of what is left of a worker's budget, and at most so many iterations."""

    def __init__(self, worker: Worker, share: float, most: int) -> None:
        countdown = worker.pool.countdown
        stop = countdown.stop
        self.worker, self._first, self._began = worker, worker.iterations, countdown.elapsed()
        self._seconds, self._most = math.inf, max(1, most)
        if stop.iterations is not None:
            most = min(most, math.ceil(share * (stop.iterations - worker.iterations)))
        elif stop.seconds is not None:
            self._seconds = max(1e-6, share * (stop.seconds - self._began))
        self._iterations = max(1, most)

    def progress(self) -> float:
        """From 0 to 1. It does not depend on the clock where the budget is in iterations."""
        elapsed = self.worker.pool.countdown.elapsed() - self._began
        return max((self.worker.iterations - self._first) / self._iterations, elapsed / self._seconds)

    def expected_iterations(self) -> float:
        """At the worker's speed so far."""
        speed = (self.worker.iterations + 1) / self.worker.pool.countdown.elapsed()
        return min(self._iterations, speed * self._seconds)

    def part(self, share: float, most: int) -> "Budget":
        """A share of what is left of this one."""
        part = Budget(self.worker, 1.0, most)
        left = self._first + self._iterations - part._first
        part._iterations = max(1, min(most, math.ceil(share * left)))
        part._seconds = max(1e-6, share * (self._began + self._seconds - part._began))
        return part

    def iterations_in(self, other: "Budget") -> float:
        """At the speed since this one began."""
        seconds = max(1e-6, self.worker.pool.countdown.elapsed() - self._began)
        return min(other._iterations, (self.worker.iterations - self._first + 1) / seconds * other._seconds)

    def is_one_of_many(self) -> bool:
        """Whether the budget has room for more like it."""
        return self.expected_iterations() >= self._most

    def next_iterations(self) -> int:
        """How many to do before asking for the progress again; 0 when the budget is spent."""
        if self.worker.over() or self.progress() >= 1:
            return 0
        return min(self._first + self._iterations - self.worker.iterations, 1 + self._iterations // 32)
