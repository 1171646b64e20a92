"""What the template says, in English and in Chinese."""

Both = tuple[str, str]

INTRODUCTION: Both = (
    "Replace the sample rows with your own. Only machines and routings are needed; empty tables and columns may stay."
    " Rows that begin with '# ' are remarks. Columns marked * must be filled.",
    "请把示例行换成自己的数据。只有设备和工艺路线是必需的，空的表和列可以保留。"
    "以“# ”开头的行是备注。带 * 的列必须填写。",
)

PURPOSES: dict[str, Both] = {
    "machines": ("One row for each machine.", "每台设备一行。"),
    "routings": (
        "The operations of each product, in order. Repeat an operation for each machine or group that can do it.",
        "按顺序列出每种产品的工序。可在多台设备上加工的工序，每台设备或每个设备组写一行。",
    ),
    "orders": ("What is to be made.", "要生产什么。"),
    "changeovers": (
        "The time lost between two product families. A pair that is not listed takes none.",
        "两个产品族之间的切换时间。未列出的组合按 0 计。",
    ),
    "tool_sets": ("Optional: tools that machines have to share.", "可选：多台设备共用的刀具组。"),
    "shifts": (
        "Optional: working hours. Without any, machines work around the clock.",
        "可选：工作时间。不填则设备全天可用。",
    ),
    "holidays": ("Optional: days on which no shift starts.", "可选：不开班的日期。"),
    "overtime": ("Optional: working time outside the shifts.", "可选：班次以外的工作时间。"),
    "downtime": ("Optional: when a machine is known to be out of use.", "可选：已知的设备停用时间。"),
    "operators": ("Optional: the people whom attended operations need.", "可选：需要有人值守的工序由哪些人来做。"),
    "absences": ("Optional: when an operator is known to be away.", "可选：已知的人员请假时间。"),
    "materials": ("Optional: what the operations consume.", "可选：工序要消耗的物料。"),
    "receipts": ("Optional: deliveries that are yet to come.", "可选：尚未入库的预计到货。"),
    "settings": ("An empty value leaves the default.", "留空则使用默认值。"),
}

_CALENDAR: Both = (
    "One from the shifts. Empty: the shifts that name none.",
    "班次表中的日历。留空则使用未写日历的班次。",
)
_CALENDARS: Both = ("Empty: all calendars.", "留空表示所有日历。")
_WHEN: Both = ("A date and time, like 2026-03-07 06:00.", "日期和时间，如 2026-03-07 06:00。")
_UNTIL: Both = ("The date and time at which it ends.", "结束的日期和时间。")

