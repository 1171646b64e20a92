"""A broker inside the process, for trying replan out. It keeps nothing for a client that is away."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from amqtt.broker import Broker as Amqtt

from replan_adapters.mqtt.broker import Broker

_LOOPBACK = "127.0.0.1"


@contextmanager
def embedded_broker(preferred_port: int) -> Iterator[Broker]:
    """On loopback only; on any free port if the preferred one is taken."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    port = _free_port(preferred_port)
    started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = Future()
    thread = threading.Thread(target=lambda: asyncio.run(_serve(port, started)), name="broker", daemon=True)
    thread.start()
    loop, stop = started.result()
    try:
        yield Broker("mqtt", _LOOPBACK, port)
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join(2)


async def _serve(port: int, started: "Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]]") -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    # amqtt leaves tasks of clients that went away to fail unwatched.
    loop.set_exception_handler(lambda _, context: logging.getLogger("replan.mqtt").debug(context["message"]))
    try:
        broker = Amqtt(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"{_LOOPBACK}:{port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await broker.start()
    except Exception as error:
        started.set_exception(error)
        return
    started.set_result((loop, stop))
    await stop.wait()
    await broker.shutdown()


def _free_port(preferred: int) -> int:
    try:
        probe = socket.create_server((_LOOPBACK, preferred))
    except OSError:
        probe = socket.create_server((_LOOPBACK, 0))
    with probe:
        return int(probe.getsockname()[1])
