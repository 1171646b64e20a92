"""Puts the daemon together."""

import gc
import logging
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import UTC

from replan_adapters.files import read_shop
from replan_adapters.logs import TransactionLog
from replan_adapters.mqtt.broker import broker_at
from replan_adapters.mqtt.link import MqttLink
from replan_adapters.settings import Settings
from replan_adapters.sources.connecting import Sources
from replan_adapters.web.serving import Board
from replan_agent.runtime.clock import Clock
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.ports import Listener
from replan_agent.runtime.timers import Timers, quality_trigger
from replan_agent.store.writing import Store
from replan_solver.errors import InputError, shown, suggestion
from replan_solver.methods import checked_parameters, load_method
from replan_solver.shop.schema import Shop
from replan_solver.solving import usable_cores

log = logging.getLogger("replan.agent")

_SWITCH_INTERVAL = 0.0005
"""Seconds that one thread may keep the interpreter. The usual 5 ms would be paid at each hand-over of an event,
and twice for each window of results, which with Mosquitto is twenty."""


@dataclass(frozen=True, slots=True)
class Daemon:
    """The parts of a running agent, valid within `running`."""

    agent: Agent
    link: MqttLink
    sources: Sources
    board: Board
    ended: threading.Event
    """Set if the loop ends, which only a mistake of ours causes, or if another agent turns out to have the prefix."""


@contextmanager
def running(settings: Settings, clock: Clock | None = None, listeners: Sequence[Listener] = ()) -> Iterator[Daemon]:
    """The whole daemon, on threads of its own. Mistakes in the settings or files raise InputError before it starts."""
    shop = _checked_shop(settings)
    broker = None if settings.broker is None else broker_at(settings.broker.get_secret_value(), settings.mqtt)
    with ExitStack() as stack:
        store = stack.enter_context(closing(Store(settings.db)))
        agent = Agent(store, clock or Clock(), settings.threads or usable_cores())
        mqtt = settings.mqtt
        if broker is None:
            from replan_adapters.mqtt.embedded import embedded_broker

            broker = stack.enter_context(embedded_broker(mqtt.embedded_port))
            mqtt = mqtt.model_copy(update={"protocol": "3.1.1"})
            log.warning("No broker is set, so one is embedded at %s. It is for trying out: it can lose events", broker)
        link = MqttLink(agent, broker, settings.prefix, mqtt, is_embedded=settings.broker is None)
        ended = threading.Event()
        link.on_giving_way = ended.set
        agent.transactions.send_ahead = link.send_ahead
        agent.listeners += [link, TransactionLog(), *listeners]
        sources, board = Sources(agent, link, settings), Board(agent, link, settings)

        # Subscribing comes first, so that the broker keeps what is published while the kernels compile.
        link.start()
        stack.callback(link.stop)
        stack.callback(agent.stop)
        load_method(settings.method, log.info, settings.parameters)
        link.check_alone()
        agent.start(shop, settings.policy())
        if (ahp := settings.ahp or agent.transactions.planner.floor.shop.ahp) and (warning := ahp.warning()):
            log.warning("%s", warning[0].upper() + warning[1:])
        timers = Timers(agent, agent.transactions.planner.floor)
        agent.listeners.append(timers)
        daemon = Daemon(agent, link, sources, board, ended)
        stack.enter_context(_looping(daemon))
        timers.start()
        stack.callback(timers.stop)
        stack.enter_context(sources.running())
        stack.enter_context(board.running())
        yield daemon


def tune_interpreter() -> None:
    """For a process that is only the daemon, once it has started."""
    sys.setswitchinterval(_SWITCH_INTERVAL)
    # A full collection would otherwise walk all of numba, in the middle of some repair.
    gc.collect()
    gc.freeze()
    gc.set_threshold(300_000, 10, 10)


@contextmanager
def _looping(daemon: Daemon) -> Iterator[None]:
    def loop() -> None:
        try:
            daemon.agent.run()
        except Exception:
            log.exception("The agent failed. Events that have no result are still with the broker")
        finally:
            daemon.ended.set()

    thread = threading.Thread(target=loop, name="agent", daemon=True)
    thread.start()
    try:
        yield
    finally:
        daemon.agent.stop()
        thread.join()


def _checked_shop(settings: Settings) -> Shop | None:
    quality_trigger(settings.quality.every, UTC)
    checked_parameters(settings.method, settings.parameters)
    if settings.shop is None:
        if not settings.db.exists():
            raise InputError("no shop: name a shop file with --shop, or see the agent at work with `replan demo`")
        return None
    shop = read_shop(settings.shop, live=True, mapping=settings.mapping)
    machines = [machine.id for machine in shop.machines]
    for station in settings.stations:
        if station.machine not in machines:
            hint = suggestion(station.machine, machines)
            log.warning(
                "Station %s is at %s, which is not in the shop file%s", station.id, shown(station.machine), hint
            )
    return shop
