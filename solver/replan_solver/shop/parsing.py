"""From a shop document to a checked shop, or to all of its faults at once."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from replan_solver.errors import InputError, parse
from replan_solver.shop.cross_checks import shop_faults
from replan_solver.shop.schema import Duration, Record, Shop

R = TypeVar("R", bound=Record)


def parse_shop(document: object, *, live: bool = False) -> Shop:
    """Check a shop given as dictionaries and lists; raise InputError with every fault in it.

    A `live` shop may name machines and groups that events will bring, if each operation has some machine.
    It may also have orders that cannot be made yet, for want of a part, a skill or material.
    """
    try:
        shop, faults = parse(Shop, document), []
    except InputError as error:
        shop, faults = _salvage(Shop, document), error.faults
        if not shop.machines or not shop.products:
            raise  # Every reference would be reported as well.
    if faults := faults + shop_faults(shop, live=live, is_whole=not faults):
        raise InputError(faults)
    return shop


def _salvage(model: type[R], data: object) -> R:
    """The readable parts of a faulty record, so that its references can be checked all the same."""
    with suppress(ValidationError):
        return model.model_validate(data)
    given = data if isinstance(data, Mapping) else {}
    values: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        try:
            values[name] = _reader(model, name).validate_python(given[name])
        except (KeyError, ValidationError):
            values[name] = _stand_in(field.annotation, given.get(name))
            if not values[name] and not field.is_required():
                values[name] = field.default
    return cast(R, model.model_construct(**values))


def _stand_in(annotation: Any, given: object) -> object:
    if get_origin(annotation) is dict:
        names = given if isinstance(given, Mapping) and get_args(annotation)[1] == Duration else ()
        return {str(name).strip(): 0 for name in names}
    if get_origin(annotation) is not tuple:
        return ""
    item = get_args(annotation)[0]
    if isinstance(given, list | tuple) and get_origin(item) is None and issubclass(item, Record):
        return tuple(_salvage(item, entry) for entry in given)
    return ()


@cache
def _reader(model: type[Record], name: str) -> TypeAdapter[Any]:
    field = model.model_fields[name]
    annotation: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    return TypeAdapter(annotation)
