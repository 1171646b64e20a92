"""A server's address space, browsed and read many nodes at a time."""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Literal

from asyncua import Client, ua

from replan_adapters.sources.opcua.points import Sample
from replan_adapters.sources.opcua.settings import NODE
from replan_solver.messages import Text

STANDARD = "http://opcfoundation.org/UA/"
_AT_ONCE = 50
"""Nodes in one request, unless the server says fewer. Small controllers take no more, and not all say so."""
_TOO_MUCH = ("BadTooManyOperations", "BadRequestTooLarge", "BadResponseTooLarge", "BadEncodingLimitsExceeded")
_FINAL = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadUserAccessDenied", "BadNotReadable")
"""Answers to a browse that asking again does not change."""
_BROWSE_PAUSES = (0.0, 0.1, 0.3)

Service = Literal["read", "browse", "monitor"]


@dataclass(slots=True)
class OperationLimits:
    at_once: dict[Service, int]
    items_in_subscription: int
    announced: dict[str, int]


async def limits_of(client: Client) -> OperationLimits:
    """They are read one by one, as it is not yet known how many may be read at once."""
    names = ("MaxNodesPerRead", "MaxNodesPerBrowse", "MaxMonitoredItemsPerCall")
    paths = [
        *(f"OperationLimits_{it}" for it in names),
        "MaxBrowseContinuationPoints",
        "MaxMonitoredItemsPerSubscription",
    ]
    announced = {}
    for path in paths:
        node = ua.NodeId(getattr(ua.ObjectIds, f"Server_ServerCapabilities_{path}"))
        (found,) = await client.uaclient.read_attributes([node], ua.AttributeIds.Value)
        if isinstance(value := sample_of(found).value, int) and value > 0:
            announced[path.rpartition("_")[2]] = value
    read, browse, monitor = (min(_AT_ONCE, announced.get(name, _AT_ONCE)) for name in names)
    # Any node of a request may need a continuation point.
    browse = min(browse, announced.get("MaxBrowseContinuationPoints", browse))
    most_items = announced.get("MaxMonitoredItemsPerSubscription", sys.maxsize)
    return OperationLimits({"read": read, "browse": browse, "monitor": monitor}, most_items, announced)


class NotFoundError(LookupError):
    def __init__(self, why: Text, below: "Branch | None" = None) -> None:
        super().__init__(why)
        self.why, self.below = why, below


@dataclass(slots=True)
class Branch:
    id: Any
    name: str
    label: str = ""
    """Its display name."""
    type: Any = None
    is_variable: bool = False
    parent: "Branch | None" = field(default=None, repr=False)
    children: list["Branch"] = field(default_factory=list)

    def at(self, *names: str) -> "Branch | None":
        """By bare name, as servers differ in the namespace that they give a standard name."""
        found = next((child for child in self.children if child.name == names[0]), None)
        return found.at(*names[1:]) if found and names[1:] else found

    def walk(self) -> Iterator["Branch"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def lineage(self) -> list["Branch"]:
        """From below Objects down to itself."""
        return [] if self.parent is None else [*self.parent.lineage(), self]

    @property
    def path(self) -> str:
        return "/".join(branch.name for branch in self.lineage())


def plain(value: Any) -> Any:
    """Text without its locale or padding, and an enumeration as its number."""
    if isinstance(value, ua.LocalizedText):
        value = value.Text
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, list):
        return [plain(it) for it in value]
    return value.strip("\0 \t\r\n") if isinstance(value, str) else value


