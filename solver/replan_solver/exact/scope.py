"""What the model can express. Anything else is refused by name, since a dropped rule would make its proofs false."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from replan_solver.errors import InputError
from replan_solver.problem import Job, Problem, ResolvedMachine, Step, ToolCopy

_EXPRESSED = {
    Problem: "machines jobs objective tool_sets tool_change_time changers setup_needs_part now weights",
    ResolvedMachine: "id quality priority_order breaks unavailable changeovers free_at previous under_way",
    Job: "order steps quantity lots lot_multiple release due priority at through rush not_before",
    Step: "product operation family times setups tool_set transfer",
    ToolCopy: "free_at mounted_on",
}
_MEASURES = (
    "makespan tardiness weighted_tardiness priority_flow priority_inversions setup idle max_load total_load quality"
)
MOST_LITERALS = 250_000
"""A model of this size takes CP-SAT over a gigabyte, and is far beyond any proof."""


def check_expressible(problem: Problem) -> None:
    parts: list[tuple[type, Iterable[Any]]] = [
        (Problem, [problem]),
        (ResolvedMachine, problem.machines),
        (Job, problem.jobs),
        (Step, {step for job in problem.jobs for step in job.steps}),
        (ToolCopy, [copy for copies in problem.tool_sets.values() for copy in copies]),
    ]
    refused = [
        f"the rule {name!r}"
        for kind, items in parts
        for actual in {type(item) for item in items}
        for name in getattr(actual, "_fields", None) or [field.name for field in fields(actual)]
        if name not in _EXPRESSED[kind].split() and any(getattr(item, name, None) for item in items)
    ]
    weights = problem.weights or {}
    refused += [f"the measure {name!r}" for name in (*problem.objective, *weights) if name not in _MEASURES.split()]
    refused += [f"a negative weight on {name!r}" for name, weight in weights.items() if weight < 0]
    if refused:
        raise InputError(f"exact cannot express {what}" for what in refused)


def check_size(needs: dict[str, int]) -> None:
    """`needs` has the yes-or-no variables that each rule takes."""
    if (total := sum(needs.values())) > MOST_LITERALS:
        raise InputError(
            f"exact cannot express {max(needs, key=needs.__getitem__)} for a shop this large: the model would have "
            f"{total:,} choices, and the limit is {MOST_LITERALS:,}; use the method search"
        )
