// Each kind of link in why_late.py, in Chinese.

const till = (it) => (it.time ? `，至 ${it.time}` : "");
const because = (it) => (it.reason ? `（${it.reason}）` : "");

export const causes = {
  blocked: (it) => `订单受阻：${it.reason}`,
  machine_out: (it) => `可加工工序 ${it.operation} 的 ${it.machine} ${it.state}${till(it)}${because(it)}`,
  tool_out: (it) => `刀具组 ${it.tool_set} 不可用`,
  make_up: (it) => `第 ${it.lot} 批用于补足 ${it.scrap} 件废品或缺件`,
  waited: (it) => `工序 ${it.operation} 在 ${it.machine} 开工前已等待 ${it.span}`,
  interrupted: (it) => `工序 ${it.operation} 在 ${it.machine} 上曾被中断`,
  overdue: (it) => `交期已过 ${it.span}`,
  release: (it) => `${it.time} 才可投产，还需 ${it.span}`,
  transfer: (it) => `转运至 ${it.machine} 需 ${it.span}`,
  machine_down: (it) => `工序 ${it.operation} 等待 ${it.span}：${it.machine} 停机${till(it)}${because(it)}`,
  queue: (it) => `工序 ${it.operation} 在 ${it.machine} 排队 ${it.span}，前面是 ${it.ahead}`,
  tool: (it) => `工序 ${it.operation} 在 ${it.machine} 等待刀具组 ${it.tool_set} ${it.span}，前面是 ${it.ahead}`,
  tool_away: (it) => `工序 ${it.operation} 在 ${it.machine} 等待 ${it.span}：刀具组 ${it.tool_set} 不可用${till(it)}`,
  changer: (it) => `工序 ${it.operation} 在 ${it.machine} 等待换刀装置 ${it.span}，前面是 ${it.ahead}`,
  unavailable: (it) => `工序 ${it.operation} 等待 ${it.span}：${it.machine} 计划停机${till(it)}`,
  closed: (it) => `工序 ${it.operation} 在 ${it.machine} 因休息和非工作时间耽搁 ${it.span}`,
  wait: (it) => `工序 ${it.operation} 在 ${it.machine} 等待开工 ${it.span}`,
  setup: (it) => `${it.machine} 为工序 ${it.operation} 调机需 ${it.span}`,
  work: (it) => `工序 ${it.operation} 在 ${it.machine} 加工 ${it.span}`,
};
