"""The tables, their fields and their usual names. Letter case, spaces and punctuation do not count."""

import re
import unicodedata
from typing import Literal, NamedTuple

Kind = Literal[
    "name", "names", "whole", "share", "duration", "point", "due", "moment", "day", "clock", "pauses", "days",
    "flag", "priority", "pins", "unit", "closure", "number", "rate", "status", "time_unit", "packing", "ordinal",
    "needs", "amounts",
]  # fmt: skip


def folded(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text[:200]).casefold())


def words(listed: str) -> frozenset[str]:
    return frozenset(map(folded, listed.split(","))) - {""}


def meanings(**listed: str) -> dict[str, str]:
    return {word: meaning for meaning, synonyms in listed.items() for word in words(f"{meaning},{synonyms}")}


class Column(NamedTuple):
    key: str
    kind: Kind
    ranks: dict[str, int]
    """A header of a higher rank counts only where none of a lower one stands."""
    chinese: str
    required: bool

    @property
    def english(self) -> str:
        return self.key.replace("_", " ")


def _column(key: str, kind: Kind, usual: str, loose: str = "", *, required: bool = False) -> Column:
    """`usual` begins with the Chinese name. Semicolons in `loose` set apart ever looser names."""
    ranks: dict[str, int] = {}
    for rank, listed in enumerate([f"{key},{usual.partition(',')[0]}", usual, *loose.split(";")]):
        ranks = dict.fromkeys(words(listed), rank) | ranks
    return Column(key, kind, ranks, usual.partition(",")[0], required)


def _exported(key: str, kind: Kind, chinese: str) -> Column:
    """A field of exports. Its name alone says too little, so it takes a mapping, or a phrase and values that fit."""
    return Column(key, kind, {}, chinese, False)


def _numbered(english: str, chinese: str) -> str:
    """The names of a column of ids, from those of the thing."""
    names = [noun + end for noun in chinese.split(",") for end in ("", "号", "编号", "编码", "代码", "代号", "id")]
    names += [noun + end for noun in english.split(",") for end in ("", "id", "no", "nr", "number", "code")]
    return ",".join(names)


_ID = "id,code,编号,编码,代码;name,名称;no,number"
_MACHINE = _numbered("machine,equipment,resource", "设备,机器,机床,机台,资源") + ",machines"
_STATION = "machine name,设备名称,机器名称,机床名称," + _numbered("station,workstation", "工位")
_CENTRE = _numbered("work center,work centre", "工作中心")
_GROUP = "设备组,group,groups,machine group,machine groups,组,组别,分组,机器组,机床组,设备类型,设备类别"
_ON = f"{_MACHINE},可用设备,可选设备,加工设备,machine or group,eligible machines,on"
_ON_LOOSELY = f"{_STATION};{_GROUP},{_CENTRE}"
_PRODUCT = _numbered("product,part,item,article", "产品,零件,工件,物料") + ",sku,料号,品号"
_PRODUCT_LOOSELY = _numbered("material,drawing", "图") + ";product name,part name,产品名称,零件名称,物料名称,品名,型号"
_CALENDAR = "日历,calendar id,calendar name,工作日历,班制,shift model,shift pattern,shift calendar"
_TOOL_SET = _numbered("tool set", "刀具组,刀具集") + ",tool sets"
_TOOL = _numbered("tool", "刀具,模具,工装") + ",tools,tooling,fixture,mould,mold"
_FROM = "开始,start,start time,begin,begins,since,开始时间,从,起"
_TO = "结束,end,end time,ends,until,finish,结束时间,到,至,止"
_ZONE = "时区,tz"
_TAGS = "标签,tag,rfid,rfid tag,rfid tags,epc,rfid标签,电子标签"
_OPERATOR = _numbered("operator,employee,worker,person", "人员,员工,操作工,操作员") + ",工号"
_OPERATOR_LOOSELY = f"姓名,{_ID}"
_MATERIAL = _numbered("material,item", "物料,材料,原材料,原料")
_STATUS = _exported("status", "status", "状态")
_ROUTING = _exported("routing", "name", "工艺路线")
_UNIT = _exported("unit", "time_unit", "时间单位")

