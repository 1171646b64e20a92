import threading
from types import SimpleNamespace

import pytest

from replan_agent.planning.improvement import OngoingSearch
from replan_agent.policy import Policy
from replan_agent.runtime import background_search, pacing
from replan_agent.runtime.background_search import BackgroundSearch
from replan_agent.runtime.pacing import LoopActivity, PacedCancel


class FakeTime:
    now = used = 0.0

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.used

    def sleep(self, seconds):
        self.now += seconds

    def compute(self, seconds):
        self.now, self.used = self.now + seconds, self.used + seconds


@pytest.fixture
def time(monkeypatch):
    fake = FakeTime()
    for module in (pacing, background_search):
        monkeypatch.setattr(module, "time", fake)
    return fake


def test_a_search_computes_for_its_share_of_the_time(time):
    cancel = PacedCancel(LoopActivity(), 0.25)
    while not cancel.is_set() and time.now < 10:
        time.compute(0.0005)
    assert time.used == pytest.approx(2.5, rel=0.01)


def test_a_search_waits_while_the_loop_is_busy(monkeypatch):
    monkeypatch.setattr(pacing, "_LONGEST_WAIT", 60)
    loop = LoopActivity()
    loop.begin()
    search = threading.Thread(target=PacedCancel(loop, 1).is_set)
    search.start()
    search.join(0.05)
    assert search.is_alive()
    loop.end()
    search.join(30)
    assert not search.is_alive()


def test_it_waits_for_the_lists_to_leave_too(time):
    loop = LoopActivity()
    loop.begin()
    time.sleep(0.01)
    loop.end()
    PacedCancel(loop, 1).is_set()
    assert time.now == pytest.approx(0.02)


def test_a_loop_that_is_never_idle_does_not_stop_it(monkeypatch):
    monkeypatch.setattr(pacing, "_LONGEST_WAIT", 0.001)
    loop = LoopActivity()
    loop.begin()
    assert not PacedCancel(loop, 1).is_set()


class Rounds:
    """Notes the time and the threads that each round is given."""

    def __init__(self, threads=1, **policy):
        self._ended, self._policy = threading.Semaphore(0), Policy(**policy)
        self.search = BackgroundSearch(threads, self._ended.release)

    def start(self, result=None):
        given = []
        improvement = SimpleNamespace(
            policy=self._policy,
            resumes=True,
            search=OngoingSearch(),
            run=lambda stop, threads: given.append((round(stop.seconds, 4), threads)) or result,
        )
        assert self.search.is_free
        self.search.start(improvement, 1.0)
        assert self._ended.acquire(timeout=30)
        return given[0]

    def run(self, result=None):
        given = self.start(result)
        assert self.search.outcome().plan == result
        return given


@pytest.mark.parametrize(("cores", "given"), [(None, (1, 3)), (0.25, (4, 1)), (2, (1, 2)), (8, (1, 3))])
def test_search_cores_caps_threads_and_stretches_the_round(cores, given):
    assert Rounds(3, search_cores=cores).start() == given


def test_triggers_do_not_put_off_the_end_of_a_round(time):
    rounds = Rounds()
    rounds.start()
    time.sleep(0.7)
    rounds.search.cancel()
    assert rounds.start() == (0.3, 1)


def test_rounds_that_gain_nothing_get_short_until_one_gains(time):
    rounds = Rounds()
    assert [rounds.run(result)[0] for result in (None, None, "a plan", None)] == [1, 0.0625, 0.0625, 1]
    time.sleep(60)
    assert rounds.run() == (1, 1)
