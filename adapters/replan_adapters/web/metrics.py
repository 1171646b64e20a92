"""Figures for Prometheus."""

import collections
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from replan_adapters.web.health import Health
from replan_adapters.web.latest import Latest
from replan_agent.events.kinds import PUBLIC
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.ports import Listener
from replan_agent.store.writing import Transaction

_REACTION_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)


class Metrics(Listener, Collector):
    def __init__(self, agent: Agent, latest: Latest, health: Health) -> None:
        self._agent, self._latest, self._health = agent, latest, health
        self._registry = registry = CollectorRegistry()
        self._reaction = Histogram(
            "replan_reaction_seconds",
            "From a trigger's arrival until the plan that answers it is stored.",
            buckets=_REACTION_BUCKETS,
            registry=registry,
        )
        self._events = Counter("replan_events", "Events received.", ["type", "status"], registry=registry)
        self._duplicates = Counter("replan_duplicate_events", "Events with an id seen before.", registry=registry)
        self._replans = Counter("replan_replans", "Plans published.", registry=registry)
        self._moved = Counter("replan_moved_tasks", "Tasks that replans have moved.", registry=registry)
        ProcessCollector(registry=registry)
        registry.register(self)

    def committed(self, transaction: Transaction) -> None:
        # Senders choose the type, and each new label would be a series for ever.
        kinds = (
            (it.type if it.type in PUBLIC else "unknown", it.status) for it in transaction.entries if not it.internal
        )
        for labels, count in collections.Counter(kinds).items():
            self._events.labels(*labels).inc(count)
        self._duplicates.inc(transaction.duplicates)
        if transaction.plan:
            self._replans.inc()
            self._moved.inc(len(transaction.plan.moved))
        if transaction.reaction is not None:
            self._reaction.observe(transaction.reaction)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        published = self._latest.published
        for name, meaning, value in (
            ("ready", "1 while events are handled and plans are made.", self._health.trouble() is None),
            ("backlog", "Messages that wait for the agent.", self._agent.backlog),
            ("plan_version", "The published plan.", published.version),
            ("waiting_tasks", "Tasks that had not started when it was made.", len(published.waiting)),
            ("late_orders", "Orders that it finishes late.", len(published.late)),
            ("blocked_orders", "Orders that it cannot finish.", len(published.blocked)),
            ("alerts", "Alerts that stand.", len(self._latest.alerts)),
        ):
            yield GaugeMetricFamily(f"replan_{name}", meaning, value)
        links = GaugeMetricFamily("replan_link_up", "1 while a link is connected.", labels=["kind", "name"])
        for kind, name, up in dict.fromkeys(self._health.links()):
            links.add_metric([kind, name], up)
        yield links

    def text(self) -> bytes:
        return generate_latest(self._registry)
