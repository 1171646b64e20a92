"""What the model can express. Anything else is refused by name, since a dropped rule would make its proofs false."""

from collections.abc import Iterable, Iterator
from dataclasses import MISSING, fields
from typing import Any

from replan_solver.errors import InputError
from replan_solver.problem import Job, Problem, ResolvedMachine, ResolvedOperator, Step, ToolCopy

_EXPRESSED = {
    Problem: "machines jobs objective tool_sets tool_change_time changers setup_needs_part now weights operators "
    "materials",
    ResolvedMachine: "id quality priority_order breaks unavailable changeovers free_at previous under_way unlimited "
    "batch_size",
    ResolvedOperator: "id skills breaks free_at",
    Job: "order steps quantity lots lot_multiple release due priority at through rush not_before weight needs",
    Step: "product operation family times setups tool_set transfer lot_times wait send_ahead setup_skill work_skill "
    "consumes recipe",
    ToolCopy: "free_at mounted_on",
}
_MOST_DECIMALS = 6
_MEASURES = (
    "makespan tardiness weighted_tardiness priority_flow priority_inversions setup idle max_load total_load quality"
)
MOST_LITERALS = 250_000
"""A model of this size takes CP-SAT over a gigabyte, and is far beyond any proof."""


def check_expressible(problem: Problem) -> None:
    parts: list[tuple[type, Iterable[Any]]] = [
        (Problem, [problem]),
        (ResolvedMachine, problem.machines),
        (ResolvedOperator, problem.operators),
        (Job, problem.jobs),
        (Step, {step for job in problem.jobs for step in job.steps}),
        (ToolCopy, [copy for copies in problem.tool_sets.values() for copy in copies]),
    ]
    refused = [
        f"the rule {name!r}"
        for kind, items in parts
        for actual in {type(item) for item in items}
        for name, default in _defaults(actual).items()
        if name not in _EXPRESSED[kind].split() and any(getattr(item, name, default) != default for item in items)
    ]
    refused += dict.fromkeys(_combinations(problem))
    weights = problem.weights or {}
    refused += [f"the measure {name!r}" for name in (*problem.objective, *weights) if name not in _MEASURES.split()]
    refused += [f"a negative weight on {name!r}" for name, weight in weights.items() if weight < 0]
    if refused:
        raise InputError(f"exact cannot express {what}" for what in refused)


def _defaults(kind: Any) -> dict[str, object]:
    if hasattr(kind, "_fields"):
        return {name: kind._field_defaults.get(name, MISSING) for name in kind._fields}
    return {it.name: it.default if it.default_factory is MISSING else it.default_factory() for it in fields(kind)}


def _combinations(problem: Problem) -> Iterator[str]:
    """Of rules that the model knows one by one."""
    if any(round(job.tardiness_weight, _MOST_DECIMALS) != job.tardiness_weight for job in problem.jobs):
        yield f"the rule 'weight' with more than {_MOST_DECIMALS} decimals"
    machines = {machine.id: machine for machine in problem.machines}
    for step in dict.fromkeys(step for job in problem.jobs for step in job.steps):
        skills = {skill for skill in (step.setup_skill, step.work_skill) if skill}
        if any(operator.breaks and not skills.isdisjoint(operator.skills) for operator in problem.operators):
            yield "the rule 'attend' for an operator with breaks or a calendar"
        for machine in (machines[name] for name in step.times if name in machines):
            if skills and machine.breaks:
                yield "the rule 'attend' on a machine with breaks or a calendar"
            if machine.batch_size and not step.work_on(machine, 1):
                yield "the rule 'batch_size' for an operation that takes no time"
            if machine.under_way and (skills or machine.batch_size or machine.unlimited):
                yield "a setup under way that is attended, in an oven or on an unlimited machine"


def check_size(needs: dict[str, int]) -> None:
    """`needs` has the yes-or-no variables that each rule takes."""
    if (total := sum(needs.values())) > MOST_LITERALS:
        raise InputError(
            f"exact cannot express {max(needs, key=needs.__getitem__)} for a shop this large: the model would have "
            f"{total:,} choices, and the limit is {MOST_LITERALS:,}; use the method search"
        )
