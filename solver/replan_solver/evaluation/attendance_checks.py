"""The validator's rules for operators."""

from collections.abc import Iterator

import numpy as np

from replan_solver.evaluation.arrays import Flags, Ints, beyond_capacity, ints, shifted, where
from replan_solver.evaluation.closed_time import closed_time
from replan_solver.evaluation.columns import Columns
from replan_solver.evaluation.findings import fault, time_text
from replan_solver.evaluation.spans import Spans

_PHASES = ("setup", "work")


class AttendanceChecks:
    """Columns by phase have two entries for each row: its setup, then its work."""

    def __init__(self, c: Columns, spans: Spans) -> None:
        self.c, self.spans = c, spans
        self.length: Ints = _by_phase(c.setup - c.unattended_setup, c.work)
        self.skill = _by_phase(c.steps.setup_skill, c.steps.work_skill)
        self.attended: Flags = (self.skill > 0) & (self.length > 0)

    def ends(self, set_up: Ints, done: Ints) -> tuple[Ints, Ints]:
        """By row, when its setup and its work are over; given when they would be if they needed nobody."""
        spans, ends = self.spans, _by_phase(set_up, done)
        last = where(spans.is_last & self.attended[spans.phase])
        ends[spans.phase[last]] = spans.until[last]
        return ends[::2], ends[1::2]

    def faults(self) -> Iterator[str]:
        c, spans = self.c, self.spans
        covered = np.zeros(len(self.length), np.int64)
        np.add.at(covered, spans.phase, spans.until - spans.since)
        for phase in where(self.attended & (covered != self.length)):
            has, needs = time_text(covered[phase]), time_text(self.length[phase])
            yield fault(c.task_at(phase // 2), f"its {_PHASES[phase % 2]} of {needs} is attended for {has}")
        if len(spans.row):
            needed = self.attended[spans.phase]
            yield from self._say(where(~needed), "{operator} attends its {phase}, which needs nobody")
            yield from self._say(where(spans.operator < 0), "there is no operator {operator} to attend it")
            yield from self._faults_in_turn(needed)
            yield from self._faults_of_operators(where(needed & (spans.operator >= 0)))

    def _faults_in_turn(self, needed: Flags) -> Iterator[str]:
        c, spans = self.c, self.spans
        row, is_work = spans.row, spans.phase % 2 == 1
        changed = c.breaks.advance(c.machine[row], c.setup_start[row], c.unattended_setup[row])
        turn = np.where(spans.is_first, np.where(is_work, c.start[row], changed), shifted(spans.until))
        wrong = needed & ((spans.since < turn) | (spans.until <= spans.since))
        yield from self._say(where(wrong), "{operator} attends its {phase} out of turn, from {since} to {until}")
        late = needed & spans.is_first & is_work & (spans.since > turn)
        yield from self._say(where(late), "starts before {operator} is there at {since}")

    def _faults_of_operators(self, chosen: Ints) -> Iterator[str]:
        c, spans, operators = self.c, self.spans, self.c.problem.operators
        operator, machine = spans.operator[chosen], c.machine[spans.row[chosen]]
        since, until = spans.since[chosen], spans.until[chosen]
        names, pairs = c.matching.table.names, self.skill[spans.phase[chosen]] * len(operators) + operator
        for pair in sorted(set(pairs.tolist())):
            if names[pair // len(operators)] not in operators[pair % len(operators)].skills:
                yield from self._say(chosen[pairs == pair], "{operator} lacks the skill {skill} for its {phase}")
        early = since < ints([it.free_at for it in operators])[operator]
        yield from self._say(chosen[early], "{operator} is still at other work at {since}")
        away = closed_time(*[it.breaks for it in operators])
        closed = away.overlaps(operator, since, until) | c.breaks.overlaps(machine, since, until)
        yield from self._say(chosen[closed], "{operator} attends its {phase} in closed time, from {since} to {until}")
        closes = away.overlaps(operator, until, until + 1) | c.breaks.overlaps(machine, until, until + 1)
        leaves = ~closes & ~spans.is_last[chosen]
        yield from self._say(chosen[leaves], "{operator} leaves in the middle of its {phase} at {until}")
        twice = beyond_capacity(operator, since, until, np.ones(len(operators), np.int64))
        yield from self._say(chosen[twice], "{operator} is at another task at {since}")

    def _say(self, chosen: Ints, message: str) -> Iterator[str]:
        spans = self.spans
        for span in chosen:
            row, phase = divmod(spans.phase[span], 2)
            words = message.format(
                operator=spans.name_at(span),
                phase=_PHASES[phase],
                skill=self.c.matching.table.names[self.skill[spans.phase[span]]],
                since=time_text(spans.since[span]),
                until=time_text(spans.until[span]),
            )
            yield fault(self.c.task_at(row), words)


def _by_phase(setup: Ints, work: Ints) -> Ints:
    both = np.empty(2 * len(setup), np.int64)
    both[::2], both[1::2] = setup, work
    return both
