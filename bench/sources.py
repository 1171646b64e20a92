"""The agent's CPU and backlog under a floor's worth of OPC UA signals and RFID reads.

python -m bench.sources --seconds 60
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from bench.sources_load import PIECES, TOOLS, Readers, tag_of
from replan_agent.store.reading import reading
from tests.servers import REPLAN, Mosquitto, until

PROBE_EVERY = 0.25
SETTLING = 4.0
CELL = 5
"""Machines that can do each other's work."""


def write_config(folder, broker, urls, arguments):
    machines, cells = [f"M{number}" for number in range(arguments.machines)], -(-arguments.machines // CELL)
    orders = [f"W{number}" for number in range(arguments.machines * max(20, 2 * arguments.seconds // PIECES))]
    shop = {
        "time_unit": "s",
        "machines": [{"id": name, "groups": [f"G{number % cells}"]} for number, name in enumerate(machines)],
        "tool_sets": [{"id": f"T{number}"} for number in range(TOOLS)],
        "products": [{"id": f"P{it}", "operations": [{"id": "cut", "time": {f"G{it}": 1}}]} for it in range(cells)],
        "orders": [
            {"id": order, "product": f"P{number % cells}", "quantity": PIECES, "tags": [tag_of(order)]}
            for number, order in enumerate(orders)
        ],
    }
    stations = {f"readers/{it}/{n}": f"{it}/{role}" for it in machines for n, role in ((1, "entry"), (2, "exit"))}
    config = {"shop": "shop.json", "db": "replan.db", "broker": broker, "http": "off", "log_level": "warning"}
    config |= {"opcua": [{"url": url} for url in urls], "rfid": [{"topic": "readers/+", "stations": stations}]}
    (folder / "shop.json").write_text(json.dumps(shop))
    (folder / "config.json").write_text(json.dumps(config))
    return machines


def stored(folder):
    """Pieces that the counters have brought, the log's rows by type, and the plan's version."""
    with reading(folder / "replan.db") as reader:
        state = reader.state()
        rows = dict(reader.db.execute("SELECT type, count(*) FROM events GROUP BY type").fetchall())
    groups = [group for machine in state.floor.machines.values() for group in machine.counters.values()]
    counted = sum(group.readings["total"].value for group in groups)
    return counted, rows, state


def play(readers, machines, agent, arguments):
    """A probe is an event that queues behind the reads at the broker, and behind the signals in the agent."""
    began, sent, probes, cpu = time.monotonic(), 0, {}, [sum(agent.cpu_times()[:2])]
    while (now := time.monotonic()) - began < arguments.seconds:
        while sent < (now - began) * arguments.reads:
            readers.read(machines[sent % len(machines)], now)
            sent += 1
        if len(probes) * PROBE_EVERY <= now - began:
            probes[name := f"probe-{len(probes)}"] = time.monotonic()
            readers.publish({"id": name, "type": "quality.measured", "machine": machines[0]})
        if len(cpu) <= now - began:
            cpu.append(sum(agent.cpu_times()[:2]))
        time.sleep(0.002)
    cores = (sum(agent.cpu_times()[:2]) - cpu[0]) / (time.monotonic() - began)
    until(lambda: len(readers.answers) == len(probes), "the last probe", 60)
    delays = [1000 * (readers.answers[name] - at) for name, at in probes.items()]
    return sent, delays, cores, max(later - earlier for earlier, later in pairwise(cpu))


def measure(stack, arguments):
    folder = Path(stack.enter_context(TemporaryDirectory()))
    broker = stack.enter_context(Mosquitto(folder))

    def started(*command, **options):
        process = stack.enter_context(subprocess.Popen(list(map(str, command)), text=True, **options))
        stack.callback(process.terminate)
        return process

    sizes, pipes = (
        (arguments.machines, arguments.servers, arguments.seconds),
        dict.fromkeys(("stdin", "stdout"), subprocess.PIPE),
    )
    servers = started(sys.executable, "-m", "bench.sources_load", *sizes, **pipes)
    machines = write_config(folder, broker.url, json.loads(servers.stdout.readline()), arguments)
    readers = stack.enter_context(Readers(broker.port, "replan"))
    agent = psutil.Process(started(*REPLAN, "run", folder / "config.json").pid)
    readers.wait_online()
    until(lambda: time.sleep(0.5) or stored(folder)[1].get("counters.read") == len(machines), "all machines", 60)
    time.sleep(SETTLING)
    print(file=servers.stdin, flush=True)
    sent, delays, cores, peak = play(readers, machines, agent, arguments)
    made = json.loads(servers.stdout.readline())
    time.sleep(1)
    counted, rows, state = stored(folder)
    done = sum(order.closed_at is not None for order in state.floor.orders.values())
    sixth = len(delays) // 6
    print(f"load: {made['changes']:,} signal changes on {arguments.servers} servers and {sent:,} reads")
    print(f"agent: {cores:.2f} cores, {peak:.2f} in the busiest second, {agent.memory_info().rss / 2**20:.0f} MiB")
    print(
        "probe, median ms in each sixth:", *(f"{statistics.median(delays[n * sixth :][:sixth]):.1f}" for n in range(6))
    )
    print(f"probe, longest: {max(delays):.0f} ms")
    print(f"pieces counted a second after the end: {counted:,} of {made['pieces']:,}")
    print(f"{done} orders done, {state.published.version} plans, log rows: {rows}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("seconds", 60), ("machines", 50), ("servers", 5), ("reads", 1000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    with ExitStack() as stack:
        measure(stack, parser.parse_args())


if __name__ == "__main__":
    main()
