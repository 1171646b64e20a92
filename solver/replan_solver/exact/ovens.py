"""Loads in the model. The first of a load's tasks in the oven's list of options leads it, and the others join that."""

from collections.abc import Callable, Sequence

from ortools.sat.python.cp_model import IntVar

from replan_solver.exact.variables import Amount, Option, Variables, total


def form_loads(v: Variables, queue: list[Option], check_stop: Callable[[], None]) -> None:
    """Afterwards only a leader takes the oven, with the longest work and setup of its load."""
    model, oven = v.model, queue[0].machine
    members: dict[Option, list[tuple[Option, IntVar]]] = {option: [] for option in queue}
    for place, option in enumerate(queue):
        check_stop()
        option.takes_machine = v.flag()
        joins = {leader: v.flag() for leader in queue[:place] if _may_share(leader, option)}
        model.add(option.takes_machine + total(joins.values()) == option.chosen)
        for leader, joined in joins.items():
            members[leader].append((option, joined))
            model.add_implication(joined, leader.takes_machine)
            for moment in ("setup_start", "start", "end"):
                model.add(getattr(option.task, moment) == getattr(leader.task, moment)).only_enforce_if(joined)
    works = {option: option.work for option in queue}
    for leader, others in members.items():
        check_stop()
        load = [(leader, leader.takes_machine), *others]
        leader.work = _longest(v, [_if(v, works[option], inside, v.span()) for option, inside in load])
        setups = [option.task.step.setups.get(oven.id, 0) * inside for option, inside in load]
        leader.longer_setup = _longest(v, setups) - setups[0]
        pieces = total(_if(v, option.pieces, inside, v.amount(option.task.lot.job.quantity)) for option, inside in load)
        for _, joined in others:
            model.add(pieces <= oven.batch_size).only_enforce_if(joined)


def _may_share(one: Option, other: Option) -> bool:
    oven, lots = one.machine, (one.task.lot, other.task.lot)
    least = sum(it.task.lot.size - it.task.through if isinstance(it.task.lot.size, int) else 1 for it in (one, other))
    same_recipe = one.task.step.family_on(oven) == other.task.step.family_on(oven)
    return same_recipe and lots[0] is not lots[1] and least <= oven.batch_size


def _if(v: Variables, amount: Amount, flag: IntVar, result: IntVar) -> IntVar:
    v.model.add(result == amount).only_enforce_if(flag)
    v.model.add(result == 0).only_enforce_if(~flag)
    return result


def _longest(v: Variables, times: Sequence[Amount]) -> IntVar:
    longest = v.span()
    v.model.add_max_equality(longest, times)
    return longest
