"""The tables of docs/design/methods.md: each paper's figure, its method here, the default search, and the bound.

python -m bench.methods                 # about seven minutes on two cores
python -m bench.methods --budget 100    # stop after about 100 s; the next call goes on from there
python -m bench.methods --counted       # only the runs that do not depend on the clock
python -m bench.methods --only pcb pcb-unsplit

Results are kept in build/methods.jsonl; delete it to measure again. Every plan passes the validator, and the
independent checker too if REPLAN_TEST_DATA is set. The front is measured only then.
"""

import argparse
import json
import os
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from replan_solver import parse_shop, solve
from replan_solver.limits import MAX_ITERATIONS
from replan_solver.solving import prepare, solve_front
from tests.outside_checker import outside_checker

ROOT = Path(__file__).parents[1]
TEST_DATA = os.environ.get("REPLAN_TEST_DATA")
PUBLISHED = {
    "flexible-line": ("pso", 143),
    "quality-4x8": ("nspso", 59),
    "pcb": ("aco", 1542.68),
    "pcb-unsplit": ("aco", 2991.37),
    "lots-3x4": ("ga", 211),
    "lots-3x4-setup": ("ga", 234),
    "lots-4x6": ("ga", 82),
    "lots-4x6-setup": ("ga", 98),
    "lots-6x6": ("ga", 152),
    "lots-6x6-setup": ("ga", 187),
}
PAPERS_RUNS = {"pso": 10, "nspso": 1, "aco": 1, "ga": 15}
"""How many runs stand behind a published figure."""
MOST_ITERATIONS = {"aco": 50_000}
"""The others end by their generations."""
PUBLISHED_LOTS_AND_UTILISATION = {"pcb": (43, 93.5), "pcb-unsplit": (5, 63.2)}
SEEDS = range(10)
FRONTS = {"search": 30, "nspso": 10, "exact": 30}
REFERENCE_POINT = (101, 51, 0.6)
"""Makespan, idle time and yield lost."""


class Run(NamedTuple):
    problem: str
    method: str
    seconds: float | None
    threads: int
    seed: int = 0
    runs: int = 0
    front: bool = False
    iterations: int | None = None


def columns(problem):
    method, _ = PUBLISHED[problem]
    most = MOST_ITERATIONS.get(method, MAX_ITERATIONS)
    return {
        "counted": [Run(problem, method, None, 1, seed, PAPERS_RUNS[method], iterations=most) for seed in SEEDS],
        "timed": [Run(problem, method, 10, 2)],
        "default": [Run(problem, "search", 2, 1, seed) for seed in SEEDS],
        "exact": [Run(problem, "exact", 5, 2)],
    }


def fronts():
    return [Run("quality-4x8", method, seconds, 2, front=True) for method, seconds in FRONTS.items() if TEST_DATA]


def utilisation(tasks, machines):
    """The mean over the machines of their work as a share of the time until their last task ends."""
    queues = [[task for task in tasks if task["machine"] == machine.id] for machine in machines]
    return statistics.mean(
        sum(task["end"] - task["start"] for task in queue) / max(task["end"] for task in queue) if queue else 0
        for queue in queues
    )


def perform(run):
    document = json.loads((ROOT / "config" / "shops" / f"{run.problem}.json").read_text(encoding="utf-8"))
    shop, parameters = parse_shop(document), {"runs": run.runs} if run.runs else {}
    prepare(shop, run.method, parameters, front=run.front)
    options = {name: getattr(run, name) for name in ("method", "seconds", "iterations", "threads", "seed")}
    began = time.perf_counter()
    solutions = solve_front(shop, **options).solutions if run.front else [solve(shop, **options, parameters=parameters)]
    took = time.perf_counter() - began
    for solution in solutions if TEST_DATA else ():
        broken, _ = outside_checker(Path(TEST_DATA)).check(document, solution.document)
        assert not broken, (run, broken)
    first, tasks = solutions[0], solutions[0].document["tasks"]
    return {
        "took": took,
        "bound": first.bound,
        "proven": first.proven,
        "plans": [each.measures for each in solutions],
        "lots": len({(task["order"], task["lot"]) for task in tasks}),
        "utilisation": utilisation(tasks, shop.machines),
    }


def measure_all(runs, store, budget):
    """Two runs of one thread at a time, or one of two. Returns the results so far, and how many are missing."""
    lines = map(json.loads, store.read_text().splitlines()) if store.exists() else ()
    results = {Run(*run): result for run, result in lines}
    missing = sorted(
        (run for run in runs if run not in results), key=lambda run: (run.method in ("search", "exact"), run.threads)
    )
    store.parent.mkdir(exist_ok=True)
    deadline = time.monotonic() + budget
    with ProcessPoolExecutor(2) as pool, store.open("a") as file:
        while missing and time.monotonic() < deadline:
            batch = missing[:2] if all(run.threads == 1 for run in missing[:2]) else missing[:1]
            for run, result in zip(batch, pool.map(perform, batch), strict=True):
                results[run] = result
                print(json.dumps([run, result]), file=file, flush=True)
            del missing[: len(batch)]
    return results, len(missing)