HINTS: dict[str, dict[str, Both]] = {
    "machines": {
        "machine": ("Its name, as on its dispatch list.", "设备名称，即派工单上的名称。"),
        "groups": ("Names that it shares with machines of its kind, with commas.", "同类设备共用的名称，用逗号分隔。"),
        "quality": ("Its share of good pieces, like 98%. Empty: 100%.", "合格品比例，如 98%。留空为 100%。"),
        "calendar": _CALENDAR,
        "set_up_for": (
            "The family that its first changeover starts from.",
            "设备现在调好的产品族，第一次换型由此算起。",
        ),
        "batch_size": ("For an oven: how many pieces go in at once.", "炉子一炉最多装多少件。其他设备留空。"),
        "unlimited": (
            "yes: it takes any number of tasks at once, as a subcontractor does.",
            "是：可同时接任意多个任务，如外协厂。",
        ),
    },
    "routings": {
        "product": ("Empty: as in the row above.", "留空表示与上一行相同。"),
        "operation": ("A name that comes once in the routing.", "工序名称，在同一工艺路线中不重复。"),
        "machine": ("Machines or groups that can do it, with commas.", "可加工的设备或设备组，用逗号分隔。"),
        "time": (
            "For one piece. A cell may have its own unit, like 40 s.",
            "一件的加工时间。单元格可自带单位，如 40 秒。",
        ),
        "setup": (
            "Once for each lot, unless the machine has just done the same.",
            "每批一次；设备刚做过同一工序时免去。",
        ),
        "family": ("What the changeovers call the product. Empty: its name.", "换型表中使用的名称。留空即产品名称。"),
        "tool_set": ("The tools that must be on the machine.", "设备上必须装有的刀具组。"),
        "transfer": ("The lot's way here from another machine.", "从另一台设备运到这里的时间。"),
        "inspection": ("yes: only orders marked 'inspect' pass it.", "是：只有“需检验”的订单经过此工序。"),
        "unreported": (
            "yes: nobody reports it. It counts as done once the lot is seen further on. Not for the last operation.",
            "是：此工序无人报工，该批出现在后续工序时即视为完成。不要用于最后一道工序。",
        ),
        "time_per_lot": (
            "Work whatever the quantity, like an oven's run. With it, the time for one piece may be empty.",
            "与数量无关的加工时间，如一炉的时间。填了此项，单件工时可以留空。",
        ),
        "wait": (
            "Cooling or drying after it, by the clock and on no machine.",
            "完工后冷却或晾干的自然时间，不占设备。",
        ),
        "send_ahead": (
            "The next operation may start on so many pieces. Empty: the whole lot.",
            "做完这么多件，下道工序即可开工。留空为整批转序。",
        ),
        "attend_setup": ("The skill or the operator that its setup needs.", "调机所需的技能或人员。留空为无需人员。"),
        "attend_work": ("The skill or the operator that its work needs.", "加工时所需的技能或人员。留空为无需值守。"),
        "consumes": ("Materials for one piece, like steel=1.5, bolt=4.", "一件所用的物料，如 圆钢=1.5, 螺栓=4。"),
        "recipe": (
            "Lots of one recipe may share an oven. Empty: only lots of this operation.",
            "炉程相同的批次可以同炉。留空则只与本工序的批次同炉。",
        ),
    },
    "orders": {
        "order": ("Its number, which comes only once.", "订单号，不可重复。"),
        "product": ("One from the routings.", "工艺路线中的产品。"),
        "quantity": ("Pieces.", "件数。"),
        "due": (
            "A date, or a date and time. A date alone takes the 'due time' of the settings.",
            "日期，或日期和时间。只写日期时，按设置中的“交期时刻”计。",
        ),
        "priority": ("normal, high or urgent. Empty: normal.", "普通、高或紧急。留空为普通。"),
        "release": ("No work starts before this date and time.", "在此日期和时间之前不开工。"),
        "max_lots": ("Into how many lots it may be cut. Empty: 1.", "最多可分成几批。留空为 1。"),
        "lot_multiple": ("All lots but one are a multiple of this.", "除一批外，每批数量都是它的倍数。"),
        "pin": ("Holds operations to machines, like mill=mill-2.", "把工序固定到设备，如 铣削=铣床2。"),
        "inspect": ("yes: it passes the inspection operations.", "是：经过检验工序。"),
        "tags": ("Its RFID codes, with commas.", "RFID 编码，用逗号分隔。"),
        "needs": (
            "Orders that must be complete first, like W1, W2; or by operation, like fit=W1, fit=W2.",
            "须先完工的订单，如 W1, W2；也可按工序写，如 装配=W1, 装配=W2。",
        ),
        "lateness_weight": (
            "How much its lateness counts. Empty: 1, 3 or 10, by priority.",
            "拖期按几倍计。留空则按优先级取 1、3 或 10。",
        ),
    },
    "changeovers": {
        "machine": ("Machines or groups. Empty: all.", "设备或设备组。留空表示全部。"),
        "from": ("The family before.", "切换前的产品族。"),
        "to": ("The family after.", "切换后的产品族。"),
        "time": ("Added to the setup.", "加在准备时间之上。"),
    },
    "tool_sets": {
        "tool_set": ("As in the routings.", "与工艺路线中的名称一致。"),
        "copies": ("On how many machines it can be at once. Empty: 1.", "可同时装在几台设备上。留空为 1。"),
    },
    "shifts": {
        "calendar": ("Empty: for each machine and operator that names none.", "留空则用于所有未写日历的设备和人员。"),
        "shift": ("Its name, like early.", "班次名称，如 早班。"),
        "days": ("On which it starts, like mon-fri.", "开班的日子，如 周一至周五。"),
        "from": ("Like 06:00.", "如 06:00。"),
        "to": ("Like 14:00. An earlier time is on the next day.", "如 14:00。早于开始时间表示次日。"),
        "breaks": ("Like 09:00-09:15, 12:00-12:30.", "如 09:00-09:15, 12:00-12:30。"),
    },
    "holidays": {
        "calendar": _CALENDARS,
        "date": ("Like 2026-12-25.", "如 2026-10-01。"),
        "to": ("The last day, if there are several.", "连续多天时的最后一天。"),
    },
    "overtime": {"calendar": _CALENDARS, "from": _WHEN, "to": _UNTIL},
    "downtime": {
        "machine": ("Machines or groups.", "设备或设备组。"),
        "from": _WHEN,
        "to": _UNTIL,
        "kind": (
            "unavailable (default): no task overlaps it. break: work pauses.",
            "不可用（默认）：任务不得跨越。休息：加工暂停后继续。",
        ),
    },
    "operators": {
        "operator": ("The name on their list.", "姓名或工号，即个人派工单上的名称。"),
        "skills": ("As in the routings, with commas.", "与工艺路线中的技能一致，用逗号分隔。"),
        "calendar": _CALENDAR,
        "tags": ("The codes of their badges, with commas.", "工牌编码，用逗号分隔。"),
    },
    "absences": {"operator": ("One or more, with commas.", "一人或多人，用逗号分隔。"), "from": _WHEN, "to": _UNTIL},
    "materials": {
        "material": ("As in the routings.", "与工艺路线中的名称一致。"),
        "stock": ("What is there now, counted as in the routings.", "现有库存，计量单位与单件用料一致。"),
    },
    "receipts": {
        "material": ("One from the materials.", "物料表中的物料。"),
        "time": ("From when it can be used, like 2026-03-05 10:00.", "从何时起可以领用，如 2026-03-05 10:00。"),
        "quantity": ("Counted as its stock is.", "计量单位与库存一致。"),
        "receipt": ("Its number, by which its arrival is reported.", "单号，到货时凭此核销。"),
    },
    "settings": {
        "name": ("What the shop is called.", "车间名称。"),
        "time_unit": (
            "s, min or h: of times without a unit, and of results.",
            "秒、分钟或小时：用于未写单位的时间和计算结果。",
        ),
        "time_zone": (
            "Where dates and shifts are read, like Europe/Berlin.",
            "日期和班次所在的时区，如 Asia/Shanghai。",
        ),
        "start": ("When planning begins. Empty: now.", "排产的起点。留空为现在。"),
        "due_time": (
            "When a due date without a time falls. 24:00: as that day ends. Empty: 00:00, as it begins.",
            "只写日期的交期按当天几点计。24:00 为当天结束时；留空为 00:00，即当天开始时。",
        ),
        "objective": (
            "What counts, the most important first, like tardiness, makespan.",
            "优化目标，重要的在前，如 拖期, 完工时间。",
        ),
        "setup_needs_part": ("yes: a setup waits until its lot has arrived.", "是：工件到位后才能开始准备。"),
        "tool_change_time": ("For putting a tool set on a machine.", "把刀具组装上设备的时间。"),
        "changers": ("How many tool changes can run at once. Empty: any number.", "可同时换刀的数量。留空为不限。"),
    },
}

