"""A rule that is spelt out in few files is one that can be changed."""

import ast
from pathlib import Path

import replan_solver

SOLVER = Path(replan_solver.__file__).parent
TOOL_FIELDS = {
    *("tool_set", "tool_sets", "tool_change", "tool_change_time", "changers", "mounted_on", "claims"),
    *("tool", "copies", "first_copy", "copy_free_at", "copy_user", "change_time", "changes", "changer", "change_end"),
}
TOOL_HOMES = {
    "kernels/rules/changers.py",
    "kernels/rules/resource_tables.py",
    "kernels/rules/resource_users.py",
    "kernels/rules/resources.py",
    "kernels/rules/tools.py",
    "kernels/rules/turns.py",
    "kernels/timing.py",
    # The state, and its way from and to a plan.
    "kernels/schedule.py",
    "kernels/encoded_plan.py",
    "kernels/encoding.py",
    "kernels/plan_reading.py",
    "evaluation/bounds.py",
    "evaluation/setups.py",
    "evaluation/tool_checks.py",
    "exact/resources.py",
    # These two list every time and every field of a problem.
    "exact/resolution.py",
    "exact/scope.py",
}


def test_only_their_homes_read_the_fields_of_tool_sets_and_changers():
    readers = {
        file.relative_to(SOLVER).as_posix()
        for folder in ("kernels", "search", "incremental", "pareto", "evaluation", "exact")
        for file in (SOLVER / folder).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and node.attr in TOOL_FIELDS
    }
    assert readers == TOOL_HOMES