COLUMNS: dict[str, tuple[Column, ...]] = {
    "machines": (
        _column("machine", "name", _MACHINE, f"id,编号;{_STATION};{_ID};{_CENTRE}", required=True),
        _column("groups", "names", _GROUP, f"{_CENTRE},machine type"),
        _column("quality", "share", "合格率,yield,good rate,first pass yield,良率,良品率,质量,质量系数"),
        _column("calendar", "name", _CALENDAR),
        _column("priority_order", "flag", "按优先级排序,优先级顺序"),
        _column("set_up_for", "name", "当前产品族,currently set up for"),
        _column("unlimited", "flag", "不限产能,unlimited capacity,无限产能"),
        _column("batch_size", "whole", "装炉量,oven size,每炉件数"),
        _exported("count", "whole", "台数"),
        _STATUS,
    ),
    "routings": (
        _column("product", "name", _PRODUCT, _PRODUCT_LOOSELY, required=True),
        _column("step", "ordinal", "顺序,step no,step number,sequence,seq,sequence no,position,工序顺序,工序序号,步骤"),
        _column(
            "operation",
            "name",
            "工序,op,operation id,operation code,工序编码,工序代码",
            "operation name,工序名称,process",
        ),
        _column("number", "whole", "工序号,工序编号,operation no,operation number,op no,op number"),
        _column("machine", "names", _ON, _ON_LOOSELY),
        _column(
            "time",
            "duration",
            "单件工时,time per piece,time per unit,piece time,unit time,cycle time,run time,processing time,"
            "process time,machining time,单件时间,加工时间,加工工时,节拍",
            "duration,cycle,run,standard time,operation time,per piece,工时,标准工时,时间",
        ),
        _column("setup", "duration", "准备时间,setup time,准备工时,准结时间,调机时间,调整时间,装夹时间"),
        _column("family", "name", "产品族,product family,part family,setup family,族,系列,产品系列"),
        _column("tool_set", "name", _TOOL_SET, _TOOL),
        _column("transfer", "duration", "转运时间,transfer time,transport,transport time,move time,运输时间,搬运时间"),
        _column("inspection", "flag", "检验工序,is inspection,inspection only,是否检验工序,检验,是否检验"),
        _column("unreported", "flag", "免报工,不报工,无需报工"),
        _column("time_per_lot", "duration", "每批工时,每批时间,固定工时"),
        _column("wait", "duration", "静置时间,wait time,wait after,等待时间"),
        _column("send_ahead", "whole", "转移批量,send ahead quantity,send ahead qty,transfer batch"),
        _column("attend", "name", "值守技能,attended by"),
        _column("attend_setup", "name", "调机技能,setup skill"),
        _column("attend_work", "name", "操作技能,work skill"),
        _column("consumes", "amounts", "单件用料,consumes per piece"),
        _column("recipe", "name", "炉程,oven recipe,配方"),
        _exported("fixed", "flag", "按批计时"),
        _exported("base_quantity", "number", "基本数量"),
        _exported("rate", "rate", "产能"),
        _UNIT,
        _exported("run_unit", "time_unit", "加工时间单位"),
        _exported("setup_unit", "time_unit", "准备时间单位"),
        _exported("transfer_unit", "time_unit", "转运时间单位"),
        _exported("wait_unit", "time_unit", "静置时间单位"),
        _exported("lot_unit", "time_unit", "每批工时单位"),
        _exported("transfer_out", "duration", "转出时间"),
        _exported("sort_key", "number", "排序"),
        _ROUTING,
        _STATUS,
    ),
    "orders": (
        _column(
            "order",
            "name",
            _numbered("order,work order,production order,shop order,job,wo,mo", "订单,工单,生产订单,生产单,任务"),
            f"单号,{_ID}",
            required=True,
        ),
        _column("product", "name", _PRODUCT, _PRODUCT_LOOSELY, required=True),
        _column(
            "quantity",
            "whole",
            "数量,qty,order quantity,order qty,订单数量,计划数量,生产数量",
            "pieces,pcs,件数",
        ),
        _column(
            "release",
            "point",
            "最早开始,release date,release time,earliest start,available from,not before,最早开始时间,投放时间",
            "start,start date,开始时间,开始日期,下达日期,下达时间,到达时间",
        ),
        _column(
            "due",
            "due",
            "交期,due date,due time,due by,due at,deadline,交货期,交货日期,截止日期,截止时间",
            "delivery,delivery date,need date,required date,交付日期,交货时间,需求日期;end date,finish date,完工日期",
        ),
        _column("priority", "priority", "优先级,prio,urgency,优先,优先度,紧急程度"),
        _column("pin", "pins", "指定设备,pins,pinned,fixed machine,指定机器,指定机床"),
        _column("inspect", "flag", "需检验,inspection,needs inspection,检验,是否检验,需要检验"),
        _column("max_lots", "whole", "最多批数,most lots,maximum lots,最大批数,最大分批数", "lots,分批数"),
        _column("lot_multiple", "whole", "批量倍数,lot size multiple,批次倍数", "multiple,倍数"),
        _column("tags", "names", _TAGS),
        # A bare `weight` is more often in kilograms.
        _column("lateness_weight", "number", "拖期权重,tardiness weight"),
        _column("needs", "needs", "前置订单,needs orders,needed orders,前置工单"),
        _exported("done", "number", "完成数量"),
        _exported("remaining", "number", "剩余数量"),
        _exported("quantity_unit", "packing", "计量单位"),
        _exported("closed", "flag", "已关闭"),
        _exported("line", "name", "行号"),
        _ROUTING,
        _STATUS,
    ),
    "products": (
        _column("product", "name", _PRODUCT, f"{_PRODUCT_LOOSELY};{_ID}", required=True),
        _ROUTING._replace(required=True),
        _STATUS,
    ),
    "changeovers": (
        _column("machine", "names", _ON, _ON_LOOSELY),
        _column(
            "from",
            "name",
            "从,from family,from product,previous,before,from to,前,前产品,前产品族,原产品,从到",
            required=True,
        ),
        _column("to", "name", "到,to family,to product,next,after,至,后,后产品,后产品族,新产品", required=True),
        _column(
            "time",
            "duration",
            "换型时间,changeover,changeover time,setup,setup time,duration,时间,切换时间,换产时间,换线时间,换模时间",
            required=True,
        ),
        _UNIT,
    ),
    "tool_sets": (
        _column("tool_set", "name", _TOOL_SET, f"{_TOOL};{_ID}", required=True),
        _column("copies", "whole", "套数,count,quantity,qty,数量,份数"),
    ),
    "operators": (
        _column("operator", "name", _OPERATOR, _OPERATOR_LOOSELY, required=True),
        _column("skills", "names", "技能,skill,qualifications,工种"),
        _column("calendar", "name", _CALENDAR),
        _column("tags", "names", f"工牌,badge,badges,{_TAGS}"),
        _STATUS,
    ),
    "absences": (
        _column("operator", "names", _OPERATOR, "姓名,name", required=True),
        _column("from", "point", _FROM, required=True),
        _column("to", "point", _TO, required=True),
    ),
    "materials": (
        _column("material", "name", _MATERIAL, _ID, required=True),
        _column("stock", "number", "库存,in stock,on hand,库存数量,现存量", "quantity,qty,数量", required=True),
    ),
    "receipts": (
        _column("material", "name", _MATERIAL, required=True),
        _column("time", "point", "到货时间,arrival,expected,delivery date,到货日期", "date,日期", required=True),
        _column("quantity", "number", "数量,qty,到货数量", required=True),
        _column("receipt", "name", "到货单号,receipt id,receipt no", "id,编号"),
        _STATUS,
    ),
    "shifts": (
        _column("calendar", "name", _CALENDAR),
        _column("shift", "name", "班次,shift name,班次名称", "name,名称"),
        _column("days", "days", "星期,day,weekdays,working days,工作日", required=True),
        _column("from", "clock", f"{_FROM},上班时间", required=True),
        _column("to", "clock", f"{_TO},下班时间", required=True),
        _column("breaks", "pauses", "休息,break,休息时间"),
        _column("time_zone", "name", _ZONE),
    ),
    "holidays": (
        _column("calendar", "names", _CALENDAR),
        _column("date", "day", "日期,day,from,start date,first day,开始日期", "holiday,节假日", required=True),
        _column("to", "day", f"{_TO},end date,last day,结束日期"),
    ),
    "overtime": (
        _column("calendar", "names", _CALENDAR),
        _column("from", "point", _FROM, required=True),
        _column("to", "point", _TO, required=True),
    ),
    "downtime": (
        _column("machine", "names", _ON, _ON_LOOSELY, required=True),
        _column("from", "point", _FROM, required=True),
        _column("to", "point", _TO, required=True),
        _column("kind", "closure", "方式"),
    ),
    "settings": (
        _column("setting", "name", "设置,key,name,parameter,option,设置项,参数,项目,名称", required=True),
        _column("value", "name", "值,设置值,参数值,取值", required=True),
    ),
}

