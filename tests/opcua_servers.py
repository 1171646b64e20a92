"""Real OPC UA servers of two makes, and a cable to them that can be cut."""

import asyncio
import json
import logging
import shutil
import subprocess
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from asyncua import Server, ua
from asyncua.common.instantiate_util import instantiate
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.servers import ROOT, free_port, until

UA = "http://opcfoundation.org/UA/"
PLC = "urn:test:plc"
NODE_SETS = {
    "DI": "Opc.Ua.Di.NodeSet2.xml",
    "IA": "Opc.Ua.IA.NodeSet2.xml",
    "Machinery": "Opc.Ua.Machinery.NodeSet2.xml",
    "ISA95": "opc.ua.isa95-jobcontrol.nodeset2.xml",
    "Jobs": "Opc.Ua.Machinery.Jobs.Nodeset2.xml",
    "MachineTool": "Opc.Ua.MachineTool.NodeSet2.xml",
    "AutoID": "Opc.Ua.AutoID.NodeSet2.xml",
    "Example": "Opc.Ua.Machinery.Examples.NodeSet2.xml",
}
STATES = {"NotAvailable": 5005, "OutOfService": 5004, "NotExecuting": 5007, "Executing": 5006}
MODES = {"None": 5024, "Maintenance": 5025, "Setup": 5027, "Processing": 5026}
NODE_FOLDER = ROOT / "tests/node"
_OPTIONAL = {
    50: ["Name", "Identifier", "ToolLife"],
    61: ["LimitValue", "WarningValue"],
    29: ["PartsCompleted", "PartsGood", "OrderIdentifier"],
}
"""What tests use of MachineTool's types for a tool, its life and a job."""


class OnItsOwnThread:
    def __init__(self):
        self.loop = asyncio.new_event_loop()
        self.loop.set_exception_handler(lambda *_: None)
        threading.Thread(target=self.loop.run_forever, daemon=True).start()

    def do(self, step):
        return asyncio.run_coroutine_threadsafe(step, self.loop).result(120)


class Machines:
    """What both makes of server can do. Nodes are named by their path of bare browse names from Objects."""

    def show(self, machine, state, text=None):
        kind, number = ("ItemState", STATES[state]) if state in STATES else ("OperationMode", MODES[state])
        path = f"Machines/{machine}/MachineryBuildingBlocks/Machinery{kind}/CurrentState"
        self.write(path, ua.LocalizedText(text or state))
        self.write(f"{path}/Id", self.id_in("Machinery", number))


class Control(Machines, OnItsOwnThread):
    """Of asyncua, on a thread of its own."""

    def __init__(self, folder: Path | None = None, node_sets=(), *, namespaces=(PLC,), prepare=None, **options):
        super().__init__()
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        self.port = free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.do(self._start([folder / NODE_SETS[name] for name in node_sets], namespaces, prepare, options))

    async def _start(self, files, namespaces, prepare, options):
        self.server = server = Server(**options)
        await server.init()
        server.set_endpoint(self.url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        for uri in namespaces:
            await server.register_namespace(uri)
        self.own = await server.get_namespace_index(PLC)
        for file in files:
            await server.import_xml(file, auto_load_definitions="AutoID" in file.name)
        if prepare:
            await prepare(server)
        await server.start()

    def id_in(self, companion, number):
        return ua.NodeId(number, self.do(self.server.get_namespace_index(f"{UA}{companion}/")))

    def node(self, path):
        node = self.server.nodes.objects
        for name in filter(None, path.split("/")):
            found = [it for it in self.do(node.get_children_descriptions()) if it.BrowseName.Name == name]
            node = self.server.get_node(found[0].NodeId)
        return node

    def write(self, path, value, kind=None, status="Good"):
        """Past the server's check of types, since the NodeSets leave their variables empty."""
        code = ua.StatusCode(getattr(ua.StatusCodes, status))
        value = ua.DataValue(ua.Variant(value, kind), code, SourceTimestamp=datetime.now(UTC))
        self.do(self._write(self.node(path).nodeid, value))

    async def _write(self, node, value):
        attribute = self.server.iserver.aspace[node].attributes[ua.AttributeIds.Value]
        attribute.value = value
        for handle, callback in list(attribute.datachange_callbacks.items()):
            await callback(handle, value)

    def add(self, path, *value):
        """An object, or with a value a variable, whose id is its path."""
        parent, _, name = path.rpartition("/")
        add = self.node(parent).add_variable if value else self.node(parent).add_object
        return self.do(add(ua.NodeId(path, self.own), ua.QualifiedName(name, self.own), *value))

    def add_instance(self, path, companion, type_number, *, optional=False):
        parent, _, name = path.rpartition("/")
        kind = self.server.get_node(self.id_in(companion, type_number))
        names = {"bname": ua.QualifiedName(name, self.own), "dname": ua.LocalizedText(name), "idx": self.own}
        return self.do(instantiate(self.node(parent), kind, instantiate_optional=optional, **names))[0]

    def remove(self, path):
        self.do(self.server.delete_nodes([self.node(path)], recursive=True))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.do(self.server.stop())
        self.loop.call_soon_threadsafe(self.loop.stop)


class NodeControl(Machines):
    """Of node-opcua, in a process of its own. `call` takes the commands of node/opcua_server.js."""

    def __init__(self, folder: Path):
        if not shutil.which("node") or not (NODE_FOLDER / "node_modules/node-opcua").is_dir():
            pytest.skip("node-opcua is not installed: run npm install in tests/node")
        self.port, self._log = free_port(), folder / "node.log"
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        with self._log.open("w") as log:
            command = ["node", NODE_FOLDER / "opcua_server.js", str(self.port), folder]
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True
            )
        self.behave()

    def call(self, *command):
        print(json.dumps(command), file=self._process.stdin, flush=True)
        line = next((line for line in self._process.stdout if line.startswith("@")), None)
        assert line, self._log.read_text()
        answer = json.loads(line[1:])
        assert "error" not in answer, answer["error"]
        return answer["result"]

    def behave(self, **habits):
        self.call("behave", habits)

    def id_in(self, companion, number):
        return ua.NodeId.from_string(self.call("id_in", companion, number))

    def write(self, path, value, kind=None, status="Good"):
        self.call("write", path, *_typed(value, kind), status)

    def add(self, path, value=None, kind=None, *, writable=False):
        self.call("add", path, *_typed(value, kind), writable)

    def add_instance(self, path, companion, type_number, *, optional=False):
        self.call("add_instance", path, companion, type_number, _OPTIONAL[type_number] if optional else [])

    def remove(self, path):
        self.call("remove", path)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()


