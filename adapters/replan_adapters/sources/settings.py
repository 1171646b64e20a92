"""The config file's sections for sources."""

from replan_solver.model import Record


class SourceSettings(Record):
    pass
