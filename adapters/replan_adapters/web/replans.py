"""What one replan did to the plan before it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from replan_agent.planning.published_plan import PublishedPlan

_MOST_LISTED = 1000


@dataclass(frozen=True)
class Replan:
    before: PublishedPlan
    after: PublishedPlan
    answers_trigger: bool = False

    @property
    def heading(self) -> dict[str, Any]:
        after = self.after
        return {"version": after.version, "made": after.made, **after.reason.as_data(), "moved": len(after.moved)}

    @cached_property
    def changes(self) -> dict[str, Any]:
        """Those that changed machine come first. Times are ticks."""
        old = {task[:3]: task for task in self.before.tasks}
        moved = set(self.after.moved)
        pairs = [(old.get(key), task) for task in self.after.waiting if (key := task[:3]) in moved or key not in old]
        pairs.sort(key=lambda pair: (pair[0] is not None and pair[0].machine == pair[1].machine, pair[1].start))
        tasks = [
            {
                "order": task.order,
                "lot": task.lot,
                "operation": task.operation,
                "to": {"machine": task.machine, "start": task.start},
                "from": was and {"machine": was.machine, "start": was.start},
            }
            for was, task in (pairs[:_MOST_LISTED] if self.before.version else ())
        ]
        return {"version": self.after.version, "tasks": tasks, "count": len(pairs) if tasks else 0}
