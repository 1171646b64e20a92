"""A server's address space, browsed and read many nodes at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from asyncua import Client, ua

from replan_adapters.sources.opcua.settings import NODE

STANDARD = "http://opcfoundation.org/UA/"
AT_ONCE = 50
"""Nodes in one request. Small controllers take no more."""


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
    return value.strip("\0 \t\r\n") if isinstance(value, str) else value


class Space:
    def __init__(self, client: Client, namespaces: list[str]) -> None:
        self.client, self.namespaces = client, namespaces
        self.objects = Branch(ua.NodeId(ua.ObjectIds.ObjectsFolder), "Objects")
        self._opened: set[int] = set()

    def id_in(self, companion: str, number: int) -> Any:
        """A node of a companion specification, or None if the server does not have that."""
        uri = f"{STANDARD}{companion}/"
        return ua.NodeId(number, self.namespaces.index(uri)) if uri in self.namespaces else None

    def id_of(self, text: str) -> Any:
        """From `nsu=URI;s=Name`. Raises LookupError."""
        match = NODE.fullmatch(text)
        assert match
        uri = match["uri"] or STANDARD
        indexes = [n for n, known in enumerate(self.namespaces) if str(known).rstrip("/") == uri.rstrip("/")]
        if not indexes:
            raise LookupError(f"the server has no namespace {uri}")
        index = self.namespaces.index(uri) if uri in self.namespaces else indexes[0]
        if match["id"].startswith("s="):
            return ua.NodeId(match["id"][2:], index, ua.NodeIdType.String)
        try:
            return ua.NodeId.from_string(f"ns={index};{match['id']}")
        except ua.UaError:
            raise LookupError(f"{match['id']} is no node id") from None

    def text_of(self, node: Any) -> str:
        bare = ua.NodeId(node.Identifier, 0).to_string()
        known = 0 < node.NamespaceIndex < len(self.namespaces)
        return f"nsu={self.namespaces[node.NamespaceIndex]};{bare}" if known else str(node.to_string())

    async def follow(self, path: str | Sequence[str]) -> Branch:
        """From Objects, by browse names. Raises LookupError."""
        names = [name for name in path.split("/") if name] if isinstance(path, str) else list(path)
        branch = self.objects
        for name in names[names[:1] == ["Objects"] :]:
            await self.open([branch])
            index, _, bare = name.partition(":")
            wanted = (bare if index.isdigit() else name).casefold()
            found = branch.at(name) or next((it for it in branch.children if it.name.casefold() == wanted), None)
            if found is None:
                raise LookupError(f"{branch.path or branch.name} has no {name}")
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
        found = []
        for first in range(0, len(nodes), AT_ONCE):
            request = ua.BrowseParameters(NodesToBrowse=[_children_of(it) for it in nodes[first : first + AT_ONCE]])
            for result in await self.client.uaclient.browse(request):
                references = list(result.References or ())
                while result.ContinuationPoint:
                    rest = ua.BrowseNextParameters(False, [result.ContinuationPoint])
                    (result,) = await self.client.uaclient.browse_next(rest)
                    references += result.References or ()
                found.append(list({_local(it.NodeId): it for it in references}.values()))
        return found

    async def read(self, nodes: list[Any], attribute: Any = ua.AttributeIds.Value) -> list[Any]:
        """Plain values, and None for those that are Bad."""
        found = []
        for first in range(0, len(nodes), AT_ONCE):
            for result in await self.client.uaclient.read_attributes(nodes[first : first + AT_ONCE], attribute):
                found.append(None if is_bad(result) or result.Value is None else plain(result.Value.Value))
        return found


def is_bad(data_value: Any) -> bool:
    return data_value.StatusCode is not None and bool(data_value.StatusCode.value & 0x80000000)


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
