"""Threads that search side by side under one `Stop`."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from replan_solver.stopping import Countdown

EFFORT = 60_000
"""What a kernel does between two looks at the clock: about half a millisecond."""


class Team:
    def __init__(self, countdown: Countdown, threads: int) -> None:
        if threads < 1:
            raise ValueError(f"a search needs at least one thread, not {threads}")
        self.countdown = countdown
        self.limit = 1 << 62 if countdown.stop.iterations is None else countdown.stop.iterations
        self.members = [Member(self, index) for index in range(threads)]
        self._lock = threading.Lock()

    def end_at(self, iterations: int) -> None:
        """End early. Where iterations are counted the others catch up first, so that the run is repeatable."""
        with self._lock:
            self.limit = 0 if self.countdown.stop.iterations is None else min(self.limit, iterations)

    def run(self, work: Callable[["Member"], None]) -> None:
        """Let every member work, the first on the calling thread. An exception in one ends all."""

        def guarded(member: Member) -> None:
            try:
                work(member)
            except BaseException:
                self.end_at(0)
                raise

        with ThreadPoolExecutor(len(self.members), "search") as pool:
            others = [pool.submit(guarded, member) for member in self.members[1:]]
            guarded(self.members[0])
            for other in others:
                other.result()


class Member:
    """One thread's count of its iterations."""

    def __init__(self, team: Team, index: int) -> None:
        self.team = team
        self.index = index
        self.iterations = 0
        self.budget = team.limit

    def over(self) -> bool:
        return self.iterations >= self.team.limit or self.team.countdown.interrupted()


class Stint:
    """A share of what is left of a member's budget, and at most so many iterations."""

    def __init__(self, member: Member, share: float, most: int) -> None:
        countdown = member.team.countdown
        stop = countdown.stop
        self.member, self._first, self._began = member, member.iterations, countdown.elapsed()
        self._seconds = math.inf
        if stop.iterations is not None:
            most = min(most, math.ceil(share * (stop.iterations - member.iterations)))
        elif stop.seconds is not None:
            self._seconds = max(1e-6, share * (stop.seconds - self._began))
        self._iterations = max(1, most)

    def progress(self) -> float:
        """From 0 to 1. It does not depend on the clock where the budget is in iterations."""
        elapsed = self.member.team.countdown.elapsed() - self._began
        return max((self.member.iterations - self._first) / self._iterations, elapsed / self._seconds)

    def next_iterations(self) -> int:
        """How many to do before asking for the progress again; 0 when the stint is over."""
        if self.member.over() or self.progress() >= 1:
            return 0
        return min(self._first + self._iterations - self.member.iterations, 1 + self._iterations // 32)
