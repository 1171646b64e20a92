"""`replan replay`: the floor and its plan at a past moment, or after a file of events."""

import argparse
import json
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from replan_adapters.cli.options import add_config, add_database, settings_of
from replan_adapters.files import read_shop
from replan_adapters.files.events import read_events
from replan_adapters.reports.state import state_text
from replan_adapters.terminal import printable, say, short_time, table
from replan_agent.floor.state import Floor
from replan_agent.planning.plan_tracker import PlanTracker
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_agent.publishing import alerts
from replan_agent.publishing.documents import alert_documents, moment_text, state_document, task_documents
from replan_agent.publishing.messages import result_of
from replan_agent.store.reading import reading
from replan_solver.errors import InputError, parse
from replan_solver.messages import Text
from replan_solver.shop.fields import Moment
from replan_solver.shop.schema import Record
from replan_solver.shop.to_problem import timeline_of

_PLANS_SHOWN, _TASKS_SHOWN = 10, 3
_EXAMPLES = """examples:
  replan replay --db floor.db --at 2026-03-02T14:00
  replan replay --db floor.db --plan 118 --json
  replan replay shop.yaml events.jsonl"""


class _When(Record):
    at: Moment | None


def configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, _EXAMPLES
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="a database, or a shop file and its events")
    add_database(parser)
    parser.add_argument("--shop", type=Path, metavar="FILE", help="the shop on which to run the file of events")
    when = parser.add_mutually_exclusive_group()
    when.add_argument("--at", metavar="TIME", help="like 2026-03-02T14:00, in the shop's time zone (default: the end)")
    when.add_argument("--plan", type=int, metavar="VERSION", help="the moment at which this plan was made")
    parser.add_argument("--every-plan", action="store_true", help="plan after each event, also far back in a long file")
    parser.add_argument("--json", action="store_true", help="print the state, every task and the list of plans")
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    files, at = [args.shop, *args.files] if args.shop else args.files, parse(_When, {"at": args.at}).at
    if len(files) == 2 and not args.db and args.plan is None:
        document = _after_events(files[0], files[1], at, args)
    elif len(files) + bool(args.db) <= 1 and not args.shop:
        document = _from_database(files[0] if files else settings_of(args, "db").db, at, args.plan)
    else:
        raise InputError("name either a database, or a shop file and a file of events; --plan needs a database")
    print(json.dumps(document, ensure_ascii=False, indent=1) if args.json else _text(document))
    return 0


def _from_database(path: Path, at: datetime | None, version: int | None) -> dict[str, Any]:
    with reading(path) as reader:
        stored = reader.state()
        assert stored is not None
        timeline, now = stored.floor.timeline(), reader.last_moment()
        if version is not None:
            if (plan := reader.plan(version)) is None:
                raise InputError(
                    f"--plan: {path} holds no tasks of a plan {version}; its newest is {stored.published.version}"
                )
            now = plan.made
        elif at is not None:
            now = timeline.posix(at)
        if (stored := reader.state(now)) is None:
            raise InputError(f"{path} reaches back only to {moment_text(timeline, reader.first_moment())}")
        plans = [(row["version"], row["made"], row["reason"]) for row in reversed(reader.plans(now))]
        if not plans:
            say("The plans of that time are past their retention; the state is shown without them.")
        document = _document(stored.floor, stored.published, now, plans)
        return {"events": reader.event_count(now), **document, "alerts": alert_documents(reader.raised_alerts(now))}


def _after_events(shop_file: Path, events_file: Path, at: datetime | None, args: argparse.Namespace) -> dict[str, Any]:
    settings = settings_of(args)
    shop = read_shop(shop_file, live=True, mapping=settings.mapping)
    events, policy = read_events(events_file), settings.policy()
    from replan_agent.planning.replay import Replay
    from replan_solver.kernels import compile_kernels

    compile_kernels(say)
    replay = Replay(shop, policy, events, today=time.time() // 86400 * 86400)
    replay.run(None if at is None else timeline_of(shop).posix(at), every_plan=args.every_plan)
    floor = replay.planner.floor
    raised: alerts.Raised = {}
    alerts.review(floor, replay.planner.published, raised)
    return {
        "events": sum(entry.status != "duplicate" for entry in replay.entries),
        **_document(floor, replay.planner.published, replay.now, replay.plans),
        "alerts": alert_documents(raised),
        "results": [result_of(entry) for entry in replay.entries],
    }


def _document(
    floor: Floor, published: PublishedPlan, now: float, plans: Sequence[tuple[int, float, Text]]
) -> dict[str, Any]:
    timeline, tracker = floor.timeline(), PlanTracker(floor, ResolvedShop(floor), published)
    tracker.catch_up(timeline.at(now))
    return state_document(floor, published, now) | {
        "plans": [
            {"plan_version": n, "time": moment_text(timeline, made), **why.as_fields("reason")}
            for n, made, why in plans
        ],
        "tasks": task_documents(floor, tracker, timeline.at(now)),
    }


def _text(document: dict[str, Any]) -> str:
    today, queues = document["time"], dict[str, list[str]]()
    for task in sorted(document["tasks"], key=lambda task: datetime.fromisoformat(task["start"])):
        when = "running" if task["status"] == "running" else short_time(task["start"], today)
        queues.setdefault(task["machine"], []).append(f"{task['order']} {task['operation']} ({when})")
    plans = [(it["plan_version"], short_time(it["time"], today), it["reason"]) for it in document["plans"]]
    remarks = [
        f"{it['status'].title()} {it['id'] or 'an event without an id'}: {it['reason']}"
        for it in document.get("results", ())
        if "reason" in it
    ]
    parts = [
        state_text(document),
        table(
            [
                ("Machine", "Tasks", "Next"),
                *((key, len(it), ", ".join(it[:_TASKS_SHOWN])) for key, it in sorted(queues.items())),
            ]
        ),
        table([("Plan", "Made", "Why"), *plans[-_PLANS_SHOWN:]]),
        "\n".join(map(printable, remarks)),
    ]
    return "\n\n".join(filter(None, parts))