SAMPLE_WORDS = {
    "saw": "锯床", "mill-1": "铣床1", "mill-2": "铣床2", "mills": "铣床", "bench": "钳工台",
    "housing": "箱体", "cover": "端盖", "cut": "下料", "mill": "铣削", "deburr": "去毛刺",
    "iron": "铸铁", "aluminium": "铝", "normal": "普通", "high": "高", "urgent": "紧急",
    "my shop": "我的车间", "min": "分钟", "readme": "说明", "setting": "设置", "value": "值", "meaning": "说明",
}  # fmt: skip

CONFIG: Both = (
    """# Start the agent with `replan run replan.toml`. Paths count from this file's folder.
shop = "{shop}"
db = "replan.db"

# Without a broker, one is embedded on this computer, for trying out.
# broker = "mqtt://localhost:1883"
# prefix = "replan"         # the first level of every topic
# http = "127.0.0.1:8080"   # the board, or "off"
# freeze = "10min"          # what begins this soon keeps its machine and order
# language = "en"           # of reasons and alerts on MQTT, or "zh"

[mqtt]
# username = "agent"
# password_file = "mqtt-password"   # or the variable REPLAN_MQTT_PASSWORD
# ca_file = "ca.pem"                # with mqtts://
""",
    """# 用 `replan run replan.toml` 启动。路径从本文件所在的文件夹算起。
shop = "{shop}"
db = "replan.db"

# 不设置 broker 时，会在本机内置一个，仅供试用。
# broker = "mqtt://localhost:1883"
# prefix = "replan"         # 所有主题的第一级
# http = "127.0.0.1:8080"   # 看板地址，或 "off"
# freeze = "10min"          # 这段时间内即将开始的任务不改变设备和顺序
language = "zh"             # MQTT 消息中原因和告警的语言，或 "en"

[mqtt]
# username = "agent"
# password_file = "mqtt-password"   # 或环境变量 REPLAN_MQTT_PASSWORD
# ca_file = "ca.pem"                # 配合 mqtts:// 使用
""",
)