class Space:
    def __init__(self, client: Client, namespaces: list[str], limits: OperationLimits) -> None:
        self.client, self.namespaces, self.limits = client, namespaces, limits
        self.unbrowsed: dict[Any, str] = {}
        """Nodes that the server would not browse, and what it said."""
        self.objects = Branch(ua.NodeId(ua.ObjectIds.ObjectsFolder), "Objects")
        self._opened: set[int] = set()

    @classmethod
    async def of(cls, client: Client, limits: OperationLimits | None = None) -> "Space":
        return cls(client, await client.get_namespace_array(), limits or await limits_of(client))

    def id_in(self, companion: str, number: int) -> Any:
        """A node of a companion specification, or None if the server does not have that."""
        uri = f"{STANDARD}{companion}/"
        return ua.NodeId(number, self.namespaces.index(uri)) if uri in self.namespaces else None

    def id_of(self, text: str) -> Any:
        """From `nsu=URI;s=Name`. Raises NotFoundError."""
        match = NODE.fullmatch(text)
        assert match
        uri = match["uri"] or STANDARD
        indexes = [n for n, known in enumerate(self.namespaces) if str(known).rstrip("/") == uri.rstrip("/")]
        if not indexes:
            raise NotFoundError(Text("opcua.absent.namespace", uri=uri))
        index = self.namespaces.index(uri) if uri in self.namespaces else indexes[0]
        if match["id"].startswith("s="):
            return ua.NodeId(match["id"][2:], index, ua.NodeIdType.String)
        try:
            return ua.NodeId.from_string(f"ns={index};{match['id']}")
        except ua.UaError:
            raise NotFoundError(Text("opcua.absent.node_id", id=match["id"])) from None

    def text_of(self, node: Any) -> str:
        bare = ua.NodeId(node.Identifier, 0).to_string()
        known = 0 < node.NamespaceIndex < len(self.namespaces)
        return f"nsu={self.namespaces[node.NamespaceIndex]};{bare}" if known else str(node.to_string())

    async def follow(self, path: str | Sequence[str]) -> Branch:
        """From Objects, by browse names. Raises NotFoundError."""
        names = [name for name in path.split("/") if name] if isinstance(path, str) else list(path)
        branch = self.objects
        for name in names[names[:1] == ["Objects"] :]:
            await self.open([branch])
            index, _, bare = name.partition(":")
            wanted = (bare if index.isdigit() else name).casefold()
            found = branch.at(name) or next((it for it in branch.children if it.name.casefold() == wanted), None)
            if found is None:
                raise NotFoundError(Text("opcua.absent.child", parent=branch.path or branch.name, name=name), branch)
            branch = found
        return branch

    async def grow(self, roots: list[Branch], wanted: Callable[[Branch], bool], depth: int) -> None:
        """Open the roots, and level by level what is wanted below them."""
        for _ in range(depth):
            await self.open(roots)
            roots = [child for root in roots for child in root.children if wanted(child) and not _is_loop(child)]

    async def open(self, branches: list[Branch]) -> None:
        closed = [branch for branch in branches if id(branch) not in self._opened]
        for branch, references in zip(closed, await self.references([it.id for it in closed]), strict=True):
            self._opened.add(id(branch))
            branch.children = [_branch(reference, branch) for reference in references]

    async def references(self, nodes: list[Any]) -> list[list[Any]]:
        """Each node's objects and variables, each once."""
        found = await self.in_batches("browse", nodes, self._browse)
        for pause in _BROWSE_PAUSES:
            # Alone, a node has all the session's continuation points to itself.
            for place in [place for place, it in enumerate(found) if isinstance(it, str)]:
                (found[place],) = await self._browse([nodes[place]])
            if any(isinstance(it, str) for it in found):
                await asyncio.sleep(pause)
        self.unbrowsed |= {node: it for node, it in zip(nodes, found, strict=True) if isinstance(it, str)}
        return [[] if isinstance(it, str) else it for it in found]

    async def _browse(self, nodes: list[Any]) -> list[list[Any] | str]:
        """For each node its references, or the status with which the server failed."""
        found: list[list[Any] | str] = []
        for result in await self.client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=[*map(_children_of, nodes)])):
            references = list(result.References or ())
            while result.ContinuationPoint:
                rest = ua.BrowseNextParameters(False, [result.ContinuationPoint])
                (result,) = await self.client.uaclient.browse_next(rest)
                references += result.References or ()
            failure = doubt_of(result) or ""
            has_failed = failure.startswith("Bad") and failure not in _FINAL
            found.append(failure if has_failed else list({_local(it.NodeId): it for it in references}.values()))
        return found

    async def read(self, nodes: list[Any], attribute: Any = ua.AttributeIds.Value) -> list[Any]:
        """Plain values, and None for those that are not Good."""
        return [sample_of(it).value for it in await self.data_values(nodes, attribute)]

    async def data_values(self, nodes: list[Any], attribute: Any = ua.AttributeIds.Value) -> list[Any]:
        return await self.in_batches("read", nodes, lambda some: self.client.uaclient.read_attributes(some, attribute))

    async def in_batches(
        self, service: Service, items: list[Any], call: Callable[[list[Any]], Awaitable[Any]]
    ) -> list[Any]:
        """A server that takes less than it has announced gets half as much from then on."""
        results: list[Any] = []
        first = 0
        while some := items[first : first + self.limits.at_once[service]]:
            try:
                results += await call(some)
                first += len(some)
            except ua.UaStatusCodeError as error:
                if len(some) == 1 or ua.StatusCode(error.code).name not in _TOO_MUCH:
                    raise
                self.limits.at_once[service] = len(some) // 2
        return results


def doubt_of(result: Any) -> str | None:
    """The name of its status, if that is Bad or Uncertain."""
    code = 0 if result.StatusCode is None else result.StatusCode.value
    return str(ua.StatusCode(code & 0xFFFF0000).name) if code & 0xC0000000 else None


def sample_of(data_value: Any) -> Sample:
    doubt, variant = doubt_of(data_value), data_value.Value
    return (
        Sample(None, doubt)
        if doubt or variant is None
        else Sample(plain(variant.Value), None, variant.VariantType.name)
    )


def _children_of(node: Any) -> Any:
    return ua.BrowseDescription(
        NodeId=node,
        BrowseDirection=ua.BrowseDirection.Forward,
        ReferenceTypeId=ua.NodeId(ua.ObjectIds.HierarchicalReferences),
        IncludeSubtypes=True,
        NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
        ResultMask=ua.BrowseResultMask.All,
    )


def _branch(reference: Any, parent: Branch) -> Branch:
    names = reference.BrowseName.Name or "", plain(reference.DisplayName) or ""
    is_variable = reference.NodeClass == ua.NodeClass.Variable
    return Branch(_local(reference.NodeId), *names, _local(reference.TypeDefinition), is_variable, parent)


def _local(node: Any) -> Any:
    return ua.NodeId(node.Identifier, node.NamespaceIndex)


def _is_loop(branch: Branch) -> bool:
    return any(above.id == branch.id for above in branch.lineage()[:-1])
