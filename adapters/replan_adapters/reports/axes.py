"""Where an axis gets its marks."""

import math
from datetime import timedelta

from replan_adapters.reports.view import PlanView
from replan_solver.evaluation.measures import units

_HOUR, _DAY = 3600, 86_400
_CLOCK_STEPS = (1, 5, 15, 30, 60, 300, 600, 900, 1800, *(hours * _HOUR for hours in (1, 2, 3, 6, 12)))
_DAY_STEPS = (1, 2, 7, 14, 28, 91, 364)


def round_numbers(low: float, high: float, most: int) -> list[float]:
    """At most about that many, 1, 2 or 5 times a power of ten apart."""
    if high <= low:
        return [low]
    power = 10 ** math.floor(math.log10((high - low) / most))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power * most >= high - low)
    return [round(count * step, 9) for count in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def time_marks(view: PlanView, end: int, most: int) -> list[tuple[int, str]]:
    """Ticks with their labels: on the wall clock where the shop has a `start`, else plain numbers."""
    if (first := view.moment(0)) is None:
        return [(int(at), f"{units(at):,}") for at in round_numbers(0, end, most) if at == int(at)]
    least = view.timeline.seconds(end) / most
    steps = (*_CLOCK_STEPS, *(days * _DAY for days in _DAY_STEPS))
    step = next((step for step in steps if step >= least), math.ceil(least / _DAY) * _DAY)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    moment = midnight + timedelta(seconds=(first - midnight).total_seconds() // step * step)
    marks, day = {}, None
    while (at := view.timeline.point(moment)) <= end:
        if at >= 0:
            clock = moment.strftime("%H:%M" if step >= 60 else "%H:%M:%S")
            date = moment.strftime("%a %d %b" if step < 28 * _DAY else "%d %b %Y")
            marks[at] = (
                date if step >= _DAY or clock == "00:00" else clock if moment.date() == day else f"{moment:%a} {clock}"
            )
            day = moment.date()
        moment += timedelta(seconds=step)
    return list(marks.items())
