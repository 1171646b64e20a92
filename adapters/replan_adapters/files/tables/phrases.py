"""What a header that is no usual name says, word by word. A system's own headers belong in its mapping instead."""

import re
from functools import lru_cache

from replan_adapters.files.tables.titles import phrase


def _any(listed: str) -> str:
    return f"(?:{listed.replace(', ', '|')})"


_ID = _any("id, no, nr, num, number, code, ref, name, 号, 编号, 编码, 代码, 名称")
_PLANNED = _any(
    "planned, plan, target, standard, std, est, estimated, expected, required, req, requested, scheduled, sched, "
    "default, nominal, ideal, base, 计划, 标准, 额定, 定额, 预计, 要求, 理论"
)
_QUANTITY = _any("quantity, qty, units, pieces, pcs, 数量, 数, 量")
_ORDER = _any(
    "order, ordered, work order, wo, mo, job, production, prod, demand, 订单, 工单, 生产, 需求, 订货, 排产, 任务"
)
_DONE = _any(
    "completed?, done, finished, produced, made, delivered, shipped, good, "
    "已?完成, 已?完工, 已生产, 已?入库, 已交货?, 合格, 良品"
)
_LEFT = _any("remaining, open, outstanding, balance, left, to go, 剩余, 未完成, 未完工, 待生产, 未交, 欠")
_DATE = _any("date, dt, datetime, date time, time, at, by, on, day, ts, 日期, 时间, 日")
_OPERATION = _any("operation, oper, op, step, task, process, routing, route, stage, activity, 工序, 工步, 工艺")
_TIME = _any("time, duration, 时间, 工时, 时长")
_RUN = _any(
    "run, cycle, processing, process, proc, machining, machine, operation, op, task, unit, 加工, 单件, 机器, 作业"
)
_SETUP = _any("setup, set up, prep, preparation, 准备, 调机, 准结")
_UNIT = _any("unit, units, uom, unit of measure, 单位")
_MACHINE = _any("machine, work ?cent(?:er|re), wc, work ?station, resource, equipment, 设备, 工作站, 工作中心")

_PHRASES: dict[str, tuple[str, ...]] = {
    "order": (f"(?:(?:work|production|prod|manufacturing|mfg|shop) ?order|order|job|wo|mo|生产工单|制令单) ?{_ID}?",),
    "product": (f"(?:product|part|item|material|sku|article|产品物料|成品|存货) ?{_ID}",),
    "machine": (
        f"(?:(?:assigned|primary|default|required|eligible|allowed|compatible) )?{_MACHINE}s? ?{_ID}?s?",
        f"(?:required )?{_MACHINE} (?:type|group)(?: required| id)?",
    ),
    "operation": (
        f"{_OPERATION} ?(?:name|description|desc|名称|内容)",
        "(?:op|task|process) (?:id|code)|task|activity",
    ),
    "step": (
        f"(?:{_OPERATION} ?)?(?:sequence|seq|step|顺序号?) ?(?:no|nr|num|number|order|index|id)?",
        f"{_OPERATION} (?:order|index|idx|position|no|num|number)",
    ),
    "time": (f"(?:{_PLANNED} ?)*(?:{_RUN} ?)*{_TIME}(?: {_PLANNED})?|(?:{_PLANNED} )*(?:{_RUN}|runtime)|{_PLANNED}",),
    "setup": (f"(?:{_PLANNED} ?)*{_SETUP} ?{_TIME}?(?: {_PLANNED})?",),
    "total_time": (f"total (?:{_RUN} )?{_TIME}|总工时",),
    "base_quantity": (f"(?:base|basis|基本|基准) ?{_QUANTITY}|per {_QUANTITY}|per",),
    "unit": (f"(?:{_TIME} ?)?{_UNIT}",),
    "run_unit": (f"{_RUN} ?{_TIME}? ?{_UNIT}",),
    "setup_unit": (f"{_SETUP} ?{_TIME}? ?{_UNIT}",),
    "routing": ("(?:routing|route|工艺路线|路线|工艺) ?(?:id|no|number|code|编号|编码)|routing|route|工艺路线",),
    "quantity": (
        f"(?:(?:{_PLANNED}|{_ORDER}|total) ?)*{_QUANTITY}(?: (?:{_PLANNED}|{_ORDER}|to (?:produce|make|build)))?",
        "demand|ordered",
        "amount",
    ),
    "done": (f"{_DONE} ?{_QUANTITY}?|{_QUANTITY} {_DONE}",),
    "remaining": (f"{_LEFT} ?{_QUANTITY}|{_QUANTITY} {_LEFT}|remaining",),
    "quantity_unit": (f"(?:(?:base|order|stock|{_QUANTITY}|计量|基本) ?)?(?:unit|uom|unit of measure|单位)",),
    "closed": ("(?:is |是否)?(?:closed|cancell?ed|deleted|completed?|done|finished|已?完成|已?完工|已?关闭|已?结案)",),
    "due": (
        f"(?:(?:{_PLANNED}|{_ORDER}|customer|客户) ?)*(?:due|deadline|交期) ?{_DATE}?|date due",
        f"(?:(?:{_PLANNED}|customer|客户) ?)*"
        f"(?:promised?|need(?:ed)?|required|requested|target|delivery|交货|交付) ?{_DATE}"
        "|date (?:required|needed|promised)|promised (?:delivery|ship) date",
        f"(?:{_PLANNED} ?)+(?:finish|end|completion|ship|结束|完工|完成) ?{_DATE}?",
    ),
    "release": (f"(?:earliest start|release|ready|arrival) ?{_DATE}?",),
    "priority": (f"(?:{_ORDER} ?)?(?:priority|优先级) ?(?:level|class|code|别)?",),
    "status": (f"(?:(?:{_ORDER}|{_OPERATION}|{_MACHINE}|current|单据) ?)?(?:status|state|状态)",),
    "line": ("(?:order )?line(?: no| number)?|行号",),
    "count": ("(?:number|num|no|nr|n)(?: of)? machines|machines? count|parallel machines|台数|设备数量",),
}
"""Each must be the header's whole subject. The likelier phrase of a field comes first."""

