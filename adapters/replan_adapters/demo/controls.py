"""The machines' controls: a real OPC UA server, with the nodes of Machinery and Machine Tools that we read."""

import asyncio
import logging
import socket
import threading
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from asyncua import Server, ua

from replan_adapters.sources.opcua.space import STANDARD

_STATE_MACHINES = {
    "MachineryItemState": {"NotExecuting": 5007, "Executing": 5006, "OutOfService": 5004, "NotAvailable": 5005},
    "MachineryOperationMode": {"Processing": 5026, "Setup": 5027},
}
"""The states' node ids in Machinery. A machine begins in the first."""
_TOOL_BREAK = 2


class Controls:
    """Any thread may call it. Calls take effect in order, and those before the server is up wait for it."""

    def __init__(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.url = f"opc.tcp://127.0.0.1:{probe.getsockname()[1]}"
        self.loop = asyncio.new_event_loop()
        self._turn = asyncio.Lock()
        self._nodes: dict[tuple[str, str], Any] = {}

    def start(self) -> Future[None]:
        return self._do(self._start())

    def stop(self) -> Future[None]:
        return self._do(self._stop())

    def add_machine(self, machine: str, tool_sets: tuple[str, ...] = ()) -> Future[None]:
        return self._do(self._add_machine(machine, tool_sets))

    def show_state(self, machine: str, state: str) -> Future[None]:
        """A state of either state machine."""
        return self._do(self._show_state(machine, state))

    def show_break(self, machine: str, tool_set: str, *, is_broken: bool) -> Future[None]:
        return self._do(self._nodes[machine, tool_set].write_value(is_broken))

    def _do(self, step: Coroutine[Any, Any, None]) -> Future[None]:
        async def in_turn() -> None:
            async with self._turn:
                await step

        return asyncio.run_coroutine_threadsafe(in_turn(), self.loop)

    async def _start(self) -> None:
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        self._server = server = Server()
        await server.init()
        server.set_endpoint(self.url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        uris = (f"{STANDARD}Machinery/", f"{STANDARD}MachineTool/", "urn:replan:demo")
        self._machinery, self._machine_tool, self._own = [await server.register_namespace(uri) for uri in uris]
        objects, index = server.nodes.objects, self._machinery
        self._machines = await objects.add_folder(ua.NodeId(1001, index), f"{index}:Machines")
        for name, states in _STATE_MACHINES.items():
            kind = await server.nodes.base_object_type.add_object_type(self._own, f"{name}Type")
            for state, number in states.items():
                await kind.add_object(ua.NodeId(number, index), f"{index}:{state}", ua.ObjectIds.BaseObjectType)
        await server.start()

    async def _stop(self) -> None:
        await self._server.stop()

    async def _add_machine(self, name: str, tool_sets: tuple[str, ...]) -> None:
        machine = await self._machines.add_object(self._own, name)
        blocks = await self._add(machine, self._machinery, "MachineryBuildingBlocks")
        for kind, states in _STATE_MACHINES.items():
            text = await self._add(
                await self._add(blocks, self._machinery, kind), 0, "CurrentState", ua.LocalizedText()
            )
            self._nodes[name, kind], self._nodes[name, f"{kind}/Id"] = text, await self._add(text, 0, "Id", ua.NodeId())
            await self._show_state(name, next(iter(states)))
        index = self._machine_tool
        tools = await self._add(await self._add(machine, index, "Equipment"), index, "Tools")
        for number, tool_set in enumerate(tool_sets, 1):
            tool = await self._add(tools, self._own, f"T{number}")
            await self._add(tool, index, "Name", tool_set)
            self._nodes[name, tool_set] = locked = await self._add(tool, index, "Locked", False)
            await self._add(locked, index, "ReasonForLocking", ua.Variant(_TOOL_BREAK, ua.VariantType.Int32))

    async def _add(self, parent: Any, namespace: int, name: str, *value: object) -> Any:
        add = parent.add_variable if value else parent.add_object
        return await add(ua.NodeId(0, self._own), ua.QualifiedName(name, namespace), *value)

    async def _show_state(self, machine: str, state: str) -> None:
        kind = next(kind for kind, states in _STATE_MACHINES.items() if state in states)
        await self._nodes[machine, kind].write_value(ua.LocalizedText(state, "en"))
        await self._nodes[machine, f"{kind}/Id"].write_value(ua.NodeId(_STATE_MACHINES[kind][state], self._machinery))


@contextmanager
def running_controls() -> Iterator[Controls]:
    controls = Controls()
    thread = threading.Thread(target=controls.loop.run_forever, name="controls", daemon=True)
    thread.start()
    try:
        controls.start().result()
        yield controls
        controls.stop().result(5)
    finally:
        controls.loop.call_soon_threadsafe(controls.loop.stop)
        thread.join(2)
