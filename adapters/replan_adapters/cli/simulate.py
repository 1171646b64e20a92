"""`replan simulate`: compare policies on a disturbed floor."""

import argparse
import json
import os
import signal
import statistics
from collections.abc import Iterator
from dataclasses import asdict, fields, replace
from datetime import UTC, datetime
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from replan_adapters.cli.options import add_config, positive, share, whole
from replan_adapters.files import read_shop
from replan_adapters.settings import load_settings
from replan_adapters.simulation.scenario import CARELESS, Disturbances, Scenario
from replan_adapters.terminal import say, table
from replan_agent.policy import Policy
from replan_solver.shop.schema import Shop

_POLICIES = {
    "replan": "the agent: repair, then improve",
    "afresh": "solve from scratch at each trigger",
    "shift": "only shift the plan right",
    "rule": "by priority, then due date",
}
_COLUMNS = {
    "weighted_tardiness": "Weighted tardiness",
    "late_orders": "Late orders",
    "moves": "Moves",
    "setup": "Setup",
}
_A_MONDAY = datetime(2026, 1, 5, tzinfo=UTC)
_COARSE_DRIFT = {"tolerance": 300.0, "drift_every": 600.0}
"""Following every minute of drift would make a simulated week take several times as long."""


def configure(parser: argparse.ArgumentParser) -> None:
    usual = Disturbances()
    parser.epilog = "Policies: " + "; ".join(f"{name} ({what})" for name, what in _POLICIES.items())
    parser.add_argument("shop", type=Path, metavar="SHOP", help="a shop file; new orders are modelled on its own")
    parser.add_argument("--policy", action="append", choices=_POLICIES, help="may be repeated (default: all)")
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="the first seed (default: 1)")
    parser.add_argument("--seeds", type=whole, default=1, metavar="N", help="how many scenarios (default: 1)")
    parser.add_argument("--iterations", type=whole, default=5000, metavar="N", help="of each search (default: 5000)")
    parser.add_argument("--eagerness", metavar="LEVEL", help="calm, balanced (default), eager, or 0 to 1")
    for name, kind, what in (
        ("days", positive, "for how long orders arrive"),
        ("load", positive, "the busiest machine's share of time that they need"),
        ("urgent", share, "the share of them that is urgent"),
        ("pauses", share, "the share of them that is paused once"),
        ("breakdowns", share, "for each machine and day"),
        ("noise", share, "the spread of real durations"),
        ("scrap", share, "the share of operations that lose pieces"),
        ("absences", share, "for each operator and day"),
        ("late_deliveries", share, "the share of receipts that come late"),
        ("early_handovers", share, "the share of operations that may start on the first pieces"),
        ("night_stops", share, "the share of operations that are paused if they run at the end of a shift"),
        ("missed_reports", share, "the share of operations whose start or finish is not reported"),
        ("late_reports", share, "the share of reports that come late"),
        ("wrong_taps", share, "the share of operations with a wrong report, which is retracted"),
    ):
        default, careless = getattr(usual, name), getattr(CARELESS, name)
        defaults = f"default: {default}" + (f"; {careless} with --careless" if careless != default else "")
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar="X", help=f"{what} ({defaults})")
    parser.add_argument("--careless", action="store_true", help="all five kinds of carelessness; their flags beat it")
    parser.add_argument("--processes", type=whole, metavar="N", help="runs at once (default: one for each core)")
    parser.add_argument("--json", action="store_true", help="print every run as JSON")
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config, {"eagerness": args.eagerness}, os.environ)
    shop = read_shop(args.shop, mapping=settings.mapping)
    shop = shop if shop.start else shop.model_copy(update={"start": _A_MONDAY})
    policy = settings.policy()
    if policy.tolerance is None and policy.drift_every is None and shop.time_unit != "s":
        policy = policy.model_copy(update=_COARSE_DRIFT)
    given = {it.name: rate for it in fields(Disturbances) if (rate := getattr(args, it.name)) is not None}
    disturbances = replace(CARELESS if args.careless else Disturbances(), **given)
    runs = []
    for done in _runs(shop, policy, disturbances, args):
        runs.append(done)
        say(f"Seed {done['seed']}, {done['policy']}: {done['orders']} orders, {done['plans']} plans")
    document = {"time_unit": shop.time_unit, "disturbances": asdict(disturbances), "runs": runs}
    print(json.dumps(document, indent=1) if args.json else _summary(runs, shop.time_unit))
    return 0


def _runs(shop: Shop, policy: Policy, disturbances: Disturbances, args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    scenarios = [Scenario(shop, disturbances, seed) for seed in range(args.seed, args.seed + args.seeds)]
    from replan_solver.kernels import compile_kernels

    compile_kernels(say)
    work = [(it, name, policy, args.iterations) for it in scenarios for name in dict.fromkeys(args.policy or _POLICIES)]
    processes = min(len(work), args.processes or os.cpu_count() or 1)
    if processes == 1:
        yield from map(_one_run, work)
        return
    with get_context("spawn").Pool(processes, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap(_one_run, work)


def _one_run(work: tuple[Scenario, str, Policy, int]) -> dict[str, Any]:
    from replan_adapters.simulation.running import simulate

    return {"seed": work[0].seed, "policy": work[1], **asdict(simulate(*work))}


def _summary(runs: list[dict[str, Any]], time_unit: str) -> str:
    def cell(values: list[float]) -> str:
        return f"{statistics.mean(values):,.0f}" + (f" ± {statistics.stdev(values):,.0f}" if len(values) > 1 else "")

    names = dict.fromkeys(run["policy"] for run in runs)
    rows = [(name, *(cell([run[key] for run in runs if run["policy"] == name]) for key in _COLUMNS)) for name in names]
    note = f"Times are in {time_unit}." + (" Mean ± standard deviation." if len(runs) > len(names) else "")
    return f"{table([('Policy', *_COLUMNS.values()), *rows])}\n{note}"