_HINTS = {
    "quantity": r"q(uanti)?ty|quantit|cantidad|menge|anzahl|st[üu]e?ck|\b(pcs|pieces|units|volume|demand)\b"
    r"|数$|(?<![重质])量",
    "done": rf"\b(?:{_DONE}|{_LEFT}|confirmed|received|progress)\b|geliefert|fertig|完成|完工|剩余|已|进度",
    "due": r"\b(due|deadline|promised?|need(ed)?|deliver(y)?|eta|etd)\b"
    r"|termin\b|f[äa]e?llig|liefer|交期|交货|交付|截止",
    "step": r"seq|\b(step|order|pos|position|index|rank|predecessors?|previous|next|after)\b|folge|顺序|序号|紧前|前序",
    "status": r"stat(us|e|ut)\b|\b(closed|cancell?ed|deleted|deletion|hold|obsolete|inactive)\b|状态|关闭|取消|作废",
    "priority": r"prio|urgen|\brush\b|优先|紧急|加急",
    "time": r"time\b|duration|zeit|dauer|\b(hours?|hrs?|mins?|minutes?|secs?|seconds?)\b|时间|工时|时长|节拍",
    "setup": rf"\b{_SETUP}\b|changeover|cleanup|r[üu]e?st|准备|调机",
    "version": r"\b(version|revision|rev|alternative|alt|variant|counter)\b|版本",
    "money": r"price|cost|currency|\b(value|total|net|tax|vat|revenue|discount|usd|eur|cny)\b|[$€£¥]|价|金额|币",
    "name": rf"\b(?:{_ID}|description|desc)\b|名称|编号|编码|描述|bezeichnung",
    "aside": r"price|cost|currency|\b(amount|(?<!standard )(?<!std )value|revenue|margin|discount|tax|vat|usd|eur|cny"
    r"|wage|hour(ly)? rate|customer|client|plant|site|phone|zip|country|drawing|row|year|remarks?|notes?|comments?"
    r"|c?nc|program(me)?|department|dept|account|bin|shelf|location|page|pressure"
    r"|weight|length|width|height|diameter|thickness|temperature|power|energy|kw|kwh|mm|rpm"
    r"|scrap|rejected|defect|(?<!confirmed )yield|stock|hand|min(imum)? (batch|lot|order)"
    r"|operators?|workers?|crew|manpower|skill|labou?r|queue|lead"
    r"|created|creation|entered|modified|updated|changed|posting|order date|date ordered|valid|effective)\b"
    r"|价|金额|成本|费|客户|图号|备注|说明|重量|长度|宽度|厚度|直径|报废|废品|不良|库存|人数|人工"
    r"|创建|录入|更新|修改|下单|订单日期|单据日期",
    "customer": r"customer|client|客户",
    "start": r"\b(start|starting|begin)\b|开始|开工",
    "past": r"\bactual\b|实际",
}
"""Each may stand anywhere in a header. What is `aside` has no bearing on a plan."""


@lru_cache(maxsize=4096)
def fields_for(text: str) -> dict[str, int]:
    """Each field that the header may stand for, with the place of its phrase."""
    said = phrase(text)
    if text.startswith("#"):
        return {}
    if said.is_rate:
        plain = re.fullmatch(
            f"(?:(?:{_PLANNED}|{_RUN}|production|rate|speed|output|capacity|产能|产量) ?)*", said.subject
        )
        return {"rate": 0} if plain else {}
    found = {
        field: rank
        for field, phrases in _PHRASES.items()
        for rank, pattern in reversed(list(enumerate(phrases)))
        if re.fullmatch(pattern, said.subject)
    }
    if not said.subject and said.unit and said.pieces:
        found["time"] = 0
    if not (said.unit or said.pieces or re.search(_TIME, said.subject)):
        found.pop("time", None)
    if said.pieces == 0:
        # A batch may be so many pieces, and the time of an order would count again for each of its lots.
        if "time" in found and re.search(r"\bper (lot|批)", said.words):
            return {"time_per_lot": 0}
        return {field: rank for field, rank in found.items() if field == "setup"}
    if said.pieces:
        return {field: rank for field, rank in found.items() if field == "time"}
    return {field: rank for field, rank in found.items() if not said.unit or field in _TIMED}


_TIMED = ("time", "setup", "total_time", "due", "release")


@lru_cache(maxsize=4096)
def hints_in(text: str) -> frozenset[str]:
    hints = frozenset(hint for hint, pattern in _HINTS.items() if re.search(pattern, phrase(text).words))
    return hints | {"money", "aside"} if re.search("[$€£¥]", text) else hints
