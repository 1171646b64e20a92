"""What the parts of a shop file are built from."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict

from replan_solver.errors import nearest, shown
from replan_solver.evaluation.measures import MEASURES
from replan_solver.messages import Text
from replan_solver.shop.fields import Id


class Record(BaseModel):
    """Immutable, and refuses unknown keys. Read one with `errors.parse` to get faults in plain words."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _measure_name(name: str) -> str:
    if name == "moved":
        raise ValueError(Text("input.moved_in_objective"))
    if name not in MEASURES:
        if meant := nearest(name, MEASURES):
            raise ValueError(Text("input.unknown_measure", value=shown(name), nearest=meant))
        raise ValueError(Text("input.unknown_measure_among", value=shown(name), measures=list(MEASURES)))
    return name


MeasureName = Annotated[Id, AfterValidator(_measure_name)]
