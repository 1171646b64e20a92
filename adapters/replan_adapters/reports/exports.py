"""The forms in which a result can be written, by the ending of a file's name."""

from collections.abc import Callable

from replan_adapters.files.plans import plan_json
from replan_adapters.reports.gantt import Gantt
from replan_adapters.reports.page import report_page
from replan_adapters.reports.result import SolveResult
from replan_adapters.reports.sheets import plan_csv, plan_workbook

Export = Callable[[SolveResult], bytes]


def result_json(result: SolveResult) -> bytes:
    if result.front is None:
        return plan_json(result.solution.document)
    plans = b",\n".join(plan_json(solution.document).rstrip() for solution in result.front.solutions)
    return b'{"chosen": %d,\n "plans": [\n%b\n]}\n' % (result.front.chosen, plans)


EXPORTS: dict[str, Export] = {
    ".json": result_json,
    ".csv": plan_csv,
    ".xlsx": plan_workbook,
    ".svg": lambda result: Gantt(result.view).picture(),
    ".html": report_page,
}
