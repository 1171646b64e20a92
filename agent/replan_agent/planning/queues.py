"""Each machine's waiting tasks."""

from collections.abc import Iterator, Mapping

import numpy as np

from replan_solver.plan import Task
from replan_solver.plan_table import PlanTable

_NOWHERE = 2**62


class Queues(Mapping[str, list[Task]]):
    """A queue is made when it is first read, since the first dispatch list needs only its own. Tasks may be removed."""

    def __init__(self, plan: PlanTable) -> None:
        self._plan, self._made = plan, dict[str, list[Task]]()

    def __getitem__(self, machine: str) -> list[Task]:
        if machine not in self._made:
            self._made[machine] = self._plan.tasks_at(self._plan.queue_rows[machine].tolist())
        return self._made[machine]

    def __iter__(self) -> Iterator[str]:
        return iter(self._plan.queue_rows)

    def __len__(self) -> int:
        return len(self._plan.queue_rows)


def changed_machines(before: PlanTable, after: PlanTable) -> list[str]:
    """Those whose queues hold other work, the ones with a change nearest to the top first."""
    names = list(dict.fromkeys((*after.names.machines, *before.names.machines)))
    number = dict(zip(names, range(len(names)), strict=True))
    old_machine = np.array([number[name] for name in before.names.machines], np.int64)[before.machine]
    old_place, place, was = before.places, after.places, after.rows_in(before)
    rows = (was >= 0).nonzero()[0]
    was = was[rows]
    stays = (old_place[was] == place[rows]) & (old_machine[was] == after.machine[rows])
    stays &= before.quantity[was] == after.quantity[rows]
    first = np.full(len(names), _NOWHERE)
    for machine, places, kept in ((after.machine, place, rows[stays]), (old_machine, old_place, was[stays])):
        places = places.copy()
        places[kept] = _NOWHERE
        np.minimum.at(first, machine, places)
    return [name for place, name in sorted(zip(first.tolist(), names, strict=True)) if place < _NOWHERE]
