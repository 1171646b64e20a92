"""The FJSPLIB text format of flexible job shop benchmarks.

The first line has the numbers of jobs and machines. Then each job has its number of operations,
and each operation its number of machines followed by that many pairs of machine and time.
"""

import re

from replan_adapters.files.text import line_and_column
from replan_solver import limits
from replan_solver.errors import InputError, shown

Job = list[dict[int, int]]
"""For each operation, its times by machine."""

_HEAD = re.compile(r"\s*(\d{1,9})[^\S\n]+(\d{1,9})([^\S\n]+[\d.,]+)?[^\S\n]*(\n|$)")


def looks_like_fjsplib(text: str) -> bool:
    return _HEAD.match(text) is not None


def parse_fjsplib(text: str) -> dict[str, object]:
    """The instance as a shop document."""
    head = _HEAD.match(text)
    if head is None:
        raise InputError("line 1: must give the number of jobs and the number of machines")
    job_count, machine_count = int(head[1]), int(head[2])
    checked_size(job_count, machine_count, 1)
    numbers = _Numbers(text, head.end())
    jobs = [_job(numbers, f"job {job}", machine_count) for job in range(1, job_count + 1)]
    numbers.expect_end(job_count)
    return benchmark_shop(jobs, machine_count, 1)


def checked_size(job_count: int, machine_count: int, line: int) -> None:
    if job_count > limits.MAX_ORDERS or machine_count > limits.MAX_MACHINES:
        raise InputError(f"line {line}: the limits are {limits.MAX_ORDERS:,} jobs and {limits.MAX_MACHINES:,} machines")


def benchmark_shop(listed: list[Job], machine_count: int, line: int) -> dict[str, object]:
    """`line` is the one that gives the number of machines. They may be counted from 0 or from 1."""
    jobs = {f"J{number}": job for number, job in enumerate(listed, 1)}
    used = {machine for operations in listed for times in operations for machine in times}
    if 0 in used and machine_count in used:
        cause = f"machines are numbered from 0 to {machine_count}, but line {line} says there are {machine_count}"
        raise InputError(cause)
    shift = int(0 in used)
    return {
        "machines": [{"id": f"M{machine}"} for machine in range(1, machine_count + 1)],
        "products": [{"id": name, "operations": _operations(job, shift)} for name, job in jobs.items()],
        "orders": [{"id": name, "product": name} for name in jobs],
        "objective": ["makespan"],
    }


class _Numbers:
    def __init__(self, text: str, offset: int) -> None:
        self.text = text
        self.words = re.compile(r"\S+").finditer(text, offset)
        self.offset = offset

    def take(self, what: str, least: int, most: int) -> int:
        word = next(self.words, None)
        if word is None:
            raise self.fault(f"the file ends where {what} should follow")
        self.offset = word.start()
        if not (word[0].isdecimal() and len(word[0]) < 19 and least <= int(word[0]) <= most):
            raise self.fault(f"{what} must be a whole number from {least} to {most:,}, not {shown(word[0])}")
        return int(word[0])

    def expect_end(self, job_count: int) -> None:
        if word := next(self.words, None):
            self.offset = word.start()
            raise self.fault(f"there is more after the {job_count} jobs that line 1 announces")

    def fault(self, message: str) -> InputError:
        return InputError(f"{line_and_column(self.text, self.offset)}: {message}")


def _job(numbers: _Numbers, job: str, machine_count: int) -> Job:
    operations = []
    for _ in range(numbers.take(f"the number of operations of {job}", 1, limits.MAX_OPERATIONS)):
        times = {}
        for _ in range(numbers.take(f"a number of machines in {job}", 1, limits.MAX_MACHINES)):
            machine = numbers.take(f"a machine in {job}", 0, machine_count)
            times[machine] = numbers.take(f"a time in {job}", 0, limits.MAX_DURATION)
        operations.append(times)
    return operations


def _operations(job: Job, shift: int) -> list[dict[str, object]]:
    return [
        {"id": str(number), "time": {f"M{machine + shift}": time for machine, time in times.items()}}
        for number, times in enumerate(job, 1)
    ]
