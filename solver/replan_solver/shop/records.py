"""What the parts of a shop file are built from."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict

from replan_solver.errors import shown, suggestion
from replan_solver.evaluation.measures import MEASURES
from replan_solver.shop.fields import Id


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _measure_name(name: str) -> str:
    if name == "moved":
        raise ValueError("'moved' compares two plans, so it cannot be ranked in the objective")
    if name not in MEASURES:
        hint = suggestion(name, MEASURES) or f"; the measures are {', '.join(MEASURES)}"
        raise ValueError(f"unknown measure {shown(name)}{hint}")
    return name


MeasureName = Annotated[Id, AfterValidator(_measure_name)]
