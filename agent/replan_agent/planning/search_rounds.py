"""When a round of the ongoing search is due, and what it takes over from the repairs and rounds before it."""

from collections.abc import Mapping

from replan_agent.planning.improvement import OngoingSearch, Proposal
from replan_agent.planning.move_allowance import MoveAllowance
from replan_agent.policy import Policy
from replan_solver.methods import DEFAULT_METHOD


class SearchRounds:
    """`now` is in POSIX seconds."""

    def __init__(self, allowance: MoveAllowance, now: float) -> None:
        self.search, self._allowance, self.is_due = OngoingSearch(), allowance, False
        self.causes: dict[str, frozenset[str]] = {}
        """What repairs were told since a round last ended."""
        self.last_ended = now

    def note_repair(self, causes: Mapping[str, frozenset[str]]) -> None:
        self.causes = {name: found | self.causes.get(name, found) for name, found in causes.items()}

    def call_for(self, policy: Policy, waiting: int, extra_moves: int) -> None:
        self._allowance.grant(policy.eagerness, waiting, extra_moves)
        self.is_due = True

    def end_round(self, now: float) -> None:
        self.is_due, self.last_ended, self.causes = False, now, {}

    def note_published(self, proposal: Proposal) -> None:
        self._allowance.spend(proposal.moves)
        self.search.state = self.search.state._replace(best=None)

    def go_on_or_rest(self, policy: Policy, *, has_gained: bool) -> None:
        self._allowance.spend(0)
        gains = has_gained and self._allowance.left > 1
        self.is_due = policy.method == DEFAULT_METHOD and (gains or self.search.state.goes_on)
        if not self.is_due:
            self._allowance.left = 0
            self._allowance.settle()