ORDER_FIELDS = (
    "quantity",
    "release",
    "due",
    "priority",
    "done",
    "remaining",
    "quantity_unit",
    "lateness_weight",
    "needs",
)
"""Those that a table of jobs, which has a row for each operation of each order, may have too."""
COLUMNS["jobs"] = (
    COLUMNS["orders"][0]._replace(ranks={name: rank for name, rank in COLUMNS["orders"][0].ranks.items() if rank < 2}),
    *(column._replace(required=False) for column in COLUMNS["routings"]),
    *(column for column in COLUMNS["orders"] if column.key in ORDER_FIELDS),
    _exported("total_time", "duration", "总工时"),
)

SETTINGS = (
    _column("name", "name", "名称,shop,shop name,车间,车间名称"),
    _column("time_unit", "unit", "时间单位,unit,单位"),
    _column("time_zone", "name", _ZONE),
    _column("start", "moment", "开始时间,start time,start date,开始,起始时间"),
    _column("due_time", "clock", "交期时刻,due time of day,交期时间,交货时刻,交货时间,截止时刻,截止时间"),
    _column("objective", "names", "目标,objectives,优化目标"),
    _column("setup_needs_part", "flag", "准备需工件到位"),
    _column("tool_change_time", "duration", "换刀时间,tool change"),
    _column("changers", "whole", "换刀装置数,tool changers,tool change changers,换刀人数"),
    _column("encoding", "name", "编码,charset,code page,字符编码"),
    _column("date_order", "name", "日期顺序,dates,date format,日期格式"),
    _column("decimal_mark", "name", "小数点,decimal,decimal separator"),
)

