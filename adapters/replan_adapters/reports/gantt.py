"""The Gantt chart: as a picture of its own, and in a form that a page can stretch."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from statistics import median
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

from replan_adapters.reports.axes import time_marks
from replan_adapters.reports.markup import asset, tag, text_width
from replan_adapters.reports.view import MachineUse, OperatorUse, PlanView, Turn, attended_by
from replan_solver.plan import Task
from replan_solver.problem import ResolvedMachine, Window
from replan_solver.windows import advance, gaps

COLOURS = ("#8ec5f0", "#ffc078", "#94d8a2", "#d0b3f0", "#f7e07a", "#7fd6d6", "#f5aac8", "#c3d97a", "#d9b99b", "#aab6f7")
_WIDTH = 1000
"""Of the time axis at zoom 1, in pixels. A page makes it no narrower."""
_ROW, _BAR, _LEGEND, _GAP = 28, 20, 28, 14
AXIS_HEIGHT = 22
_MOST_ZOOM, _MOST_PICTURE_ZOOM = 64, 8
_MOST_NAME, _MOST_SHARING = 24, 12


class _Row(NamedTuple):
    """A machine or an operator."""

    name: str
    top: int
    height: int
    breaks: Sequence[Window]
    unavailable: Sequence[Window] = ()


class Gantt:
    def __init__(self, view: PlanView) -> None:
        self.view, self.end = view, max(1, round(view.end * 1.02))
        self._lanes = [_lanes(use) for use in view.machines]
        self._rows: list[_Row] = []
        self.height = 0
        for machine, lanes in zip(view.problem.machines, self._lanes, strict=True):
            self._add_row(machine.id, max(lanes, default=0) + 1, machine.breaks, machine.unavailable)
        self.height += _GAP * bool(view.operators)
        for operator in view.problem.operators:
            self._add_row(operator.id, 1, operator.breaks)
        self._names = [_shortened(row.name) for row in self._rows]
        self.names_width = round(max([40, *map(text_width, self._names)]) * 1.1) + 12
        self._number = {order: number for number, order in enumerate(view.orders)}
        self.zooms: Sequence[int] = [2**power for power in range(self._zoom_for_labels(4).bit_length())]
        self._pixels: int | None = None

    def _add_row(self, name: str, lanes: int, breaks: Sequence[Window], unavailable: Sequence[Window] = ()) -> None:
        self._rows.append(_Row(name, self.height, lanes * _ROW, breaks, unavailable))
        self.height += lanes * _ROW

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
        for row, name in zip(self._rows, self._names, strict=True):
            yield tag("text", name, tag("title", row.name), x=x, y=row.top + 18, class_="name")

    def legend(self) -> Iterator[Element]:
        view, x = self.view, 0.0
        entries = [
            ("work", "work, coloured by order", True),
            (
                "setup",
                "setup",
                any(use.setup > use.tool_changes * view.problem.tool_change_time for use in view.machines),
            ),
            ("change", "tool change", any(task.tool_change for task in view.tasks)),
            ("load", "shared load", any(len(load.tasks) > 1 for oven in view.ovens for load in oven.turns)),
            ("held", "awaits an operator", any(len(task.attendance) > 1 for task in view.tasks)),
            ("wait", "cools or dries", any(view.step(task).wait for task in view.tasks)),
            ("break", "break or closed", any(self._in_sight(row.breaks) for row in self._rows)),
            ("outage", "unavailable", any(self._in_sight(row.unavailable) for row in self._rows)),
            ("late", "past the due date", any(order.late for order in view.orders.values())),
        ]
        for kind, words, shown in entries:
            if shown:
                y, height = (7, 3) if kind in ("late", "held", "wait") else (2, 13)
                yield tag("rect", x=x, y=y, width=20, height=height, class_=kind, fill=COLOURS[0])
                yield tag("text", words, x=x + 26, y=13)
                x += 46 + 6 * len(words)

    def chart(self) -> Iterator[Element]:
        yield tag("defs", _hatching("break", "#e9edf1", "#bcc5ce"), _hatching("outage", "#fdeaea", "#e58b8b"))
        for row in self._rows[::2]:
            yield self._bar((0, self.end), row.top, row.height, "stripe")
        for row in self._rows:
            for kind, windows in (("break", row.breaks), ("outage", row.unavailable)):
                yield from (self._bar(at, row.top, row.height, kind) for at in self._in_sight(windows))
        for zoom in self.zooms:
            yield tag("g", self._lines(self._marks(zoom), 0, self.height), class_=f"mark at-{zoom}")
        tops = iter(row.top + (_ROW - _BAR) // 2 for row in self._rows)
        for use, lanes, y in zip(self.view.machines, self._lanes, tops, strict=False):
            for turn, lane in zip(use.turns, lanes, strict=True):
                yield from self._turn(use.machine, turn, y + lane * _ROW)
        for operator, y in zip(self.view.operators, tops, strict=True):
            yield from self._stretches(operator, y)

    def _in_sight(self, windows: Sequence[Window]) -> list[Window]:
        return [(begin, end) for begin, end in windows if begin < self.end and end > 0]

    def _marks(self, zoom: int) -> list[tuple[int, str]]:
        return time_marks(self.view, self.end, 13 * zoom)

    def _lines(self, marks: list[tuple[int, str]], top: int, bottom: int) -> Iterator[Element]:
        return (tag("line", x1=self._x(at), x2=self._x(at), y1=top, y2=bottom) for at, _ in marks)

    def _turn(self, machine: ResolvedMachine, turn: Turn, y: int) -> Iterator[Element]:
        """The tasks of a load share one bar, each with a band as high as its share of the pieces."""
        first, is_shared = turn.tasks[0], len(turn.tasks) > 1
        near = [window for window in machine.breaks if window[0] < first.end and window[1] > first.setup_start]
        pieces = _attended(first, "work") or gaps(near, first.start, first.end)
        short = [f"{len(turn.tasks)} lots"] * is_shared
        labels = list(self._labels(pieces, y, " + ".join(map(self._label, turn.tasks)), *short))
        kind, top = "band" if is_shared else "work unlimited" if machine.unlimited else "work", float(y)
        for task in turn.tasks:
            height = _BAR * task.quantity / turn.pieces
            yield tag(
                "g",
                tag("title", self._description(task, machine, turn)),
                self._before_work(task, turn.setup, near, y) if task is first else None,
                (self._bar(piece, top, height, kind, self._colour(task)) for piece in pieces),
                None if pieces else tag("g", self._lines([(task.end, "")], y, y + _BAR), stroke="#1d2733"),
                self._lateness(task, pieces, y),
                None if is_shared else labels,
                class_="task",
                data_order=self._number[task.order],
            )
            top += height
        if is_shared:
            yield tag("g", (self._bar(piece, y, _BAR, "load") for piece in pieces), labels)

    def _before_work(self, task: Task, setup: int, near: Sequence[Window], y: int) -> Iterator[Element]:
        """And the time between its stretches, for which the machine is held without an operator."""
        changed = advance(near, task.setup_start, self.view.problem.tool_change_time * task.tool_change)
        setups = _attended(task, "setup") or gaps(near, changed, advance(near, task.setup_start, setup))
        for kind, pieces in (("change", gaps(near, task.setup_start, changed)), ("setup", setups)):
            yield from (self._bar(piece, y + 3, _BAR - 6, kind) for piece in pieces)
        for one, other in pairwise(task.attendance):
            if one.phase == other.phase:
                yield from (self._bar(at, y + 9, 2, "held") for at in gaps(near, one.until, other.since))

    def _lateness(self, task: Task, pieces: Sequence[Window], y: int) -> Iterator[Element]:
        """And the wait, by which alone an order may be late."""
        order, ready = self.view.orders[task.order], task.end + self.view.step(task).wait
        if ready > task.end:
            yield self._bar((task.end, ready), y - 3, 2, "wait")
            pieces = [*pieces, (task.end, ready)] if ready == order.complete else pieces
        for begin, end in pieces:
            if order.due is not None and order.due < end:
                yield self._bar((max(order.due, begin), end), y + _BAR, 3, "late")

    def _stretches(self, use: OperatorUse, y: int) -> Iterator[Element]:
        for it, task in use.stretches:
            view, window, inset = self.view, (it.since, it.until), 3 * (it.phase == "setup")
            when = f"{it.phase.capitalize()} on {task.machine} from {view.when(it.since)} to {view.when(it.until)}"
            bar = self._bar(window, y + inset, _BAR - 2 * inset, f"{it.phase} attended", self._colour(task))
            title, labels = tag("title", f"{self._heading(task)}\n{when}"), self._labels([window], y, task.machine)
            yield tag("g", title, bar, labels, class_="task", data_order=self._number[task.order])

    def _labels(self, pieces: Sequence[Window], y: int, *choices: str) -> Iterator[Element]:
        """For each piece, the first that fits at some zoom."""
        for begin, end in pieces:
            fits = ((it, zoom) for it in choices for zoom in self.zooms if zoom >= self._zoom_to_fit(it, end - begin))
            for label, zoom in islice(fits, 1):
                yield tag("text", label, x=self._x((begin + end) / 2), y=y + 14, class_=f"label from-{zoom}")

    def _colour(self, task: Task) -> str:
        return COLOURS[self._number[task.order] % len(COLOURS)]

    def _heading(self, task: Task) -> str:
        return f"{task.order}, lot {task.lot}: {task.quantity:,} × {self.view.step(task).product}"

    def _description(self, task: Task, machine: ResolvedMachine, turn: Turn) -> str:
        view, step = self.view, self.view.step(task)
        setter, worker = (f", by {names}" if (names := attended_by(task, it)) else "" for it in ("setup", "work"))
        others = [self._label(other) for other in turn.tasks[:_MOST_SHARING] if other is not task]
        shared = f", with {', '.join(others + ['...'] * (len(turn.tasks) > _MOST_SHARING))}" if others else ""
        lines = [
            self._heading(task),
            f"Operation {task.operation} on {task.machine}",
            f"Load of {turn.pieces:,} of {machine.batch_size:,} pieces{shared}" if machine.batch_size else "",
            f"Setup from {view.when(task.setup_start)}{setter}" if task.setup_start < task.start else "",
            f"Tool change to {step.tool_set}" if task.tool_change else "",
            f"Work from {view.when(task.start)} to {view.when(task.end)}{worker}",
            f"Waits until {view.when(task.end + step.wait)}" if step.wait else "",
        ]
        return "\n".join(filter(None, lines))

    def _x(self, ticks: float) -> str:
        return f"{ticks / self.end * self._pixels:.2f}" if self._pixels else f"{ticks / self.end:.4%}"

    def _bar(self, window: Window, y: float, height: float, kind: str, fill: str | None = None) -> Element:
        begin, end = max(0, window[0]), min(self.end, window[1])
        return tag("rect", x=self._x(begin), y=y, width=self._x(end - begin), height=height, class_=kind, fill=fill)


def _lanes(use: MachineUse) -> list[int]:
    """For each turn. Tasks that an unlimited machine has at once lie in lanes of their own."""
    lanes, taken = [0] * len(use.turns), list[tuple[int, int]]()
    tasks = [turn.tasks[0] for turn in use.turns if use.machine.unlimited]
    for index, task in sorted(enumerate(tasks), key=lambda it: it[1].setup_start):
        lanes[index] = heapq.heappop(taken)[1] if taken and taken[0][0] <= task.setup_start else len(taken)
        heapq.heappush(taken, (task.end, lanes[index]))
    return lanes


def _attended(task: Task, phase: str) -> list[Window]:
    return [(it.since, it.until) for it in task.attendance if it.phase == phase]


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
