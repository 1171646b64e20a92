// The pages' own sentences in Chinese.

export const chinese = {
  // States and kinds
  normal: "普通", high: "优先", urgent: "紧急",
  planned: "已排产", running: "加工中", paused: "已暂停", blocked: "受阻", done: "已完成", cancelled: "已取消", waiting: "待加工",
  idle: "空闲", setup: "调机", executing: "运行中", working: "加工", down: "停机", removed: "已移除", unknown: "状态未知",
  unavailable: "计划停机", frozen: "已冻结", late: "延误", moved: "已调整", break: "休息",
  new: "新增", sooner: "提前", changed: "数量有变", change: "换刀",
  viewer: "查看者", operator: "操作员", planner: "计划员", connected: "已连接", lost: "已断开", optional: "选填",

  // Time
  "{n} s": "{n} 秒", "{n} min": "{n} 分钟", "{n} h": "{n} 小时", "{n} days": "{n} 天",
  "{span} late": "延误 {span}", "{span} later": "推迟 {span}", "{span} earlier": "提前 {span}",
  "{span} idle": "空闲 {span}", "{span} weighted": "加权 {span}", "{span} before it is due": "比交期早 {span}",
  "down until {time}": "停机至 {time}",

  // The frame
  Connecting: "连接中", Live: "实时", Stale: "已过时", Offline: "离线", "Signed out": "未登录",
  "Sign in": "登录", "Sign out ({role})": "退出（{role}）", Token: "令牌", Cancel: "取消",
  "The agent cannot be reached": "无法连接调度服务",
  "Offline: the agent cannot be reached. Trying again.": "离线：无法连接调度服务，正在重试。",
  "Stale: {why}.": "数据已过时：{why}。",
  "the agent is silent": "调度服务无响应",
  "This page shows the floor as of {time}.": "本页显示的是 {time} 时的状态。",
  "The broker cannot be reached: events from the floor wait, and no lists go out by MQTT.":
    "无法连接 MQTT 服务器：现场事件暂时积压，派工单无法通过 MQTT 下发。",

  // Measures and the Gantt
  "Late orders": "延误订单", "of {n} open": "共 {n} 个未完成", "{n} paused": "{n} 个已暂停", Tardiness: "总拖期",
  "All done by": "全部完工", "Setup time": "调机时间", "Expected yield": "预计合格率", "of the planned work": "按待加工任务计",
  "Plan {version}": "计划 {version}",
  "Plan {version}: {tasks} tasks on {machines} machines": "计划 {version}：{machines} 台设备，{tasks} 项任务",
  "Zoom in": "放大", "Zoom out": "缩小", All: "全部", "Whole plan": "整个计划", Now: "现在", "Follow the clock": "跟随当前时间",
  "Change to {tool}": "换用 {tool}", "Click for its dispatch list": "点击查看派工单", "lot {lot}": "第 {lot} 批",
  "op. {operation}": "工序 {operation}",

  // Panels
  Orders: "订单", Changes: "变更", Machines: "设备", Alerts: "告警", "What if": "试算",
  Blocked: "受阻", Paused: "已暂停", Late: "延误", "On time": "按期", Done: "已完成", Found: "查找结果",
  "Find an order or product": "查找订单或产品", "No order matches": "没有匹配的订单",
  "There are no open orders": "没有未完成的订单", "and {n} more": "另有 {n} 项", "All orders": "全部订单",
  Due: "交期", Finish: "完工", Path: "工艺路线", "Why it is late": "延误原因", "Why it is blocked": "受阻原因",
  "Its own work takes {span}": "自身加工共需 {span}", "Setups take {span}": "调机共需 {span}",
  "Transfers take {span}": "转运共需 {span}", "Breaks and closed time take {span}": "休息和非工作时间共 {span}",
  Pause: "暂停", Resume: "恢复", "Make urgent": "设为紧急", "Take out": "停用", "Put back": "恢复",
  "{n} moved": "调整 {n} 项", "No task changed its machine or its turn": "没有任务更换设备或改变顺序",
  "Agent and links": "服务与连接", "Nothing needs attention": "没有需要处理的告警",

  // Forms
  "Urgent order": "紧急插单", "Pause or resume": "暂停 / 恢复", "Machine out or in": "设备停用 / 恢复",
  "Tell the agent": "发送事件", Event: "事件", Send: "发送", Sent: "已发送", "What if?": "先试算",
  "Add an order": "新增订单", "Make an order urgent": "将订单设为紧急", "Pause an order": "暂停订单",
  "Resume an order": "恢复订单", "Take a machine out": "设备停机", "Put a machine back in": "设备恢复",
  "Remove a machine after its running task": "完成当前任务后移除设备", "Bring back a removed machine": "重新启用已移除的设备",
  Order: "订单", Product: "产品", Quantity: "数量", Priority: "优先级", Machine: "设备", Reason: "原因", Until: "截止时间",
  "There is none to choose": "没有可选项", "Optional; shop time ({zone})": "选填；车间时间（{zone}）",

  // What-ifs
  "Try a new order, a pause or a breakdown on a copy of the floor. Nothing changes until you apply it.":
    "在车间状态的副本上试算插单、暂停或故障。应用之前，实际计划不会改变。",
  "Try an event": "试算一个事件", "Add an event": "添加事件", Events: "事件", Remove: "移除",
  Apply: "应用", Applied: "已应用", Drop: "放弃", "Try again": "重新试算", "The plan has changed since.": "此后计划已有变化。",
  "{order} would be finished at": "{order} 预计完工于", "Orders turning late": "新增延误订单", "Tasks moved": "调整的任务",
  "{n} of {all} end later": "{all} 项中 {n} 项推迟", "Would be blocked": "将会受阻", "Would turn late": "将会延误",
  "Would be later still": "延误将加重", "Would be on time again": "将恢复按期",

  // The operator's page
  "Choose a machine": "请选择设备", "There is no machine {machine}": "没有设备 {machine}",
  "No work is planned for this machine": "本设备暂无任务", "The list has changed": "派工单有变更", Seen: "知道了",
  "Running now": "正在加工", Next: "下一项", "Tool set": "刀具组", Pieces: "件数", Operation: "工序",
  Start: "开始", Started: "已开始", End: "结束", "after {span} of setup": "先调机 {span}",
  "Change tools first": "请先换刀", "Already mounted": "已在机上", Print: "打印",
  "Comes after the running task": "当前任务完工后开始", "Waits for the machine": "等待设备恢复",
  "Start work": "开工", "Start…": "开工…", "Finish…": "完工…", "Finish work": "确认完工", Good: "合格", Scrap: "废品",
  "{task} started": "{task} 已开工", "{task} finished": "{task} 已完工", "The task has only {n} pieces": "该任务只有 {n} 件",
  "It is not the next on the list. The plan will be fitted around it.": "这不是派工单上的下一项，计划将随之调整。",
  "Report a breakdown": "报告故障", "{machine} has broken down": "{machine} 发生故障", "What is wrong?": "故障现象",
  "For how long?": "预计停机时长", "Not known": "未知", Report: "报告", "The breakdown is reported": "故障已报告",
  "This machine is down": "本设备已停机", "This machine is down until {time}": "本设备停机至 {time}", "It runs again": "已恢复运行",
};
