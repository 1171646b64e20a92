"""Classic job shop benchmarks, as the OR-Library and Taillard write them.

Both begin with the numbers of jobs and machines. The OR-Library then has a line for each job, with pairs of machine and
time. Taillard has a line of times for each job, and then one of machines for each; in a flow shop, a line of times for
each machine.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from replan_adapters.files.fjsplib import Job, benchmark_shop, checked_size
from replan_solver.errors import InputError

_NUMBERS = re.compile(r"\s*-?\d{1,12}(?:\s+-?\d{1,12})*+\s*", re.ASCII)
_TITLES_WITHIN = 30
_END = [-1, -1]


class _Line(NamedTuple):
    number: int
    values: list[int]


def looks_like_job_shop(text: str) -> bool:
    """Two lines of bare numbers, which no other shop file has."""
    lines = [line for line in text[:100_000].split("\n") if line.strip() and not line.lstrip().startswith("#")]
    return sum(bool(_NUMBERS.fullmatch(line)) and len(line.split()) > 1 for line in lines[:_TITLES_WITHIN]) > 1


def parse_job_shop(text: str) -> dict[str, object]:
    """The instance as a shop document."""
    head, *lines = _lines(text)
    if len(head.values) not in (2, 5, 6) or min(head.values[:2]) < 1:
        raise InputError(f"line {head.number}: must give the number of jobs and the number of machines")
    count, machines = head.values[:2]
    checked_size(count, machines, head.number)
    is_square = all(len(line.values) == machines for line in lines)
    if re.search("processing times", text[:1000], re.IGNORECASE) and not re.search(r"(?im)^\s*machines\b", text):
        _expect(lines, machines, count, "machines")
        jobs = [[{at: line.values[job]} for at, line in enumerate(lines)] for job in range(count)]
    elif len(head.values) > 2 or (is_square and len(lines) == 2 * count):
        _expect(lines, 2 * count, machines, "lines of times and of machines")
        pairs = zip(lines[:count], lines[count:], strict=True)
        jobs = [_job(on.number, on.values, times.values, machines) for times, on in pairs]
    else:
        _expect(lines, count, None, "jobs")
        rows = [(number, values[:-2] if values[-2:] == _END else values) for number, values in lines]
        jobs = [_job(number, values[::2], values[1::2], machines) for number, values in rows]
    return benchmark_shop(jobs, machines, head.number)


def visits_each_machine_once(document: Mapping[str, Any]) -> bool:
    """As the classic benchmarks do, and a file of another kind hardly by chance."""
    machines = sorted(machine["id"] for machine in document["machines"])
    routes = ([name for it in product["operations"] for name in it["time"]] for product in document["products"])
    return all(sorted(route) == machines for route in routes)


def _lines(text: str) -> list[_Line]:
    """Titles and remarks have no digit at their start."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        plain = line.partition("#")[0]
        if _NUMBERS.fullmatch(plain):
            lines.append(_Line(number, [int(word) for word in plain.split()]))
        elif lines and plain.lstrip()[:1].isdigit():
            raise InputError(f"line {number}: must hold whole numbers only")
    if not lines:
        raise InputError("has no line with the number of jobs and the number of machines")
    return lines


def _expect(lines: Sequence[_Line], count: int, width: int | None, what: str) -> None:
    if len(lines) > count:
        raise InputError(
            f"line {lines[count].number}: there is more after the {count} {what}; give one instance a file"
        )
    if len(lines) < count:
        raise InputError(f"ends after {len(lines)} of {count} {what}")
    if odd := next((line for line in lines if width and len(line.values) != width), None):
        raise InputError(f"line {odd.number}: must have {width} numbers, not {len(odd.values)}")


def _job(number: int, machines: Sequence[int], times: Sequence[int], machine_count: int) -> Job:
    if len(machines) != len(times) or not times:
        raise InputError(f"line {number}: must have pairs of machine and time")
    if not all(0 <= machine <= machine_count for machine in machines):
        raise InputError(f"line {number}: a machine must be a number from 0 to {machine_count}")
    return [{machine: time} for machine, time in zip(machines, times, strict=True)]
