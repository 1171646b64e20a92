"""The solver benchmark's tables, written between their marks in the page, and its plot."""

import csv
import re
import statistics

PLANTS = {"plant-200": 10, "plant-1000": 10, "plant-1000-full": 10, "plant-10000": 30}
"""With the seconds of the longest run."""

_NAMES = {"search": "replan", "pyjobshop": "PyJobShop", "rule": "Rule"}
_FJSP_COLUMNS = [("search", 0.1), ("search", 1), ("search", 10), ("pyjobshop", 1), ("pyjobshop", 10), ("rule", 0)]


def table(head, rows):
    lines = [head, ["---"] + ["--:"] * (len(head) - 1), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def number(value):
    return "no plan" if value is None else f"{value:,.2f}".removesuffix(".00")


def title(method, seconds):
    return f"{_NAMES[method]} {seconds:g} s" if seconds else _NAMES[method]


def _gaps(done, best, method, seconds):
    """In per cent, for the instances that got a plan."""
    values = {name: done["fjsp", name, method, seconds]["value"] for name in best}
    return [100 * (value / best[name] - 1) for name, value in values.items() if value is not None]


def _fjsp(done, best):
    rows = [
        [name, number(best[name]), *(number(done["fjsp", name, *column]["value"]) for column in _FJSP_COLUMNS)]
        for name in best
    ]
    gaps = [_gaps(done, best, *column) for column in _FJSP_COLUMNS]
    rows.append(["**Mean gap**", "", *(f"**{statistics.mean(column):.2f} %**" for column in gaps)])
    rows.append(["Instances with a plan", "", *(str(len(column)) for column in gaps)])
    return table(["Instance", "Best known", *(title(*column) for column in _FJSP_COLUMNS)], rows)


def _plants(done):
    rows = []
    for name, longest in PLANTS.items():
        columns = [("rule", 0), ("pyjobshop", 10), ("search", 0.1), ("search", 1), ("search", longest)]
        runs = [done.get(("plants", name, *column)) for column in columns]
        share = f"{100 * runs[-1]['value'] / runs[0]['value']:.0f} %"
        rows.append([name, *(number(run["value"]) if run else "not run" for run in runs), share])
    return table(["Shop", "Rule", "PyJobShop 10 s", "replan 0.1 s", "1 s", "10 s (30 s)", "Of the rule"], rows)


def _growth(done):
    rows = [
        [key[1], f"{1000 * run['first']:.0f} ms", f"{run['added_mb']:.0f} MB", f"{run['peak_mb']:.0f} MB"]
        for key, run in done.items()
        if key[0] == "growth"
    ]
    return table(["Shop", "First plan", "Memory added", "Peak of the process"], rows)


def _starts(done):
    run = done["start", "kernels", "compile", 0]
    return table(["Start", "Seconds"], [["The first", f"{run['first']:.1f}"], ["A later one", f"{run['later']:.1f}"]])


def _plot(done, best, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for method, colour in (("search", "#1f5fa8"), ("pyjobshop", "#c2571a")):
        budgets = sorted({key[3] for key in done if key[0] == "fjsp" and key[2] == method})
        gaps = [statistics.mean(_gaps(done, best, method, seconds)) for seconds in budgets]
        axes.plot(budgets, gaps, "o-", color=colour, label=_NAMES[method])
        for seconds, gap in zip(budgets, gaps, strict=True):
            axes.annotate(f"{gap:.2f} %", (seconds, gap), (0, -15), textcoords="offset points", ha="center")
    axes.axhline(statistics.mean(_gaps(done, best, "rule", 0)), color="grey", linestyle="--", label=_NAMES["rule"])
    axes.set(xscale="log", yscale="log", xlabel="Search time, s", ylabel="Mean gap to the best known, %")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.margins(0.08, 0.12)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower left")
    figure.savefig(path, dpi=110)


def write_report(done, data, page):
    with (data / "fjsp/bounds.csv").open() as file:
        best = {row["instance"]: int(row["best_known"]) for row in csv.DictReader(file)}
    tables = {"fjsp": _fjsp(done, best), "plants": _plants(done)}
    tables |= {"growth": _growth(done), "start": _starts(done)}
    fill_in(page, tables)
    _plot(done, best, page.with_suffix(".png"))
    print(f"Wrote {page} and its plot.")


def fill_in(page, tables):
    text = page.read_text() if page.exists() else "".join(f"<!-- {name} -->\n<!-- end -->\n" for name in tables)
    for name, lines in tables.items():
        text = re.sub(rf"(<!-- {name} -->\n).*?(<!-- end -->)", rf"\1\n{lines}\n\n\2", text, flags=re.DOTALL)
    page.write_text(text)
