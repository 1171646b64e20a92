"""The faults that any list of named things can have: an id twice, or a name that is not among them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

from replan_solver.errors import item_place, nearest, shown
from replan_solver.messages import Text


class _Named(Protocol):
    @property
    def id(self) -> str | None: ...


N = TypeVar("N", bound=_Named)


def placed(collection: str, items: Sequence[N]) -> Iterator[tuple[str, N]]:
    return ((item_place(collection, index, item.id), item) for index, item in enumerate(items))


def duplicates(collection: str, items: Sequence[_Named]) -> Iterator[Text]:
    first: dict[str, int] = {}
    for index, item in enumerate(items):
        if item.id and first.setdefault(item.id, index) != index:
            place = f"{item_place(collection, index, item.id)}.id"
            yield Text("input.duplicate_id", place=place, other=f"{collection}[{first[item.id]}]")


def unknown(place: str, kind: str, names: Iterable[str | None], known: Collection[str]) -> Iterator[Text]:
    for name in names:
        if name and name not in known:
            yield Text(f"input.undefined.{kind}", place=place, value=shown(name), nearest=nearest(name, known))
