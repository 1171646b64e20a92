"""Plans that come near the rules without the solver, and small changes that may break them."""

import copy
from collections import Counter
from itertools import accumulate

from replan_solver.evaluation.setups import setup_between
from replan_solver.plan import Attendance, Task
from replan_solver.shop.plan_document import plan_document
from replan_solver.shop.to_problem import problem_of
from replan_solver.windows import advance, merged


def careless_plan(shop, rng):
    """Blind to tool copies, changers and unavailable windows, and forgetful of the rules of a whole shop."""
    problem = problem_of(shop)
    planner, lots = _Planner(problem, rng), []
    for job in problem.jobs:
        cut = job.lot_multiple if len(job.lots) > 1 and rng.random() < 0.5 else 0
        lots += [(job, lot, size, []) for lot, size in enumerate(filter(None, [job.quantity - cut, cut]), 1)]
    while lots := [lot for lot in lots if len(lot[3]) < len(lot[0].steps)]:
        busy = {job.order for job, *_ in lots}
        planner.add(
            *rng.choice([lot for lot in lots if not lot[0].needs or busy.isdisjoint(lot[0].needs[len(lot[3])])])
        )
    return plan_document(shop, tuple(planner.tasks), {})


class _Planner:
    def __init__(self, problem, rng):
        self.problem, self.rng, self.tasks = problem, rng, []
        self.machines = {machine.id: machine for machine in problem.machines}
        self.last, self.free, self.complete, self.used = {}, Counter(), Counter(), Counter()

    def remembers(self):
        return self.rng.random() < 0.97

    def add(self, job, lot, size, done):
        step = job.steps[len(done)]
        machine = self.machines[self.rng.choice(list(step.times))]
        ready, least_end = self.arrival(job, done, step, machine, size) if done else (job.release, 0)
        parts = job.needs[len(done)] if job.needs else ()
        ready = max([ready, *(self.complete[part] for part in parts if self.remembers()), *self.supplied(step, size)])
        task = Task(job.order, lot, step.operation, size, machine.id, 0, 0, 0)
        task = self.in_last_load(task, step, machine, ready) or self.placed(task, step, machine, ready, least_end)
        self.tasks.append(task)
        done.append(task)
        self.complete[job.order] = max(self.complete[job.order], task.end + step.wait)

    def arrival(self, job, done, step, machine, size):
        task, before = done[-1], job.steps[len(done) - 1]
        source, pieces = self.machines[task.machine], before.send_ahead
        lag = (before.wait if self.remembers() else 0) + (step.transfer if source is not machine else 0)
        if not 0 < pieces < size or ((source.batch_size or machine.batch_size) and self.remembers()):
            return task.end + lag, 0
        pauses = [(a.until, b.since) for a, b in zip(task.attendance, task.attendance[1:], strict=False)]
        first = advance(merged([*source.breaks, *pauses]), task.start, before.work_on(source, pieces))
        least_end = advance(machine.breaks, task.end + lag, pieces * step.times[machine.id])
        return first + lag, least_end if self.remembers() else 0

    def supplied(self, step, size):
        for name, amount in step.consumes.items():
            self.used[name] += amount * size
            times, amounts = zip(*self.problem.materials[name], strict=True)
            if self.remembers():
                yield next(
                    time for time, sum_ in zip(times, accumulate(amounts), strict=True) if sum_ >= self.used[name]
                )

    def in_last_load(self, task, step, machine, ready):
        if not machine.batch_size or machine.id not in self.last:
            return None
        before, first = self.last[machine.id]
        pieces = task.quantity + sum(it.quantity for it in self.tasks if it[4:7] == first[4:7])
        fits = (
            pieces <= machine.batch_size,
            step.family_on(machine) == before.family_on(machine),
            step.work_on(machine, task.quantity) <= before.work_on(machine, first.quantity),
            step.setups.get(machine.id, 0) <= before.setups.get(machine.id, 0),
            ready <= (first.setup_start if self.problem.setup_needs_part else first.start),
        )
        return Task(*task[:4], *first[4:]) if all(it or self.rng.random() < 0.1 for it in fits) else None

    def placed(self, task, step, machine, ready, least_end):
        before, last = self.last.get(machine.id, (None, None))
        free = last.end if last and not machine.unlimited else self.rng.choice([0, 0, ready])
        change = bool(step.tool_set) and (before is None or before.tool_set != step.tool_set)
        setup_start = max(free, ready) if self.problem.setup_needs_part else free
        changed = advance(machine.breaks, setup_start, change * self.problem.tool_change_time)
        setup = setup_between(machine, before or machine.previous, step)
        set_up, setting = self.phase(machine, "setup", step.setup_skill, changed, setup)
        work = step.work_on(machine, task.quantity)
        start = max(ready, set_up)
        while advance(machine.breaks, start, work) < least_end:
            start += max(1, (least_end - advance(machine.breaks, start, work)) // 2)
        end, working = self.phase(machine, "work", step.work_skill, start, work)
        start = working[0].since if working else start
        task = Task(*task[:5], setup_start, start, end, change, (*setting, *working))
        self.last[machine.id] = (step, task)
        return task

    def phase(self, machine, phase, skill, time, left):
        if skill is None:
            return advance(machine.breaks, time, left), []
        spans = []
        while left:
            operator = self.rng.choice([it for it in self.problem.operators if skill in it.skills])
            closed = merged([*machine.breaks, *operator.breaks])
            since = advance(closed, max(time, self.free[operator.id] * self.remembers()), 1) - 1
            time = min([since + left, *(begin for begin, _ in closed if begin > since)])
            spans.append(Attendance(operator.id, phase, since, time))
            left -= time - since
            self.free[operator.id] = max(time, self.free[operator.id])
        return time, spans


def mutated(plan, shop, rng):
    """`shop` is the document."""
    tasks = copy.deepcopy(plan["tasks"])
    task, shift = rng.choice(tasks), rng.choice([-7, -1, -0.001, 0.001, 1, 7])
    attended = [it for it in tasks if it.get("attendance")]
    kinds = ["slide", "slide", "time", "machine", "tools", "quantity", "lot", "drop", "repeat", "join"]
    kind = rng.choice(kinds + ["attendance"] * (6 if attended else 0))
    if kind == "attendance":
        _mutate_attendance(rng.choice(attended)["attendance"], shop["operators"], shift, rng)
    elif kind == "slide":
        _shift(task, ["setup_start", "start", "end"], shift)
        for span in task.get("attendance", ()):
            _shift(span, ["from", "to"], shift)
    elif kind == "time":
        _shift(task, [rng.choice(["setup_start", "start", "end"])], shift)
    elif kind == "join":
        other = rng.choice([it for it in tasks if it["machine"] == task["machine"]])
        task.update({key: other[key] for key in ("setup_start", "start", "end")})
    elif kind == "machine":
        task["machine"] = rng.choice(shop["machines"])["id"]
    elif kind == "tools":
        task["tool_change"] = not task.get("tool_change")
    elif kind in ("quantity", "lot"):
        task[kind] += rng.choice([-1, 1])
    elif kind == "drop":
        tasks.remove(task)
    else:
        tasks.append(dict(task))
    return {"tasks": tasks}


def _shift(row, keys, shift):
    row.update({key: round(row[key] + shift, 3) for key in keys})


def _mutate_attendance(spans, operators, shift, rng):
    span, somebody = rng.choice(spans), rng.choice([*(operator["id"] for operator in operators * 3), "nobody"])
    match rng.choice(["operator", "operator", "slide", "time", "phase", "drop", "hand over"]):
        case "operator":
            span["operator"] = somebody
        case "slide":
            _shift(span, ["from", "to"], shift)
        case "time":
            _shift(span, [rng.choice(["from", "to"])], shift)
        case "phase":
            span["phase"] = "work" if span["phase"] == "setup" else "setup"
        case "drop":
            spans.remove(span)
        case "hand over":
            middle = round((span["from"] + span["to"]) / 2, 3)
            spans.append(span | {"operator": somebody, "from": middle})
            span["to"] = middle
