"""A disturbed week under each policy, as `replan simulate` runs it, with the ratios between them.

    python -m bench.closed_loop plant-200 plant-1000-full --keep runs.jsonl

Searches are counted in iterations, so the result does not depend on the machine or its load.
"""

import argparse
import json
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.servers import REPLAN, ROOT

COMPARED, OTHERS = ("replan", "afresh"), ("shift", "rule")
TARGETS = {"weighted_tardiness": 1.0, "late_orders": 1.1, "moves": 0.125}


def simulate(shop, seed, policy, iterations, careless):
    options = f"--seed {seed} --policy {policy} --iterations {iterations} --json".split() + ["--careless"] * careless
    done = subprocess.run(
        [*REPLAN, "simulate", ROOT / f"config/shops/{shop}.json", *options], capture_output=True, check=True
    )
    return {"shop": shop, "iterations": iterations, "careless": careless, **json.loads(done.stdout)["runs"][0]}


def spread(values, form=",.0f"):
    return f"{statistics.mean(values):{form}} ± {statistics.stdev(values):{form}}"


def report(shop, runs):
    def column(policy, name):
        return [run[name] for run in sorted(runs, key=lambda run: run["seed"]) if run["policy"] == policy]

    print(f"\n{shop}, {statistics.mean(column('replan', 'orders')):.0f} orders a run\n")
    print("| Policy | Weighted tardiness | `replan` as a share of it | By seed | Late orders | Moves |")
    print("|---|--:|--:|---|--:|--:|")
    ours = column("replan", "weighted_tardiness")
    for policy in dict.fromkeys(run["policy"] for run in runs):
        theirs = column(policy, "weighted_tardiness")
        ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
        shares = (f"{sum(ours) / sum(theirs):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}")
        counts = (spread(column(policy, name)) for name in ("late_orders", "moves"))
        cells = (spread(theirs), *(("", "") if policy == "replan" else shares), *counts)
        print(f"| `{policy}` |", " | ".join(cells), "|")
    print("\n`replan` as a share of `afresh`:")
    for name, target in TARGETS.items():
        share = sum(column("replan", name)) / max(1, sum(column("afresh", name)))
        print(f"  {name.replace('_', ' ')}: {share:.3f} (target: at most {target})", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shops", nargs="+", help="names of shops in config/shops")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--iterations", type=int, default=5000, help="of each search")
    parser.add_argument("--careless", action="store_true", help="on a floor that works and reports carelessly")
    parser.add_argument("--others", nargs="*", choices=OTHERS, default=OTHERS, help="policies to run besides `afresh`")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a file of finished runs, to go on from")
    args = parser.parse_args()
    kept = [json.loads(line) for line in args.keep.read_text().splitlines()] if args.keep and args.keep.exists() else []
    done = {
        (run["shop"], run["seed"], run["policy"], run["iterations"], run.get("careless", False)): run for run in kept
    }

    def run_once(key):
        if key not in done:
            done[key] = simulate(*key)
            if args.keep:
                with args.keep.open("a") as file:
                    file.write(json.dumps(done[key]) + "\n")
        return done[key]

    with ThreadPoolExecutor(args.processes) as pool:
        for shop in args.shops:
            seeds, policies = range(1, args.seeds + 1), (*COMPARED, *args.others)
            keys = [(shop, seed, policy, args.iterations, args.careless) for seed in seeds for policy in policies]
            report(shop, list(pool.map(run_once, keys)))


if __name__ == "__main__":
    main()
