"""The Gantt chart: as a picture of its own, and in a form that a page can stretch."""

import math
from collections.abc import Iterator, Sequence
from statistics import median
from xml.etree.ElementTree import Element, tostring

from replan_adapters.reports.axes import time_marks
from replan_adapters.reports.markup import asset, tag, text_width
from replan_adapters.reports.view import PlanView
from replan_solver.plan import Task
from replan_solver.problem import ResolvedMachine, Window
from replan_solver.windows import advance, gaps

COLOURS = ("#8ec5f0", "#ffc078", "#94d8a2", "#d0b3f0", "#f7e07a", "#7fd6d6", "#f5aac8", "#c3d97a", "#d9b99b", "#aab6f7")
_WIDTH = 1000
"""Of the time axis at zoom 1, in pixels. A page makes it no narrower."""
_ROW, _BAR, _LEGEND = 28, 20, 28
AXIS_HEIGHT = 22
_MOST_ZOOM, _MOST_PICTURE_ZOOM = 64, 8
_MOST_NAME = 24


class Gantt:
    def __init__(self, view: PlanView) -> None:
        self.view, self.end = view, max(1, round(view.end * 1.02))
        self.height = _ROW * len(view.problem.machines)
        self._names = [_shortened(machine.id) for machine in view.problem.machines]
        self.names_width = round(max([40, *map(text_width, self._names)]) * 1.1) + 12
        self._number = {order: number for number, order in enumerate(view.orders)}
        self.zooms: Sequence[int] = [2**power for power in range(self._zoom_for_labels(4).bit_length())]
        self._pixels: int | None = None

    def _zoom_for_labels(self, spare: int = 1) -> int:
        needs = [self._zoom_to_fit(self._label(task), task.end - task.start) for task in self.view.tasks]
        return int(min(_MOST_ZOOM, spare * 2 ** math.ceil(math.log2(median(needs or [1])))))

    def _zoom_to_fit(self, label: str, ticks: int) -> float:
        return max(1, (text_width(label) + 3) * self.end / max(1, ticks) / _WIDTH)

    def _label(self, task: Task) -> str:
        return f"{task.order}/{task.lot}" if len(self.view.orders[task.order].lots) > 1 else task.order

    def picture(self) -> bytes:
        """An SVG file, wide enough for most labels."""
        zoom = min(_MOST_PICTURE_ZOOM, self._zoom_for_labels())
        self.zooms, self._pixels = [zoom], zoom * _WIDTH
        width, height = self.names_width + self._pixels + 16, AXIS_HEIGHT + self.height + _LEGEND + 8
        svg = tag(
            "svg",
            tag("title", self.view.shop.name or "Plan"),
            tag("style", asset("gantt.css")),
            tag("rect", width=width, height=height, fill="#fff"),
            self.unit(),
            tag("g", self.axis(), transform=f"translate({self.names_width})"),
            tag("g", self.names(), transform=f"translate(0 {AXIS_HEIGHT})"),
            tag("g", self.chart(), transform=f"translate({self.names_width} {AXIS_HEIGHT})"),
            tag("g", self.legend(), transform=f"translate({self.names_width} {height - _LEGEND})"),
            xmlns="http://www.w3.org/2000/svg",
            class_="gantt",
            width=width,
            height=height,
            viewBox=f"0 0 {width} {height}",
        )
        data: bytes = tostring(svg, encoding="utf-8", xml_declaration=True)
        return data

    def unit(self) -> Element:
        unit = "" if self.view.shop.start else self.view.shop.time_unit
        return tag("text", unit, x=self.names_width - 8, y=15, class_="name unit")

    def axis(self) -> Iterator[Element]:
        for zoom in self.zooms:
            marks = self._marks(zoom)
            labels = (
                tag("text", label, x=self._x(at), dx=3, y=15)
                for at, label in marks
                if (self.end - at) / self.end * zoom * _WIDTH > text_width(label)
            )
            yield tag("g", self._lines(marks, 4, AXIS_HEIGHT), labels, class_=f"mark at-{zoom}")

    def names(self) -> Iterator[Element]:
        x = self.names_width - 8
        for row, (machine, name) in enumerate(zip(self.view.problem.machines, self._names, strict=True)):
            yield tag("text", name, tag("title", machine.id), x=x, y=row * _ROW + 18, class_="name")

    def legend(self) -> Iterator[Element]:
        view, machines, x = self.view, self.view.problem.machines, 0.0
        entries = [
            ("work", "work, coloured by order", True),
            (
                "setup",
                "setup",
                any(use.setup > use.tool_changes * view.problem.tool_change_time for use in view.machines),
            ),
            ("change", "tool change", any(task.tool_change for task in view.tasks)),
            ("break", "break or closed", any(self._in_sight(machine.breaks) for machine in machines)),
            ("outage", "unavailable", any(self._in_sight(machine.unavailable) for machine in machines)),
            ("late", "past the due date", any(order.late for order in view.orders.values())),
        ]
        for kind, words, shown in entries:
            if shown:
                y, height = (10, 3) if kind == "late" else (2, 13)
                yield tag("rect", x=x, y=y, width=20, height=height, class_=kind, fill=COLOURS[0])
                yield tag("text", words, x=x + 26, y=13)
                x += 46 + 6 * len(words)

    def chart(self) -> Iterator[Element]:
        yield tag("defs", _hatching("break", "#e9edf1", "#bcc5ce"), _hatching("outage", "#fdeaea", "#e58b8b"))
        rows = [(row * _ROW, machine) for row, machine in enumerate(self.view.problem.machines)]
        for y, _ in rows[::2]:
            yield self._bar((0, self.end), y, _ROW, "stripe")
        for y, machine in rows:
            for kind, windows in (("break", machine.breaks), ("outage", machine.unavailable)):
                yield from (self._bar(at, y, _ROW, kind) for at in self._in_sight(windows))
        for zoom in self.zooms:
            yield tag("g", self._lines(self._marks(zoom), 0, self.height), class_=f"mark at-{zoom}")
        for y, machine in rows:
            for task, setup in zip(self.view.queues.get(machine.id, []), self.view.setups(machine), strict=True):
                parts = self._task(machine, task, setup, y + (_ROW - _BAR) // 2)
                yield tag("g", parts, class_="task", data_order=self._number[task.order])

    def _in_sight(self, windows: Sequence[Window]) -> list[Window]:
        return [(begin, end) for begin, end in windows if begin < self.end and end > 0]

    def _marks(self, zoom: int) -> list[tuple[int, str]]:
        return time_marks(self.view, self.end, 13 * zoom)

    def _lines(self, marks: list[tuple[int, str]], top: int, bottom: int) -> Iterator[Element]:
        return (tag("line", x1=self._x(at), x2=self._x(at), y1=top, y2=bottom) for at, _ in marks)

    def _task(self, machine: ResolvedMachine, task: Task, setup: int, y: int) -> Iterator[Element]:
        near = [window for window in machine.breaks if window[0] < task.end and window[1] > task.setup_start]
        changed = advance(near, task.setup_start, self.view.problem.tool_change_time * task.tool_change)
        yield tag("title", self._description(task))
        for kind, begin, end in (
            ("change", task.setup_start, changed),
            ("setup", changed, advance(near, task.setup_start, setup)),
        ):
            yield from (self._bar(piece, y + 3, _BAR - 6, kind) for piece in gaps(near, begin, end))
        colour, pieces = COLOURS[self._number[task.order] % len(COLOURS)], gaps(near, task.start, task.end)
        yield from (self._bar(piece, y, _BAR, "work", colour) for piece in pieces)
        if not pieces:
            yield tag("line", x1=self._x(task.end), x2=self._x(task.end), y1=y, y2=y + _BAR, stroke="#1d2733")
            return
        if (due := self.view.orders[task.order].due) is not None and due < task.end:
            yield from (self._bar(at, y + _BAR, 3, "late") for at in gaps(near, max(due, task.start), task.end))
        label = self._label(task)
        for begin, end in pieces:
            needed = self._zoom_to_fit(label, end - begin)
            if zoom := next((zoom for zoom in self.zooms if zoom >= needed), None):
                yield tag("text", label, x=self._x((begin + end) / 2), y=y + 14, class_=f"label from-{zoom}")

    def _description(self, task: Task) -> str:
        view, step = self.view, self.view.steps[task.order, task.operation]
        lines = [
            f"{task.order}, lot {task.lot}: {task.quantity:,} × {step.product}",
            f"Operation {task.operation} on {task.machine}",
            f"Setup from {view.when(task.setup_start)}" if task.setup_start < task.start else "",
            f"Tool change to {step.tool_set}" if task.tool_change else "",
            f"Work from {view.when(task.start)} to {view.when(task.end)}",
        ]
        return "\n".join(filter(None, lines))

    def _x(self, ticks: float) -> str:
        return f"{ticks / self.end * self._pixels:.2f}" if self._pixels else f"{ticks / self.end:.4%}"

    def _bar(self, window: Window, y: int, height: int, kind: str, fill: str | None = None) -> Element:
        begin, end = max(0, window[0]), min(self.end, window[1])
        return tag("rect", x=self._x(begin), y=y, width=self._x(end - begin), height=height, class_=kind, fill=fill)


def _shortened(name: str) -> str:
    return name if len(name) <= _MOST_NAME else f"{name[: _MOST_NAME - 9]}…{name[-8:]}"


def _hatching(name: str, ground: str, stroke: str) -> Element:
    return tag(
        "pattern",
        tag("rect", width=6, height=6, fill=ground),
        tag("rect", width=1.5, height=6, fill=stroke),
        id=name,
        width=6,
        height=6,
        patternUnits="userSpaceOnUse",
        patternTransform="rotate(45)",
    )
