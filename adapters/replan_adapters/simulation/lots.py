"""Where the pieces really are and what has really been made, of which the agent knows only what is reported."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from replan_solver.problem import Window
from replan_solver.windows import advance, open_time

_FIRST_PIECES = 4
"""An early hand-over takes one in so many of the pieces."""


@dataclass(slots=True)
class RealWork:
    """One operation of one lot. Machine and times are those of its last run, whose pieces count once it is over."""

    good: int = 0
    scrap: int = 0
    begun_piece: float = 0.0
    """How much of the next piece is done."""
    running: bool = False
    machine: str | None = None
    breaks: Sequence[Window] = ()
    start: int = 0
    end: int = 0
    may_halt: bool = False
    """Its `end` moves if it has to wait for an operator or for pieces."""
    before_pieces: int = 0
    """The work that comes before the first piece. In an oven that is all of it."""
    wait: int = 0
    send_ahead: int = 0
    first_sent: int = 0
    """When those pieces were done, once it is finished."""


class RealLot:
    """Operations are given by their place on the route."""

    __slots__ = ("size", "work")

    def __init__(self, size: int, operations: int) -> None:
        self.size, self.work = size, [RealWork() for _ in range(operations)]

    @property
    def scrap(self) -> int:
        return sum(work.scrap for work in self.work)

    @property
    def is_done(self) -> bool:
        return self.work[-1].good + self.scrap == self.size and not any(work.running for work in self.work)

    def left(self, place: int) -> int:
        """The pieces that the operation has still to do, if no more are scrapped before it."""
        return self.size - self.work[place].good - sum(work.scrap for work in self.work[: place + 1])

    def waits(self, place: int) -> bool:
        return not self.work[place].running and self.left(place) > 0

    def first_waiting(self) -> int | None:
        return next((place for place in range(len(self.work)) if self.waits(place)), None)

    def first_pieces_at(self, place: int, pieces: int = 0) -> int:
        """When the running operation before this one has so many pieces ready, or enough for an early hand-over."""
        feeder, left = self.work[place - 1], self.left(place - 1)
        wanted = self.work[place].good + (pieces or max(1, self.left(place) // _FIRST_PIECES)) - feeder.good
        if wanted >= left:
            return feeder.end
        share = (wanted - feeder.begun_piece) / (left - feeder.begun_piece)
        for_pieces = open_time(feeder.breaks, feeder.start, feeder.end) - feeder.before_pieces
        return advance(feeder.breaks, feeder.start, feeder.before_pieces + round(share * for_pieces))

    def start(self, place: int, machine: str, breaks: Sequence[Window], start: int, end: int) -> None:
        work = self.work[place]
        work.running, work.machine, work.breaks, work.start, work.end = True, machine, breaks, start, end

    def interrupt(self, place: int, now: int, *, keeps_begun_piece: bool) -> int:
        """Returns the run's good pieces."""
        work = self.work[place]
        made = max(self._made(place, now), self._taken_from(place) - work.good)
        work.good, work.begun_piece = work.good + int(made), made % 1 if keeps_begun_piece else 0.0
        work.running, work.breaks, work.end = False, (), now
        return int(made)

    def finish(self, place: int, *, has_scrap: bool) -> tuple[int, int]:
        """Returns the run's good pieces and scrap. Pieces that have gone on were good."""
        work, pieces = self.work[place], self.left(place)
        if work.send_ahead and place + 1 < len(self.work):
            work.first_sent = self.first_pieces_at(place + 1, work.send_ahead)
        scrap = min(max(1, pieces // 10), work.good + pieces - self._taken_from(place)) if has_scrap else 0
        work.good, work.scrap, work.running, work.breaks = work.good + pieces - scrap, scrap, False, ()
        return pieces - scrap, scrap

    def _made(self, place: int, now: int) -> float:
        """By the present run, which cannot be ahead of the operation that feeds it."""
        work = self.work[place]
        if not work.running:
            return 0
        done, whole = (open_time(work.breaks, work.start, it) - work.before_pieces for it in (now, work.end))
        share = max(0, done) / max(1, whole)
        made = work.begun_piece + share * (self.left(place) - work.begun_piece)
        return min(made, self.work[place - 1].good + int(self._made(place - 1, now)) - work.good) if place else made

    def _taken_from(self, place: int) -> int:
        """The pieces that later operations have done or are at."""
        return max((work.good + work.scrap + work.running for work in self.work[place + 1 :]), default=0)


@dataclass(slots=True)
class RealOrder:
    quantity: int
    max_lots: int
    route: tuple[str, ...]
    release: int
    due: int | None
    weight: float
    make_up: bool
    needs: Mapping[str, Sequence[str]]
    """By operation."""
    last_wait: int
    lots: dict[int, RealLot] = field(default_factory=dict)
    """Those that have started."""

    @property
    def good(self) -> int:
        return sum(lot.work[-1].good for lot in self.lots.values())

    @property
    def scrap(self) -> int:
        return sum(lot.scrap for lot in self.lots.values())

    @property
    def unstarted(self) -> int:
        """The pieces that it needs beyond those in its lots."""
        return self.quantity - sum(lot.size for lot in self.lots.values()) + (self.scrap if self.make_up else 0)

    @property
    def done_at(self) -> int | None:
        if self.unstarted or not all(lot.is_done for lot in self.lots.values()):
            return None
        return max(work.end for lot in self.lots.values() for work in lot.work) + self.last_wait

    def new_lot(self, number: int, listed: int, known: Iterable[int]) -> RealLot:
        """As large as listed, if so many pieces are there for it. `known` are the lot numbers that the agent has."""
        pieces = self.unstarted
        missing = [it for it in known if it < number and it not in self.lots] if number > self.max_lots else []
        if any(it > self.max_lots for it in missing):
            # Make-up lots start in the order of their numbers.
            pieces = 0
        elif missing:
            # They get none of the pieces that are meant for a lot which has yet to start.
            pieces -= max(0, self.quantity - sum(lot.size for it, lot in self.lots.items() if it <= self.max_lots))
        return RealLot(max(0, min(listed, pieces)), len(self.route))
