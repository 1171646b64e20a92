"""Small charts of measures: how they fell during the search, and how they trade on the front."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from replan_adapters.reports.axes import round_numbers
from replan_adapters.reports.markup import Content, tag

_WIDTH, _HEIGHT = 380, 240
_LEFT, _RIGHT, _TOP, _BOTTOM = 64, 366, 10, 196


class Axis(NamedTuple):
    title: str
    low: float
    high: float
    marks: list[tuple[float, str]]

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def _axis(title: str, values: Iterable[float]) -> Axis:
    low, *_, high = sorted([*values] * 2)
    margin = (high - low) * 0.06 or max(abs(high) * 0.05, 0.01 if 0 < high < 1 else 1)
    numbers = round_numbers(max(0, low - margin), high + margin, 5)
    return Axis(title, low - margin, high + margin, [(at, f"{at:,.10g}") for at in numbers])


def _place(across: Axis, up: Axis, x: float, y: float) -> tuple[float, float]:
    return _LEFT + across.share(x) * (_RIGHT - _LEFT), _BOTTOM - up.share(y) * (_BOTTOM - _TOP)


def _chart(across: Axis, up: Axis, *content: Content) -> Element:
    grid = []
    for at, label in across.marks:
        x, _ = _place(across, up, at, up.low)
        grid += [tag("line", x1=x, x2=x, y1=_TOP, y2=_BOTTOM), tag("text", label, x=x, y=_BOTTOM + 15, class_="mid")]
    for at, label in up.marks:
        _, y = _place(across, up, across.low, at)
        grid += [tag("line", x1=_LEFT, x2=_RIGHT, y1=y, y2=y), tag("text", label, x=_LEFT - 6, y=y + 4, class_="end")]
    title = tag("text", across.title, x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 8, class_="mid")
    label = f"{up.title} over {across.title}"
    svg = tag(
        "svg",
        tag("g", grid, title, class_="grid"),
        content,
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        aria_label=label,
    )
    return tag("figure", tag("figcaption", up.title), svg, class_="chart")


def convergence(title: str, steps: Sequence[tuple[float, float]], seconds: float, bound: float | None) -> Element:
    """`steps` are seconds and values. Time is on a log scale, since most is gained at the very beginning."""
    moments = [math.log10(max(at, 1e-3)) for at, _ in steps]
    first = math.floor(moments[0])
    last = max(first + 1, moments[-1], math.log10(max(seconds, 1e-3)))
    across = Axis("seconds", first, last, [(power, f"{10**power:,g}") for power in range(first, int(last // 1) + 1)])
    up = _axis(title, [*(value for _, value in steps), *([bound] if bound else [])])
    points = [_place(across, up, at, value) for at, (_, value) in zip(moments, steps, strict=True)]
    path = "M{:.1f} {:.1f}".format(*points[0]) + "".join(f"H{x:.1f}V{y:.1f}" for x, y in points[1:]) + f"H{_RIGHT}"
    marks = [tag("path", d=path, class_="curve")]
    if bound:
        _, y = _place(across, up, first, bound)
        marks += [
            tag("line", x1=_LEFT, x2=_RIGHT, y1=y, y2=y, class_="bound"),
            tag("text", "lower bound", x=_LEFT + 4, y=y - 4),
        ]
    return _chart(across, up, marks)


def scatter(
    titles: tuple[str, str], points: Sequence[tuple[float, float]], notes: Sequence[str], chosen: int
) -> Element:
    across, up = (_axis(title, column) for title, column in zip(titles, zip(*points, strict=True), strict=True))
    dots = []
    for index in sorted(range(len(points)), key=lambda index: index == chosen):
        x, y = _place(across, up, *points[index])
        kind, radius = ("chosen", 6) if index == chosen else ("dot", 3.5)
        dots.append(tag("circle", tag("title", notes[index]), cx=x, cy=y, r=radius, class_=kind))
    return _chart(across, up, dots)
