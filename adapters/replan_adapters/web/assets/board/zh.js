// The sentences of the planner's page and its Gantt in Chinese.

export const chinese = {
  // States and kinds
  absent: "缺勤",
  present: "在岗",
  "off shift": "不在班",
  "absent until {time}": "缺勤至 {time}",
  overdue: "逾期未到",
  locked: "已锁定",
  undone: "已撤销",
  rejected: "已拒绝",
  scrap: "报废",
  closed: "已关闭",
  "non-working": "非工作时间",

  // The page
  Board: "看板",
  Analysis: "分析",
  Lists: "派工单",
  Upload: "上传表格",
  "Change…": "调整…",
  Shop: "资源",
  Operators: "人员",
  Materials: "物料",
  Products: "产品",
  "People, material and locks": "人员、物料与锁定",
  "{n} scrapped in 24 h": "24h 报废 {n} 件",
  "{n} scrapped": "报废 {n} 件",

  // The Gantt
  "Fold closed time": "折叠非工作时间",
  "Set up by {names}": "调机：{names}",
  "Worked by {names}": "操作：{names}",
  "Load of {pieces} pieces, room for {size}": "本炉 {pieces} 件，容量 {size} 件",
  "Locked to its machine and start": "已锁定设备和开工时间",
  "Locked to its machine": "已锁定设备",
  "Click for their list": "点击查看其任务单",
  "Oven for {n} pieces": "批处理设备，每炉 {n} 件",
  "Any number of tasks at once": "可同时处理任意多项任务",
  "Then waits {span}": "之后静置 {span}",

  // Moving and locking
  "{task} is locked on {machine}": "{task} 已锁定在 {machine}",
  "{task} is unlocked": "{task} 已解锁",
  "Move…": "移动…",
  Unlock: "解锁",
  Lock: "锁定",
  "or drag its bar": "或直接拖动任务条",
  "Arrows move it, Enter or letting go locks it there, Esc leaves it.":
    "方向键移动，回车或松手即锁定在此处，Esc 取消。",
  "It cannot start before {time}": "最早只能在 {time} 开工",
  "{order} ends at {time}": "{order} 完工于 {time}",
  "Turning late: {orders}": "将会延误：{orders}",
  "On time again: {orders}": "将恢复按期：{orders}",

  // One order
  Parts: "所需零部件",
  "Goes into": "用于装配",
  Edit: "编辑",
  "End the rush": "取消加急",
  Split: "拆分",
  "Cancel order": "取消订单",
  "Takes {materials}": "耗用 {materials}",
  "before {operation}": "{operation} 之前需要",
  "Cooling, drying and curing take {span}": "冷却、干燥和固化共需 {span}",

  // Operators and materials
  "Is back": "返岗",
  Absence: "请假",
  Receive: "收货",
  Expect: "预计到货",
  Count: "盘点",
  "{stock} in stock; the plan takes {needed}": "库存 {stock}，计划耗用 {needed}",

  // Events and what-ifs
  "With the floor's reports": "包括现场报工",
  "There are no events yet": "还没有事件",
  Redo: "重做",
  "Done again": "已重做",
  Undo: "撤销",
  Undone: "已撤销",
  "Tardiness stays the same": "总拖期不变",
  "Back to the plan": "返回实际计划",
  "This is the plan that would follow. Nothing has been applied.": "这是试算出的计划，尚未应用。",
  "The floor has moved: {order} ends at {time}, not at {shown}.":
    "现场已有变化：{order} 将于 {time} 完工，而不是 {shown}。",
  "Not applied: the floor has moved, and the answer is worse. Here it is.":
    "未应用：现场已有变化，结果不如之前。以下是最新结果。",
  "The floor has moved since.": "此后现场已有变化。",
  "These would no longer count": "以下记录将不再生效",
  "These do not count, and then would": "以下记录目前未生效，届时将生效",
  "Locked, but not planned": "已锁定但未排产",
  "without {n} on hold": "不含 {n} 个停滞订单",
  "Rest done by": "其余完工时间",
  "and not counted as late": "不计入拖期",
};