def _typed(value, kind):
    """The name of its type, and the value for JSON."""
    name = (kind or ua.Variant(value).VariantType).name
    forms = {ua.LocalizedText: lambda it: it.Text, ua.NodeId: ua.NodeId.to_string, bytes: bytes.hex}
    return {"Null": None, "Int64": "Int32"}.get(name, name), forms.get(type(value), lambda it: it)(value)


def ask(plant, question):
    return plant.daemon.agent.ask(lambda transactions: question(transactions.planner.floor)).result(10)


def logged(plant, type_):
    """The stored events of a type."""
    query = "SELECT payload FROM events WHERE type = ? ORDER BY seq", [type_]
    rows = plant.daemon.agent.ask(lambda transactions: transactions.store.db.execute(*query).fetchall()).result(10)
    return [json.loads(payload) for (payload,) in rows]


def becomes(floor, machine, state):
    until(lambda: floor.lists()[machine]["state"] == state, f"{machine} to be {state}")


def standing(floor, kind):
    return [it for it in {alert["subject"]: alert for alert in floor.alerts(kind)}.values() if it["state"] == "raised"]


def alerted(floor, kind, words):
    until(lambda: any(words in it["message"] for it in standing(floor, kind)), f"{kind} to say {words!r}")


def counts(plant, order="W"):
    """Good and scrap of each run of the order's first operation."""
    return ask(
        plant,
        lambda floor: [(run.good, run.scrap) for lot in floor.orders[order].lots.values() for run in lot.work[0].runs],
    )


class Cable(OnItsOwnThread):
    """Leads to one control at a time, or to none."""

    def __init__(self, control: Control | None = None):
        super().__init__()
        self.port, self.is_mute, self._listener, self._ends = free_port(), False, None, []
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.plug(control)

    def plug(self, control: Control | None):
        self.do(self._plug(control))

    async def _plug(self, control):
        if self._listener:
            self._listener.close()
        for end in self._ends:
            end.close()
        self._control, self._ends, self.is_mute = control, [], False
        self._listener = control and await asyncio.start_server(self._join, "127.0.0.1", self.port)

    async def _join(self, near_in, near_out):
        far_in, far_out = await asyncio.open_connection("127.0.0.1", self._control.port)
        self._ends += [near_out, far_out]
        await asyncio.gather(self._carry(near_in, far_out), self._carry(far_in, near_out), return_exceptions=True)

    async def _carry(self, source, sink):
        while data := await source.read(65536):
            if not self.is_mute:
                sink.write(data)
        sink.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.plug(None)
        self.loop.call_soon_threadsafe(self.loop.stop)


def make_certificate(folder: Path, name: str, uri: str, issuer: str | None = None) -> None:
    """Writes `name`.der and `name`.pem, its key. One that names no issuer may be one."""
    key = rsa.generate_private_key(65537, 2048)
    signer = serialization.load_pem_private_key((folder / f"{issuer}.pem").read_bytes(), None) if issuer else key
    subject, by = (x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, it)]) for it in (name, issuer or name))
    now, day = datetime.now(UTC), timedelta(days=1)
    builder = x509.CertificateBuilder(by, subject, key.public_key(), x509.random_serial_number(), now - day, now + day)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri)]), False)
    builder = builder.add_extension(x509.BasicConstraints(issuer is None, None), True)
    uses = x509.KeyUsage(*[True] * 4, False, issuer is None, issuer is None, False, False)
    builder = builder.add_extension(uses, False)
    builder = builder.add_extension(x509.ExtendedKeyUsage([x509.OID_CLIENT_AUTH, x509.OID_SERVER_AUTH]), False)
    certificate = builder.sign(signer, hashes.SHA256())
    (folder / f"{name}.der").write_bytes(certificate.public_bytes(serialization.Encoding.DER))
    plain = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / f"{name}.pem").write_bytes(key.private_bytes(*plain))
