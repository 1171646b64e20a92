"""Products' routes as the solver's steps, and how far along them work can go on the floor as it is."""

from dataclasses import replace
from typing import NamedTuple

from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.routing import misfits, operation_of
from replan_solver.messages import Text
from replan_solver.problem import Step
from replan_solver.shop.resolving import resolve_steps
from replan_solver.shop.schema import Product

_MOST_ROUTES = 20_000


class Stage(NamedTuple):
    """An operation that a lot has yet to pass."""

    operation: str
    locked_to: str | None = None
    is_supplied: bool = False
    """Its material has been taken."""


class Route(NamedTuple):
    """The steps that can be planned, and what blocks the rest."""

    steps: tuple[Step, ...]
    hindrance: Text | None
    depends_on: frozenset[str]
    """The machines, tool sets and skills that it names."""
    consumes: bool


class Routes:
    """A cache for one floor. The solver keeps its tables by step, so steps that do not change stay the same objects."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._machines: list[object] = []
        self._lacking: frozenset[tuple[str, str]] = frozenset()
        self._skills: dict[str, bool] = {}
        self._steps: dict[object, tuple[Product, dict[str, Step]]] = {}
        self._variants: dict[tuple[Step, str | None, bool], Step] = {}
        self._sound: set[Step] = set()
        """Variants that nothing was found to block."""
        self._routes: dict[object, Route] = {}

    @property
    def is_full(self) -> bool:
        return max(len(self._steps), len(self._routes) // 10) > _MOST_ROUTES

    def follow_machines(self) -> bool:
        """Call when the layout has changed. Returns whether all routes are void."""
        specs = [machine.spec for machine in self._floor.machines.values()]
        machines: list[object] = [(it.id, it.groups, it.unlimited, it.batch_size) for it in specs]
        if machines == self._machines and not self.is_full:
            return False
        self._machines, self._steps, self._variants, self._routes, self._sound = machines, {}, {}, {}, set()
        return True

    def follow_outages(self, skills: dict[str, bool]) -> set[str]:
        """Returns the machines, tool sets and skills that have come or gone. `skills` says of each if anyone has it."""
        floor = self._floor
        lacking = [(key, it.state) for key, it in floor.machines.items() if not it.can_be_planned]
        lacking += [(key, "out") for key, it in floor.tools.items() if it.is_out]
        changed = {key for key, _ in self._lacking.symmetric_difference(lacking)}
        if skills is not self._skills:
            changed.update(skill for skill, _ in skills.items() ^ self._skills.items())
        self._lacking, self._skills = frozenset(lacking), skills
        if changed:
            self._variants = {key: it for key, it in self._variants.items() if changed.isdisjoint(key[0].times)}
            self._sound = {
                it for it in self._variants.values() if it in self._sound and changed.isdisjoint(_resources_of(it))
            }
            self._routes = {key: it for key, it in self._routes.items() if changed.isdisjoint(it.depends_on)}
        return changed

    def steps(self, order: OrderState, *, pinned: bool = True) -> dict[str, Step]:
        """Every operation of the order's product, on all machines that the floor has ever had."""
        product, pin = self._floor.product_of(order), order.spec.pin if pinned else {}
        key = (id(product), frozenset(pin.items())) if pin else id(product)
        if key not in self._steps:
            machines = [machine.spec for machine in self._floor.machines.values()]
            steps = resolve_steps(product, machines, inspect=True, pin=pin)
            # The product is kept so that its id cannot pass to another.
            self._steps[key] = product, {step.operation: step for step in steps}
        return self._steps[key][1]

    def route(self, order: OrderState, stages: tuple[Stage, ...]) -> Route:
        steps = self.steps(order)
        key = (id(steps), stages)
        if (route := self._routes.get(key)) is None:
            # A lock is the later word, and so wins over a pin.
            whole = [(self.steps(order, pinned=False) if it.locked_to else steps)[it.operation] for it in stages]
            doable, hindrance = self._doable(order, whole, stages)
            names = frozenset().union(*(it.times for it in whole), *map(_resources_of, whole))
            route = self._routes[key] = Route(doable, hindrance, names, any(it.consumes for it in doable))
        return route

    def _doable(
        self, order: OrderState, steps: list[Step], stages: tuple[Stage, ...]
    ) -> tuple[tuple[Step, ...], Text | None]:
        """Work goes on up to what is only out of order or away. It does not go on toward what is gone."""
        machines, usable = self._floor.machines, list(map(self._variant, steps, stages))
        doubtful = [place for place, it in enumerate(usable) if it not in self._sound]
        for step, stage in [(steps[place], stages[place]) for place in doubtful]:
            if all(machines[key].removed for key in _able(step, stage.locked_to)):
                return (), self._no_machine(order, step, stage.locked_to)
            if skill := next((it for it in _skills_of(step) if it not in self._skills), None):
                return (), Text("blocked.no_skill", operation=step.operation, skill=skill)
        for place in doubtful:
            step, stage = steps[place], stages[place]
            if not usable[place].times:
                return tuple(usable[:place]), self._no_machine(order, step, stage.locked_to)
            if step.tool_set and self._floor.tools[step.tool_set].is_out:
                return tuple(usable[:place]), Text("blocked.tool_set", operation=step.operation, tool_set=step.tool_set)
            if skill := next((it for it in _skills_of(step) if not self._skills[it]), None):
                return tuple(usable[:place]), Text("blocked.all_absent", operation=step.operation, skill=skill)
        self._sound.update(usable)
        return tuple(usable), None

    def _variant(self, step: Step, stage: Stage) -> Step:
        """The step on those of its machines that can be planned."""
        key = (step, stage.locked_to, stage.is_supplied and bool(step.consumes))
        if key not in self._variants:
            usable = {it for it in _able(step, stage.locked_to) if self._floor.machines[it].can_be_planned}
            times, setups, lot_times = (
                {machine: time for machine, time in table.items() if machine in usable}
                for table in (step.times, step.setups, step.lot_times)
            )
            consumes = {} if stage.is_supplied else step.consumes
            self._variants[key] = replace(step, times=times, setups=setups, lot_times=lot_times, consumes=consumes)
        return self._variants[key]

    def _no_machine(self, order: OrderState, step: Step, locked_to: str | None) -> Text:
        pin, machines = order.spec.pin.get(step.operation), self._floor.machines
        states = [
            Text("blocked.machine_is", machine=key, state=Text(f"state.{machines[key].state}"))
            for key in _able(step, locked_to)[:10]
        ]
        operation = operation_of(self._floor, order, step.operation)
        named = [it.spec for key, it in machines.items() if locked_to in (None, key)]
        states += misfits(operation, named)[:10]
        if locked_to:
            detail = states or [Text("report.other_machine", machine=locked_to, operation=step.operation)]
            return Text("blocked.locked", operation=step.operation, machine=locked_to, detail=detail)
        if pin and not states:
            return Text("blocked.pinned_to_nothing", operation=step.operation, pin=pin)
        cause = Text("blocked.pinned" if pin else "blocked.no_machine", operation=step.operation, pin=pin)
        return Text("with_detail", message=cause, detail=states) if states else cause


def _able(step: Step, locked_to: str | None) -> list[str]:
    return [key for key in step.times if locked_to in (None, key)]


def _resources_of(step: Step) -> list[str]:
    return [name for name in (step.tool_set, step.setup_skill, step.work_skill) if name]


def _skills_of(step: Step) -> list[str]:
    return [skill for skill in (step.setup_skill, step.work_skill) if skill]
