"""The rules of one machine: its sequence, the setups that follow from it, and its closed time."""

from collections import Counter
from collections.abc import Callable

from ortools.sat.python.cp_model import Domain, IntervalVar

from replan_solver.evaluation.setups import setup_between
from replan_solver.exact.ovens import form_loads
from replan_solver.exact.resources import may_set_up_early, needs_resource, resource_setups
from replan_solver.exact.variables import Amount, Option, Variables, total
from replan_solver.problem import ResolvedMachine, Step


def counts_inversions(machine: ResolvedMachine) -> bool:
    return machine.priority_order and not machine.unlimited and not machine.batch_size


def sequence_matters(machine: ResolvedMachine, tasks: Counter[Step]) -> bool:
    """Whether the model needs to know which of these directly follows which."""
    waivable = () if machine.batch_size else (step for step in tasks.elements() if step.setups.get(machine.id))
    kinds = Counter((step.product, step.operation) for step in waivable)
    families = {step.family_on(machine) for step in tasks}
    return not machine.unlimited and (
        machine.under_way is not None
        or any(map(needs_resource, tasks))
        or any(count > 1 or (machine.previous and kind == machine.previous[:2]) for kind, count in kinds.items())
        or any(row.get(family) for family in families for row in machine.changeovers.values())
        or sum(count for step, count in tasks.items() if not step.work_on(machine, 1)) > 1
    )


def add_queue(v: Variables, machine: ResolvedMachine, check_stop: Callable[[], None]) -> None:
    queue = v.queues[machine.id]
    if machine.batch_size:
        form_loads(v, queue, check_stop)
    if sequence_matters(machine, Counter(option.task.step for option in queue)):
        _chain(v, queue, check_stop)
    intervals = []
    for option in queue:
        check_stop()
        _add_setup(v, option)
        _add_durations(v, option)
        _wait_for_machine(v, option)
        intervals.append(_interval(v, option))
    outages = [
        v.model.new_fixed_size_interval_var(begin, end - begin, "")
        for begin, end in machine.unavailable
        if begin < v.horizon and end > v.problem.now
    ]
    for exclusive in [[interval] for interval in intervals] if machine.unlimited else [intervals]:
        v.model.add_no_overlap(exclusive + outages)


def _chain(v: Variables, queue: list[Option], check_stop: Callable[[], None]) -> None:
    """A circuit from the machine through the tasks that take it, and back."""
    model, arcs = v.model, [(0, 0, v.flag())]
    for option in queue if sum(option.is_instant for option in queue) > 1 else ():
        option.place = v.amount(len(queue))
    for node, option in enumerate(queue, 1):
        check_stop()
        model.add_implication(arcs[0][2], ~option.takes_machine)
        first = option.after[None] if None in option.after else option.after.setdefault(None, v.flag())
        arcs += [(0, node, first), (node, 0, v.flag()), (node, node, ~option.takes_machine)]  # type: ignore[list-item]
        route = option.task.lot.tasks
        later = route[route.index(option.task) :]
        for origin, before in enumerate(queue, 1):
            # Later tasks of the lot can come first only if all of them take no time.
            if before is not option and (before.task not in later or option.place is not None):
                follows = option.after[before] = v.flag()
                arcs.append((origin, node, follows))
                model.add(option.task.held_from >= before.task.end).only_enforce_if(follows)
                if option.place is not None and before.place is not None:
                    model.add(option.place > before.place).only_enforce_if(follows)
    model.add_circuit(arcs)


def _add_setup(v: Variables, option: Option) -> None:
    machine, step = option.machine, option.task.step
    if not option.after:
        option.setup = step.setups.get(machine.id, 0) * option.takes_machine + option.longer_setup
        return
    terms: list[Amount] = [
        setup_between(machine, before.task.step if before else machine.previous, step) * follows
        for before, follows in option.after.items()
    ]
    terms += [option.longer_setup, *resource_setups(v, option)]
    option.setup = v.span()
    v.model.add(option.setup == total(terms))


def _may_wait_after_setup(v: Variables, step: Step) -> bool:
    return bool(step.setup_skill) or may_set_up_early(v.problem, step)


def _add_durations(v: Variables, option: Option) -> None:
    model, task, machine, chosen = v.model, option.task, option.machine, option.takes_machine
    setup_start, start, end = (v.open_time(machine, moment) for moment in (task.setup_start, task.start, task.end))
    if _may_wait_after_setup(v, task.step):
        model.add(start - setup_start >= option.setup).only_enforce_if(chosen)
    else:
        model.add(start - setup_start == option.setup).only_enforce_if(chosen)
    model.add(end - start == option.work).only_enforce_if(chosen)
    if breaks := v.breaks_of(machine):
        model.add(task.start >= task.setup_start + option.setup).only_enforce_if(chosen)
        model.add(task.end >= task.start + option.work).only_enforce_if(chosen)
        if option.is_instant:
            model.add(task.end == task.start).only_enforce_if(chosen)
        else:
            can_end = Domain.from_intervals([[begin + 1, until] for begin, until in breaks]).complement()
            model.add_linear_expression_in_domain(task.end, can_end).only_enforce_if(chosen)
            can_start = Domain.from_intervals([[begin, until - 1] for begin, until in breaks]).complement()
            model.add_linear_expression_in_domain(task.start, can_start).only_enforce_if(chosen)


def _wait_for_machine(v: Variables, option: Option) -> None:
    task, machine = option.task, option.machine
    free = max(v.problem.now, machine.free_at)
    if option.may_be_under_way and machine.under_way:
        v.model.add(task.start >= free).only_enforce_if(option.chosen)
        v.model.add(task.setup_start >= min(free, machine.under_way.since)).only_enforce_if(option.chosen)
        v.model.add(task.setup_start >= free).only_enforce_if(option.chosen, ~option.after[None])
        for before, follows in option.after.items():
            if before:
                v.model.add(task.setup_start >= before.task.end).only_enforce_if(follows)
    else:
        v.model.add(task.setup_start >= free).only_enforce_if(option.chosen)


def _interval(v: Variables, option: Option) -> IntervalVar:
    task, size = option.task, option.task.lot.size
    least = task.step.work_on(option.machine, size - task.through if isinstance(size, int) else 1)
    varies = option.after or v.breaks_of(option.machine) or option.machine.batch_size or task.step.setup_skill
    if isinstance(size, int) and not varies:
        length: Amount = least + task.step.setups.get(option.machine.id, 0)
    else:
        length = v.span(least)
        if not option.may_be_under_way:
            v.model.add(length >= option.setup + option.work)
    return v.model.new_optional_interval_var(task.held_from, length, task.end, option.takes_machine, "")
