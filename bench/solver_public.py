"""The search on the public sets beside PyJobShop, with every plan checked by the outside checker.

    python -m bench.solver_public                                # all sets for 1 s, about 3 minutes
    python -m bench.solver_public --sets due-dates job-shop --seconds 1 10 --write
    python -m bench.solver_public --sets fjsp --methods search --seeds 3

It needs REPLAN_TEST_DATA, and for PyJobShop the `bench` extra.
"""

import argparse
import csv
import json
import os
import runpy
import statistics
import tempfile
from pathlib import Path
from typing import NamedTuple

from bench.solver import solve
from bench.solver_report import fill_in, number, table, title

SETS = ("due-dates", "setups", "assemblies", "operators", "job-shop")
METHODS = ("search", "pyjobshop")
TUNED_ON = {
    *("la16-13", "la21-13", "la27-13", "la31-13", "la37-13"),
    *("wt_sds_6", "wt_sds_13", "wt_sds_54", "wt_sds_78", "wt_sds_113"),
    *("la19-6", "la21-8", "la24-8", "la29-8", "la37-9", "la39-10"),
    *("tai_100_100_1", "dct-long-100-10000-1", "dct-short-100-10000-1", "ta11", "ta21", "ta31", "ta41"),
}
PAGE = Path("docs/design/performance/solver.md")


class Case(NamedTuple):
    path: Path
    best: int
    tuned_on: bool


def cases_of(data, name, folder):
    if name == "fjsp":
        with (data / "fjsp/bounds.csv").open() as file:
            return [
                Case(data / f"fjsp/{it['instance']}.fjs", int(it["best_known"]), True) for it in csv.DictReader(file)
            ]
    shop_of, cases = runpy.run_path(str(data / "tools/public_shops.py"))["SETS"][name], []
    with (data / "public/cases.csv").open() as file:
        for row in csv.DictReader(file):
            if row["set"] == name:
                path = folder / f"{row['case']}.json"
                path.write_text(json.dumps(shop_of((data / "public" / row["file"]).read_text(), row["parameter"])))
                cases.append(Case(path, int(row["best_known"]), row["case"] in TUNED_ON))
    return cases


def value_of(data, case, method, seconds, seeds):
    runs = range(seeds if method == "search" else 1)
    values = [solve(data, case.path, method, seconds, seed)["value"] for seed in runs]
    return None if None in values else statistics.mean(values)


def table_of(data, cases, columns, seeds):
    values = {case: [value_of(data, case, *column, seeds) for column in columns] for case in cases}

    def summary(label, chosen, how):
        cells = []
        for column in range(len(columns)):
            gaps = [100 * (values[it][column] / it.best - 1) for it in chosen if values[it][column] is not None]
            short = f" ({len(gaps)} of {len(chosen)})" if len(gaps) < len(chosen) else ""
            cells.append(f"{how(gaps):.2f} %{short}" if gaps else "no plan")
        return [label, "", *cells]

    rows = [[it.path.stem + " †" * it.tuned_on, number(it.best), *map(number, values[it])] for it in cases]
    rows.append(summary("**Mean gap**", cases, statistics.mean))
    if others := [case for case in cases if not case.tuned_on]:
        rows.append(summary("Mean gap without †", others, statistics.mean))
    rows.append(summary("Largest gap", cases, max))
    return table(["Case", "Best known", *(title(*column) for column in columns)], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sets", nargs="+", choices=[*SETS, "fjsp"], default=SETS)
    parser.add_argument("--seconds", nargs="+", type=float, default=[1])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--seeds", type=int, default=1, help="give the mean of so many searches")
    parser.add_argument("--write", action="store_true", help=f"put the tables of the public sets into {PAGE}")
    args = parser.parse_args()
    if "REPLAN_TEST_DATA" not in os.environ:
        parser.error("REPLAN_TEST_DATA must name the folder with public/, fjsp/ and tools/")
    from replan_solver.kernels import compile_kernels

    compile_kernels(print)
    data = Path(os.environ["REPLAN_TEST_DATA"])
    columns = [(method, seconds) for method in args.methods for seconds in args.seconds]
    for name in args.sets:
        with tempfile.TemporaryDirectory() as folder:
            lines = table_of(data, cases_of(data, name, Path(folder)), columns, args.seeds)
        print(f"\n{name}\n\n{lines}", flush=True)
        if args.write and name in SETS:
            fill_in(PAGE, {name: lines})


if __name__ == "__main__":
    main()
