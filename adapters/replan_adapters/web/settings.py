"""The config file's keys for the board."""

from replan_solver.model import Record


class WebSettings(Record):
    http: str = "127.0.0.1:8080"