def hypervolume(points):
    """Of three measures, as slabs between the values of the third."""
    inside = [point for point in points if all(a < b for a, b in zip(point, REFERENCE_POINT, strict=True))]
    depths = [*sorted({point[2] for point in inside}), REFERENCE_POINT[2]]
    volume = 0.0
    for near, far in pairwise(depths):
        top = REFERENCE_POINT[1]
        for x, y, _ in sorted(point for point in inside if point[2] <= near):
            volume += (REFERENCE_POINT[0] - x) * max(0, top - y) * (far - near)
            top = min(top, y)
    return volume


def best_and_mean(column):
    makespans = [result["plans"][0]["makespan"] for result in column]
    return f"{min(makespans):g}, {statistics.mean(makespans):.1f}"


def timed_cells(found):
    [timed], [exact] = found["timed"], found["exact"]
    seconds = statistics.mean(result["took"] for result in found["counted"])
    bound = f"{exact['plans'][0]['makespan']:g}, proven" if exact["proven"] else f"{exact['bound']:g}"
    return [f"{seconds:.1f}", timed["plans"][0]["makespan"], best_and_mean(found["default"]), bound]


def print_table(head, rows, labels=1):
    print("\n|", " | ".join(head), "|\n" + "|---" * labels + "|--:" * (len(head) - labels) + "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|")


def print_methods(found, timed):
    head, rows = ["Problem", "Method", "Published", "Here: best, mean"], []
    for problem, results in found.items():
        method, published = PUBLISHED[problem]
        cells = [f"`{problem}`", f"`{method}`", published, best_and_mean(results["counted"])]
        rows.append(cells + timed_cells(results) if timed else cells)
    print_table(head + ["Seconds", "In 10 s", "Default: best, mean", "Bound"] * timed, rows, labels=2)


def print_utilisation(found):
    rows = []
    for problem, (lots, share) in PUBLISHED_LOTS_AND_UTILISATION.items():
        if problem in found:
            best = min(found[problem]["counted"], key=lambda result: result["plans"][0]["makespan"])
            rows.append([f"`{problem}`", lots, best["lots"], f"{share} %", f"{100 * best['utilisation']:.1f} %"])
    if rows:
        print_table(["Problem", "Lots: published", "Here", "Utilisation: published", "Here"], rows)


def print_fronts(results):
    exact = json.loads((Path(TEST_DATA) / "problems/plans/quality-4x8.front.json").read_text())["points"]
    whole = hypervolume([(makespan, idle, 1 - quality) for makespan, idle, quality in exact])
    print(f"\n| Method | Seconds | Plans | Of the exact {len(exact)} | Hypervolume |\n|---|--:|--:|--:|--:|")
    for run in fronts():
        points = [[plan["makespan"], plan["idle"], plan["quality"]] for plan in results[run]["plans"]]
        share = hypervolume([(makespan, idle, 1 - quality) for makespan, idle, quality in points]) / whole
        hits = sum(point in exact for point in points)
        print(f"| `{run.method}` | {results[run]['took']:.0f} | {len(points)} | {hits} | {100 * share:.2f} % |")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--budget", type=float, default=float("inf"), metavar="SECONDS")
    parser.add_argument("--results", type=Path, default=ROOT / "build" / "methods.jsonl", metavar="FILE")
    parser.add_argument("--only", nargs="+", choices=PUBLISHED, metavar="PROBLEM", help="these problems, and no front")
    parser.add_argument("--counted", action="store_true")
    args = parser.parse_args()
    wanted = {
        problem: {name: runs for name, runs in columns(problem).items() if name == "counted" or not args.counted}
        for problem in args.only or PUBLISHED
    }
    front_runs = [] if args.only or args.counted else fronts()
    runs = [run for row in wanted.values() for column in row.values() for run in column]
    results, missing = measure_all(runs + front_runs, args.results, args.budget)
    if missing:
        sys.exit(f"{missing} runs are left; call again to go on")
    found = {
        problem: {name: [results[run] for run in column] for name, column in row.items()}
        for problem, row in wanted.items()
    }
    print_methods(found, timed=not args.counted)
    print_utilisation(found)
    if front_runs:
        print_fronts(results)


if __name__ == "__main__":
    main()
