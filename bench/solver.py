"""The search beside PyJobShop and a priority-then-due-date rule, with every plan checked by the outside checker.

    python -m bench.solver                      # everything, about 10 minutes, then the tables and the plot
    python -m bench.solver --keep runs.jsonl --only 'fjsp * search *' --for 100

It needs REPLAN_TEST_DATA and the `bench` extra. A run is named "SET PROBLEM METHOD SECONDS".
"""

import argparse
import fnmatch
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench.solver_peers import by_pyjobshop
from bench.solver_report import PLANTS, write_report
from tests.outside_checker import outside_checker

THREADS = 2
_START = "from replan_solver.kernels import compile_kernels; compile_kernels(print)"


def planned_runs(data):
    budgets = {"rule": [0], "search": [0.1, 1, 10], "pyjobshop": [1, 10]}
    for path in sorted(data.glob("fjsp/*.fjs")):
        yield from (("fjsp", path.stem, method, seconds) for method in budgets for seconds in budgets[method])
    for name, seconds in PLANTS.items():
        yield from (
            ("plants", name, *how) for how in [("rule", 0), ("search", 0.1), ("search", 1), ("search", seconds)]
        )
    yield from (("plants", name, "pyjobshop", 10) for name in ("plant-200", "plant-1000"))
    yield from (("growth", name, "search", 1) for name in ("plant-1000", "plant-10000"))
    yield ("start", "kernels", "compile", 0)


def path_of(data, name):
    return next(path for path in (data / f"fjsp/{name}.fjs", data / f"problems/{name}.json") if path.exists())


def problem_at(path):
    from replan_adapters.files import read_shop
    from replan_solver.shop.to_problem import problem_of

    return problem_of(read_shop(path))


def solve(data, path, method, seconds, seed=0):
    from replan_adapters.simulation.by_rule import by_rule
    from replan_solver.evaluation.measures import units
    from replan_solver.search import search
    from replan_solver.shop.plan_document import task_row
    from replan_solver.stopping import Stop

    problem = problem_at(path)
    match method:
        case "search":
            plan = search(problem, Stop(seconds), seed=seed, threads=THREADS).plan
        case "rule":
            plan = by_rule(problem)
        case _:
            plan = by_pyjobshop(problem, seconds, THREADS)
    if plan is None:
        return {"value": None}
    rows = [task_row(task, units) for task in plan]
    checker = outside_checker(data)
    broken, measures = checker.check(checker.read_problem(path), {"tasks": rows})
    if broken:
        sys.exit(f"{path.stem}, {method}: {broken[0]}")
    return {"value": measures[problem.objective[0]], "measures": measures}


def growth(path, seconds):
    """In a process of its own: the time to a first plan, and the memory that the problem and a search add."""
    from replan_solver.kernels import compile_kernels
    from replan_solver.search import search
    from replan_solver.stopping import Stop

    def peak():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    compile_kernels()
    before, problem, first = peak(), problem_at(path), []
    for _ in range(5):
        began = time.perf_counter()
        search(problem, Stop(iterations=0), threads=THREADS)
        first.append(time.perf_counter() - began)
    search(problem, Stop(seconds), threads=THREADS)
    return {"first": sorted(first)[2], "added_mb": peak() - before, "peak_mb": peak()}


def starts():
    """Whole processes: the first, which compiles, and a later one that can write nowhere."""
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for _ in range(2):
            began = time.perf_counter()
            env = os.environ | {"NUMBA_CACHE_DIR": folder, "HOME": os.devnull}
            subprocess.run([sys.executable, "-B", "-c", _START], env=env, check=True)
            times.append(time.perf_counter() - began)
            (Path(folder) / "replan").chmod(0o555)
        (Path(folder) / "replan").chmod(0o755)
    return {"first": times[0], "later": times[1]}


def run(data, group, name, method, seconds):
    if group == "growth":
        code = f"from bench.solver import *; print(json.dumps(growth(Path({str(path_of(data, name))!r}), {seconds})))"
        # A child of this process would begin with its peak memory; one that a shell forks does not.
        command = ["sh", "-c", '"$0" -c "$1"; exit $?', sys.executable, code]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return starts() if group == "start" else solve(data, path_of(data, name), method, seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--keep", type=Path, help="a file of finished runs, to go on from")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="the runs whose names match")
    parser.add_argument(
        "--for", dest="limit", type=float, default=float("inf"), help="begin no run after these seconds"
    )
    parser.add_argument(
        "--page", type=Path, default=Path("docs/design/performance/solver.md"), help="where the tables go"
    )
    args = parser.parse_args()
    if "REPLAN_TEST_DATA" not in os.environ:
        parser.error("REPLAN_TEST_DATA must name the folder with fjsp/, problems/ and tools/")
    from replan_solver.kernels import compile_kernels

    data, began = Path(os.environ["REPLAN_TEST_DATA"]), time.monotonic()
    kept = args.keep.read_text().splitlines() if args.keep and args.keep.exists() else []
    done = {tuple(key): result for key, result in map(json.loads, kept)}
    compile_kernels(print)
    for key in planned_runs(data):
        title = " ".join(map(str, key))
        if key not in done and fnmatch.fnmatch(title, args.only) and time.monotonic() - began < args.limit:
            done[key] = run(data, *key)
            print(title, done[key].get("value", done[key]), flush=True)
            if args.keep:
                with args.keep.open("a") as file:
                    print(json.dumps([key, done[key]]), file=file)
    if missing := set(planned_runs(data)) - done.keys():
        print(f"{len(missing)} runs are left before {args.page} can be written.")
    else:
        write_report(done, data, args.page)


if __name__ == "__main__":
    main()
