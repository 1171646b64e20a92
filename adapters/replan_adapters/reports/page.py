"""The report: one HTML file that needs nothing else."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from xml.etree.ElementTree import Element, tostring

from replan_adapters.reports.charts import convergence, scatter
from replan_adapters.reports.gantt import AXIS_HEIGHT, COLOURS, Gantt
from replan_adapters.reports.markup import Content, asset, tag
from replan_adapters.reports.result import SolveResult
from replan_adapters.reports.summary import bound_note, choice, contents, counted, judgements, loads_note, value_text
from replan_adapters.reports.view import MachineUse, OperatorUse, OrderResult, PlanView
from replan_solver import Shop
from replan_solver.evaluation.measures import COUNTS_AND_SHARES, units
from replan_solver.solving import Front

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_MOST_SCATTERS = 6
_USES = ("work", "setup", "idle")


def report_page(result: SolveResult) -> bytes:
    shop, view = result.shop, result.view
    gantt, title = Gantt(view), f"Plan for {shop.name}" if shop.name else "Plan"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", title),
        tag("style", asset("report.css"), asset("gantt.css"), _zoom_rules(gantt.zooms)),
    )
    body = tag(
        "body",
        tag("h1", title),
        _overview(result),
        _gantt(gantt),
        _front(shop, result.front) if result.front else None,
        _machines(view),
        _operators(view) if view.operators else None,
        _orders(view),
        _convergence(result),
        tag("script", asset("report.js")),
    )
    return f"<!doctype html>\n{tostring(tag('html', head, body, lang='en'), 'unicode', method='html')}\n".encode()


def _words(measure: str) -> str:
    return measure.replace("_", " ")


def _heading(shop: Shop, measure: str) -> str:
    return _words(measure).capitalize() + ("" if measure in COUNTS_AND_SHARES else f" ({shop.time_unit})")


def _overview(result: SolveResult) -> Iterator[Element]:
    shop, solution, view = result.shop, result.solution, result.view
    proof = ", and proven best" if solution.proven else ""
    period = f" From {view.when(0)} to {view.when(view.end)}, {view.timeline.zone}." if shop.start else ""
    made = f"Found by the method {result.method} in {result.seconds:.1f} s{proof}."
    yield tag("p", f"{contents(shop)}, {counted(len(view.tasks), 'task')}.{period} {made}")
    leading = dict.fromkeys((*(shop.ahp.measures if shop.ahp else ()), *shop.objective, "makespan"))
    cards = [
        tag(
            "div",
            _words(name).capitalize(),
            tag("b", value_text(shop, name, solution.measures[name])),
            bound_note(solution) if name == "makespan" else None,
            class_="card",
        )
        for name in leading
    ]
    late = tag("b", f"{len(solution.late):,} of {len(shop.orders):,}")
    yield tag(
        "div", cards, tag("div", "Late orders", late, class_="card bad" if solution.late else "card"), class_="cards"
    )
    others = (name for name in solution.measures if name not in leading)
    yield tag("p", " · ".join(f"{_words(name)} {value_text(shop, name, solution.measures[name])}" for name in others))
    if shop.ahp:
        yield tag("p", judgements(shop.ahp))
        if warning := shop.ahp.warning():
            yield tag("p", f"Warning: {warning}.", class_="warning")


def _zoom_rules(zooms: Sequence[int]) -> str:
    shown = [f'#track[data-zoom="{zoom}"] .at-{zoom}' for zoom in zooms]
    shown += [f'#track[data-zoom="{zoom}"] .from-{least}' for zoom in zooms for least in zooms if least <= zoom]
    return f"{', '.join(shown)} {{ display: inline; }}"


def _gantt(gantt: Gantt) -> Iterator[Element]:
    yield tag("h2", "Gantt chart")
    buttons = [tag("button", f"{zoom}×", data_zoom=zoom, aria_pressed=str(zoom == 1).lower()) for zoom in gantt.zooms]
    hint = tag("span", "Point at a task for its details. Click it to follow its order.")
    yield tag("div", tag("span", "Zoom"), buttons, hint, class_="controls")
    names = tag("svg", gantt.names(), width=gantt.names_width, height=gantt.height, class_="left")
    chart = tag("svg", gantt.chart(), height=gantt.height, role="img", aria_label="Tasks by machine and time")
    unit = tag("svg", gantt.unit(), width=gantt.names_width, height=AXIS_HEIGHT, class_="top left")
    axis = tag("svg", gantt.axis(), height=AXIS_HEIGHT, class_="top")
    grid = tag("div", unit, axis, names, chart, style=f"--names:{gantt.names_width}px")
    yield tag("div", grid, id="track", class_="gantt", data_zoom=1, tabindex=0)
    yield tag("svg", gantt.legend(), width=1000, height=18, class_="gantt legend")


def _table(name: str, words: Sequence[Content], numbers: Sequence[Content], rows: Iterable[Element]) -> Element:
    head = tag("tr", (tag("th", text) for text in words), (tag("th", text, class_="number") for text in numbers))
    return tag("div", tag("table", tag("thead", head), tag("tbody", rows), id=name), class_="scroll")


def _numbers(*values: float | str) -> list[Element]:
    return [tag("td", value if isinstance(value, str) else f"{value:,}", class_="number") for value in values]


def _use_bar(times: Sequence[int], longest: int) -> Element:
    parts = zip(_USES, times, strict=True)
    bars = (tag("span", class_=f"use-{part}", style=f"width:{time / longest:.2%}") for part, time in parts)
    return tag("td", tag("div", bars, class_="use"))


def _use_headings(shop: Shop) -> list[Content]:
    return [[tag("span", class_=f"swatch use-{part}"), f"{part.capitalize()} ({shop.time_unit})"] for part in _USES]


def _machines(view: PlanView) -> Iterator[Element]:
    longest = max([1, *(use.work + use.setup + use.idle for use in view.machines)])

    def row(use: MachineUse) -> Element:
        times, machine = (use.work, use.setup, use.idle), use.machine
        cells = [_use_bar(times, longest), *_numbers(*map(units, times))]
        if machine.unlimited:
            cells = [tag("td", "any number of tasks at once"), *_numbers("", units(use.setup), "")]
        tasks = f"{use.tasks:,} in {loads_note(use)}" if machine.batch_size and use.tasks else use.tasks
        return tag("tr", tag("td", machine.id), cells, _numbers(tasks, use.tool_changes))

    yield tag("h2", "Machines")
    note = "Setup includes tool changes. Idle is open time between a machine's first task and its last."
    yield tag("p", note, " An oven's load counts once." * bool(view.ovens))
    numbers = [*_use_headings(view.shop), "Tasks", "Tool changes"]
    yield _table("machines", ["Machine", "Time"], numbers, map(row, view.machines))


def _operators(view: PlanView) -> Iterator[Element]:
    times = [(use.time("work"), use.time("setup"), use.idle) for use in view.operators]
    longest, numbers = max(1, *map(sum, times)), {order: number for number, order in enumerate(view.orders)}
    point = "" if view.shop.start else f" ({view.shop.time_unit})"

    def listed(index: int, use: OperatorUse) -> Element:
        rows = (
            tag(
                "tr",
                (tag("td", cell) for cell in (task.machine, it.phase, task.order, task.operation)),
                _numbers(task.lot, task.quantity, view.when(it.since), view.when(it.until)),
                data_order=numbers[task.order],
            )
            for it, task in use.stretches
        )
        words, tasks = ["Machine", "Phase", "Order", "Operation"], len({task.key for _, task in use.stretches})
        table = _table(f"operator-{index}", words, ["Lot", "Pieces", f"From{point}", f"To{point}"], rows)
        return tag("details", tag("summary", f"{use.operator.id}: {counted(tasks, 'task')}"), table)

    yield tag("h2", "Operators")
    rows = (
        tag("tr", tag("td", it.id), tag("td", ", ".join(it.skills)), _use_bar(own, longest), _numbers(*map(units, own)))
        for it, own in zip(view.shop.operators, times, strict=True)
    )
    yield _table("operators", ["Operator", "Skills", "Time"], _use_headings(view.shop), rows)
    yield tag("h3", "Each operator's list")
    yield from (listed(index, use) for index, use in enumerate(view.operators) if use.stretches)


def _orders(view: PlanView) -> Iterator[Element]:
    def row(number: int, result: OrderResult) -> Element:
        order, lots = result.order, " + ".join(f"{size:,}" for size in result.lots)
        swatch = tag("span", class_="swatch", style=f"background:{COLOURS[number % len(COLOURS)]}")
        cells = [order.product, order.priority, lots, *[", ".join(result.needs)] * view.has_needs]
        words = [tag("td", swatch, order.id), *(tag("td", cell) for cell in cells)]
        times = _numbers(
            order.quantity, "" if result.due is None else view.when(result.due), view.when(result.complete)
        )
        late = tag("td", f"{units(result.late):,}" if result.late else "", class_="number bad")
        weighted = _numbers(f"{result.weight:g}", units(result.late * result.weight) or "") if view.has_weights else ()
        return tag("tr", words, times, late, weighted, data_order=number)

    def harm(entry: tuple[int, OrderResult]) -> tuple[float, int]:
        return -entry[1].late * entry[1].weight * view.has_weights, -entry[1].late

    yield tag("h2", "Orders and their lots")
    yield tag("p", f"{counted(len(view.orders), 'order')}, any late ones first. Click one to find it in the chart.")
    unit = f" ({view.shop.time_unit})"
    point = "" if view.shop.start else unit
    rows = (row(*entry) for entry in sorted(enumerate(view.orders.values()), key=harm))
    numbers = [
        "Pieces",
        f"Due{point}",
        f"Complete{point}",
        f"Late by{unit}",
        *["Weight", "Weighted"] * view.has_weights,
    ]
    yield _table("orders", ["Order", "Product", "Priority", "Lot sizes", *["Needs"] * view.has_needs], numbers, rows)


def _front(shop: Shop, front: Front) -> Iterator[Element]:
    names, measures = front.measures, [solution.measures for solution in front.solutions]
    notes = [
        "\n".join([f"Plan {index}", *(f"{_words(name)} {value_text(shop, name, plan[name])}" for name in names)])
        for index, plan in enumerate(measures)
    ]
    yield tag("h2", "Front")
    yield tag("p", f"{choice(shop, front)}. It is marked in orange, and the rest of this page shows it.")
    charts = (
        scatter((_heading(shop, x), _heading(shop, y)), [(plan[x], plan[y]) for plan in measures], notes, front.chosen)
        for x, y in list(combinations(names, 2))[:_MOST_SCATTERS]
    )
    yield tag("div", charts, class_="charts", id="front")
    rows = (
        tag(
            "tr",
            tag("td", f"{index} (chosen)" if index == front.chosen else str(index)),
            _numbers(*(f"{plan[name]:.4f}" if name == "quality" else plan[name] for name in names)),
            class_="chosen" if index == front.chosen else None,
        )
        for index, plan in enumerate(measures)
    )
    yield tag(
        "details", tag("summary", "All plans"), _table("plans", ["Plan"], [_heading(shop, n) for n in names], rows)
    )


def _convergence(result: SolveResult) -> Iterator[Element]:
    if not result.progress:
        return
    shop = result.shop
    yield tag("h2", "Convergence")
    subject = (
        "The best plan by the shop's objective, in the first search for the front"
        if result.front
        else "The best plan so far"
    )
    yield tag("p", f"{subject}. One measure may worsen when one that counts for more improves.")
    charts = (
        convergence(
            _heading(shop, name),
            [(seconds, measures[name]) for seconds, measures in result.progress],
            2 * result.progress[-1][0] if result.front else result.seconds,
            result.solution.bound if name == "makespan" else None,
        )
        for name in result.progress[0][1]
    )
    yield tag("div", charts, class_="charts", id="convergence")
