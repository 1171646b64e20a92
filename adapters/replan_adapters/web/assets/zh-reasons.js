// The agent words its reasons in English. Here each known clause is put into Chinese; any other stays as it is.

import { chinese } from "./zh.js";

const UNITS = { s: "秒", min: "分钟", h: "小时", days: "天" };
const FIELDS = {
  due: "交期",
  release: "投产时间",
  quantity: "数量",
  priority: "优先级",
  product: "产品",
  pin: "指定设备",
  inspect: "检验要求",
  max_lots: "最大批数",
  lot_multiple: "批量倍数",
};
const REST = { "are new": "新增", left: "移出", "changed size": "数量有变", too: "已开工" };

const span = (text) => text.replace(/[a-z]+$/, (unit) => UNITS[unit] ?? unit);
const task = (name) => name.replace(/ lot (\d+) /, " 第 $1 批 ");
const states = (text) =>
  text.replace(/ is (down|removed)(, |$)/g, (_, state, more) => ` ${chinese[state]}${more && "，"}`);

/** An English clause with * for what varies, and the Chinese with $1, $2 or as a function. The first that fits is taken. */
const CLAUSES = [
  ["First plan", "初始计划"],
  ["A better plan was found after", "后台优化，起因"],
  ["The floor moved on while the agent was stopped", "服务停止期间现场已有变化"],
  ["The shop file or the settings changed", "车间文件或设置有变更"],
  ["The clock was set back", "时钟被回拨"],
  ["Urgent order * arrived", "紧急订单 $1 到达"],
  ["Order * arrived", "订单 $1 到达"],
  ["Order * became urgent", "订单 $1 改为紧急"],
  [
    "Order * changed its *",
    (id, names) =>
      `订单 ${id} 的${names
        .split(", ")
        .map((it) => FIELDS[it] ?? it)
        .join("、")}有变更`,
  ],
  ["Order * was paused", "订单 $1 已暂停"],
  ["Order * was resumed", "订单 $1 已恢复"],
  ["Order * was cancelled", "订单 $1 已取消"],
  ["Order * is done", "订单 $1 已完成"],
  ["Order * is blocked", "订单 $1 受阻"],
  ["Order * will be * late", (id, length) => `订单 ${id} 将延误 ${span(length)}`],
  ["The routing of * changed", "$1 的工艺路线有变更"],
  ["The quality of * went from * to *", "$1 的合格率由 $2 变为 $3"],
  ["Machine * is down", "设备 $1 停机"],
  ["Machine * is back", "设备 $1 已恢复"],
  ["Machine * was added", "设备 $1 已加入"],
  ["Machine * was changed", "设备 $1 有变更"],
  ["Machine * was removed", "设备 $1 已移除"],
  ["Tool set * is unavailable", "刀具组 $1 不可用"],
  ["Tool set * is still unavailable", "刀具组 $1 仍不可用"],
  ["Tool set * is available again", "刀具组 $1 恢复可用"],

  ["the machine is being set up", "设备正在调机"],
  ["the machine is *", (state) => `设备${chinese[state] ?? state}`],
  ["details changed", "细节有变更"],
  ["times are up to * later", (length) => `时间最多推迟 ${span(length)}`],
  ["times are up to * earlier", (length) => `时间最多提前 ${span(length)}`],
  ...Object.entries(REST).map(([english, words]) => [`* more ${english}`, `另有 $1 项${words}`]),
  ["* was reported on *, not *", "$1 在 $2 而非 $3 上报工"],
  ["* was reported out of turn on *", "$1 在 $2 上未按顺序报工"],
  ["* was reported unplanned", "$1 为计划外报工"],
  ["* was reported after it stopped", "$1 在中断后补报"],
  ["* was passed without a report", "$1 未报工即转入下道工序"],
  ["* was counted again", "$1 已重新计数"],
  ["* is overrunning on *", "$1 在 $2 上超时"],
  ["* has not started on *", "$1 尚未在 $2 上开工"],
  ["* ended late on *", "$1 在 $2 上延后完工"],
  ["* ended early on *", "$1 在 $2 上提前完工"],
  ["* is behind on *", "$1 在 $2 上进度落后"],
  ["* is ahead on *", "$1 在 $2 上进度超前"],
  ["* went on at *", "$1 在 $2 上继续加工"],
  ["* lost * pieces", "$1 损失 $2 件"],
  ["* is new in place *", "$1 新排在第 $2 位"],
  ["* now comes before *", "$1 现排在 $2 之前"],
  ["* now has * pieces", "$1 改为 $2 件"],
  ["* moved to *", "$1 改到 $2"],
  ["* runs on *", "$1 正在 $2 上加工"],
  ["* comes later", "$1 已后移"],
  ["* started", "$1 已开工"],
  ["the task is finished already", "该任务已经完工"],
  ["* is finished", "$1 已完工"],
  ["* is cancelled", "$1 已取消"],
  ["* is paused", "$1 已暂停"],
  ["* is blocked", "$1 受阻"],
  ["* is no longer needed", "$1 不再需要"],

  ["no machine can run *", "没有设备能加工 $1"],
  ["* is pinned to *, where no machine can run it", "$1 指定在 $2，但那里没有设备能加工"],
  ["* is pinned to *", "$1 指定在 $2"],
  ["* needs tool set *, which is unavailable", "$1 所需的刀具组 $2 不可用"],
  ["Unknown tag * was read at *", "在 $2 读到未知标签 $1"],
  ["No valid plan could be made, so the lists are out of date", "无法生成有效计划，派工单已过时"],
  ["No link to the OPC UA server *", "与 OPC UA 服务器 $1 的连接已断开"],
  ["no link to *", "无法连接 $1"],
  ["Machine * cannot be read on *", "无法从 $2 读取设备 $1"],
  ["Machine * is no longer on *", "设备 $1 已不在 $2 上"],
  ["Tool * of set * cannot be read on *", "无法从 $3 读取刀具组 $2 的刀具 $1"],
  ["Tool * of set * is past the warning level of its life", "刀具组 $2 的刀具 $1 已超过寿命预警值"],
  ["The agent is not taking events", "调度服务暂不接收事件"],
  ["the agent does not answer at present", "调度服务暂无响应"],
  ["* cannot be written (*)", "无法写入 $1（$2）"],
  ["events wait until it can", "事件将等待至恢复"],
  ["send the same again later", "请稍后重发"],
  ["this token is not valid", "令牌无效"],
  ["order * exists already", "订单 $1 已存在"],
  ["order.changed changes it", "如需修改请用 order.changed"],
  ["unknown order *", "未知订单 $1"],
  ["unknown product *", "未知产品 $1"],
  ["unknown machine *", "未知设备 $1"],
  ["did you mean *?", "是否指 $1？"],
  ["* is not after the event's own time", "$1 必须晚于当前时间"],
  ["the order has no work left", "该订单已没有剩余任务"],
  ["it keeps failing, so it gets work from *", "设备反复故障，将从 $1 起派工"],
  ["a newer event on the same matter stands", "以更新的同类事件为准"],
  ["a newer report on this task stands", "以该任务更新的报工为准"],
].map(([english, words]) => [
  new RegExp(`^${english.replace(/[.?()]/g, "\\$&").replaceAll("*", "(.+?)")}$`, "s"),
  words,
]);

function clause(text) {
  const more = text.match(/^(.*), and (\d+) more$/s);
  if (more) return `${clause(more[1])}，另有 ${more[2]} 项`;
  // What a person gave as the reason stays in their words.
  const remark = text.match(/^((?:Order|Machine|Tool set) .+? (?:is down|is unavailable|was \w+)) \((.*)\)$/s);
  if (remark) return `${clause(remark[1])}（${remark[2]}）`;
  for (const [pattern, words] of CLAUSES) {
    const parts = text.match(pattern)?.slice(1);
    if (parts)
      return typeof words === "function" ? words(...parts) : words.replace(/\$(\d)/g, (_, n) => task(parts[n - 1]));
  }
  return states(text);
}

export function reasonInChinese(text) {
  // Clauses are apart by "; " or ": ", except within brackets.
  const parts = text.split(/([;:]) (?![^(]*\))/);
  return parts.map((part, place) => (place % 2 ? { ";": "；", ":": "：" }[part] : clause(part))).join("");
}
