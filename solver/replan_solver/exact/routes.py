"""When a task may begin: after its lot's previous task, and after the orders that it needs."""

from ortools.sat.python.cp_model import IntVar

from replan_solver.exact.variables import Amount, ModelLot, Option, TaskVars, Variables


def add_route(v: Variables, lot: ModelLot) -> None:
    job = lot.job
    for place, task in enumerate(lot.tasks):
        _wait_for_lot(v, lot.tasks[place - 1] if place else None, task)
        arrivals: list[Amount] = [job.not_before[place]] if job.not_before and job.not_before[place] else []
        arrivals += [v.completions[part] for part in (job.needs[place] if job.needs else ()) if part in v.completions]
        for option in task.options.values():
            for arrival in arrivals:
                _wait_for(v, option, arrival)


def _wait_for_lot(v: Variables, before: TaskVars | None, task: TaskVars) -> None:
    job, transfer = task.lot.job, task.step.transfer
    last_leave: Amount = before.end + before.step.wait if before else job.release
    first_leave, overlaps = last_leave, None
    if before and 0 < before.step.send_ahead < job.quantity - max(before.through, task.through):
        overlaps = _overlap(v, before, task)
        first_leave = _first_pieces_done(v, before, overlaps) + before.step.wait
    v.model.add(task.start >= first_leave).only_enforce_if(task.lot.used)
    for name, option in task.options.items():
        if before:
            stays = before.options[name].chosen if name in before.options else 0
        else:
            stays = int(job.at in (None, name))
        if transfer or v.problem.setup_needs_part:
            _wait_for(v, option, first_leave + transfer * (1 - stays))
        if before and overlaps is not None:
            arrived = v.moment()
            v.model.add(arrived >= last_leave + transfer * (1 - stays)).only_enforce_if(option.chosen)
            work = option.unit * before.step.send_ahead
            _leave_time_for(v, option, arrived, task.end, work, overlaps)


def _overlap(v: Variables, before: TaskVars, task: TaskVars) -> IntVar:
    """Whether pieces are sent ahead. A plan need not use that, so only what forbids it is said."""
    overlaps = v.flag()
    if not isinstance(task.lot.size, int):
        v.model.add(task.lot.size > before.step.send_ahead).only_enforce_if(overlaps)
    for option in (*before.options.values(), *task.options.values()):
        if option.machine.batch_size:
            v.model.add_implication(option.chosen, ~overlaps)
    return overlaps


def _first_pieces_done(v: Variables, task: TaskVars, overlaps: IntVar) -> IntVar:
    done = v.moment()
    v.model.add(done == task.end).only_enforce_if(~overlaps)
    for option in task.options.values():
        _leave_time_for(v, option, task.start, done, task.step.work_on(option.machine, task.step.send_ahead), overlaps)
    return done


def _leave_time_for(v: Variables, option: Option, since: IntVar, until: IntVar, work: int, overlaps: IntVar) -> None:
    v.model.add(until >= since + work).only_enforce_if(option.chosen, overlaps)
    if work and v.breaks_of(option.machine):
        open_time = v.open_time(option.machine, until) - v.open_time(option.machine, since)
        v.model.add(open_time >= work).only_enforce_if(option.chosen, overlaps)


def _wait_for(v: Variables, option: Option, arrival: Amount) -> None:
    v.model.add(option.task.start >= arrival).only_enforce_if(option.chosen)
    if v.problem.setup_needs_part:
        exempt = []
        if option.may_be_under_way:
            exempt.append(~option.after.setdefault(None, v.flag()))
        v.model.add(option.task.setup_start >= arrival).only_enforce_if(option.chosen, *exempt)
