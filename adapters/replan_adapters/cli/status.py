"""`replan status`: the state in a database."""

import argparse
import json
import time

from replan_adapters.cli.options import add_config, add_database, settings_of
from replan_adapters.reports.state import state_text
from replan_agent.publishing.documents import alert_documents, state_document
from replan_agent.store.reading import reading


def configure(parser: argparse.ArgumentParser) -> None:
    add_database(parser)
    add_config(parser)
    parser.add_argument("--json", action="store_true", help="print all of it as JSON")


def run(args: argparse.Namespace) -> int:
    with reading(settings_of(args, "db").db) as reader:
        stored = reader.state()
        assert stored is not None
        document = {
            "events": reader.event_count(),
            **state_document(stored.floor, stored.published, time.time()),
            "alerts": alert_documents(reader.raised_alerts()),
        }
    print(json.dumps(document, ensure_ascii=False, indent=1) if args.json else state_text(document))
    return 0
