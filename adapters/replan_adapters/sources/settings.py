"""The config file's sections for sources."""

from typing import Annotated

from pydantic import AfterValidator

from replan_adapters.sources.mes.settings import MesRule
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.rfid.settings import ReaderSettings
from replan_adapters.sources.sections import Sections, each_once
from replan_solver.shop.schema import Record


class SourceSettings(Record):
    opcua: Annotated[tuple[ServerSettings, ...], Sections, AfterValidator(each_once("url"))] = ()
    rfid: Annotated[tuple[ReaderSettings, ...], Sections, AfterValidator(each_once("topic"))] = ()
    mes: Annotated[tuple[MesRule, ...], Sections] = ()