TABLE_NAMES = {
    "machines": "设备,machine,equipment,resources,work centers,work centres,机器,机床,资源",
    "routings": "工艺路线,routing,routes,route,operations,工艺,工序",
    "orders": "订单,order,work orders,production orders,jobs,工单,生产订单,任务",
    "changeovers": "换型,changeover,changeover times,changeover matrix,setup matrix,换型时间,换型矩阵,切换时间,换产",
    "tool_sets": "刀具组,tool set,tools,刀具",
    "operators": "人员,operator,操作工,操作员",
    "absences": "请假,absence,缺勤",
    "materials": "物料,material,原材料,原料",
    "receipts": "到货,receipt,到货计划,预计到货",
    "shifts": "班次,shift,calendars,calendar,日历,工作日历",
    "holidays": "节假日,holiday,假期,假日",
    "overtime": "加班",
    "downtime": "停机,downtimes,unavailable,计划停机,停机计划",
    "settings": "设置,setting,options,参数",
}
TABLES = meanings(**TABLE_NAMES)
ATTEND = ("attend", "attend_setup", "attend_work")
READ_WITH = dict.fromkeys(("operators", "absences"), ATTEND) | dict.fromkeys(("materials", "receipts"), ("consumes",))
"""Tables that count only beside one of these columns of the routings. Many a workbook has a staff or parts list."""
_OPPOSITES = words("reported,需报工,limited")
"""They look like slips for `unreported` and `unlimited`, but are passed over as any other column is."""
HEADERS = _OPPOSITES.union(*(column.ranks for columns in (*COLUMNS.values(), SETTINGS) for column in columns))
TOTALS = words("total,totals,sum,subtotal,grand total,合计,总计,小计,共计,汇总,总和")

UNITS = meanings(
    ms="millisecond,milliseconds,毫秒",
    s="sec,secs,second,seconds,秒,秒钟",
    min="mins,minute,minutes,分,分钟",
    h="hr,hrs,hour,hours,时,小时",
    d="day,days,天",
)
FLAGS = meanings(true="yes,y,1,x,on,ja,wahr,是,有,要,需要", false="no,n,0,off,nein,falsch,否,不,不需要")
PRIORITIES = meanings(
    normal="1,standard,low,lowest,very low,medium,med,regular,routine,not urgent,普通,正常,一般,低,较低,中",
    high="2,important,高,较高,重要,优先",
    urgent="3,rush,critical,highest,very high,very urgent,emergency,expedite,hot,紧急,加急,急,特急,最高",
)
STATUSES = meanings(
    open="new,draft,created,planned,firm,firmed,firm planned,scheduled,unscheduled,released,approved,confirmed,"
    "submitted,pending,waiting,queued,ready,not started,to do,started,in process,in progress,progress,processing,wip,"
    "in production,running,partial,partially completed,partially delivered,late,delayed,overdue,active,available,"
    "idle,busy,operational,online,ok,certified,新建,草稿,计划,已计划,已审核,已确认,下达,已下达,已排产,待排产,未开始,"
    "待开始,待生产,未开工,开工,已开工,生产中,进行中,执行中,加工中,未完成,部分完成,正常,启用,运行,运行中,空闲",
    closed="done,complete,completed,finished,delivered,shipped,invoiced,cancelled,canceled,void,deleted,archived,"
    "inactive,obsolete,retired,完成,已完成,完工,已完工,结案,已结案,关闭,已关闭,已结束,已入库,取消,已取消,作废,已作废,"
    "停用,禁用,报废",
    held="hold,on hold,paused,suspended,stopped,blocked,暂停,已暂停,挂起,冻结",
)
PIECES = words(
    "pieces,piece,pc,pcs,pce,ea,each,unit,units,unit(s),no,nos,st,stk,set,sets,件,个,只,台,套,根,支,片,张,块"
)
CLOSURES = meanings(unavailable="不可用,停机", breaks="break,pause,休息,暂停")
MEASURE_WORDS = meanings(
    makespan="完工时间,最大完工时间",
    tardiness="拖期",
    weighted_tardiness="加权拖期",
    priority_flow="优先完工",
    priority_inversions="优先级逆序",
    setup="准备时间",
    idle="空闲时间",
    max_load="最大负荷",
    total_load="总负荷",
    quality="质量",
)
