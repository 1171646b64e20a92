// The operator's page: one machine's dispatch list. At /machines/ it offers the machines to choose from.

import { get } from "../agent.js";
import { h, refill } from "../dom.js";
import { frame } from "../frame.js";
import { jobCard, queueTable } from "./jobs.js";
import { follow } from "../live.js";
import { Marks } from "./marks.js";
import { pageOf } from "../model.js";
import { reportBreakdown, reportRepair } from "./reports.js";
import { clock, day, moment, when } from "../time.js";
import { said, t } from "../words.js";

const machine = decodeURIComponent(location.pathname.slice("/machines/".length));
const [title, page] = [h("h1", null, machine || t("Machines")), h("main")];
const marks = new Marks(machine);
let cutOff = false;

async function load() {
  const list = await get("/board/list", { machine }).catch((error) => {
    if (error.status !== 404) throw error;
  });
  if (list) {
    marks.compare(list);
    render(list);
  } else {
    const links = (await get("/board/machines")).map((id) => h("a.card", { href: pageOf(id) }, id));
    const heading = machine ? t("There is no machine {machine}", { machine }) : t("Choose a machine");
    refill(page, h("h2", null, heading), h("nav.choices", null, links));
  }
}

function render(list) {
  const running = list.tasks.filter((task) => task.status === "running");
  const [next, ...later] = list.tasks.filter((task) => task.status === "waiting");
  const obstacle =
    list.state === "down" ? t("Waits for the machine") : running.length > 0 && t("Comes after the running task");
  const seen = () => {
    marks.clear();
    render(list);
  };
  refill(
    page,
    heading(list),
    list.state === "down" && downNotice(list),
    marks.any &&
      h(
        ".notice.changed",
        { role: "status" },
        h("div", null, h("b", null, t("The list has changed")), h("p", null, said(marks.reason))),
        h("button", { "data-key": "seen", onclick: seen }, t("Seen")),
      ),
    h(
      ".jobs",
      null,
      running.map((task) => jobCard(task, marks)),
      next && jobCard(next, marks, obstacle),
    ),
    !list.tasks.length && h("p.card.empty", null, t("No work is planned for this machine")),
    later.length > 0 && queueTable(later, marks, !obstacle),
    source(list),
  );
}

function source({ plan_version: version, time, ...reason }) {
  const sent = `${day(moment(time))} ${clock(moment(time), true)}`;
  return h("p.source", null, [t("Plan {version}", { version }), sent, said(reason)].join(" · "));
}

function heading({ state }) {
  const mayBreak = !["down", "removed"].includes(state);
  return h(
    ".heading",
    null,
    h("h2", null, machine),
    h(`span.chip.${state}`, null, t(state)),
    h("button.print", { "data-key": "print", onclick: () => print() }, t("Print")),
    mayBreak &&
      h(
        "button.alarm.for-operator",
        { "data-key": "down", onclick: () => reportBreakdown(machine) },
        t("Report a breakdown"),
      ),
  );
}

function downNotice({ until, why_down: why }) {
  const text = until
    ? t("This machine is down until {time}", { time: when(moment(until)) })
    : t("This machine is down");
  return h(
    ".notice.down",
    null,
    h("div", null, h("b", null, text), h("p", null, said(why))),
    h("button.for-operator", { "data-key": "up", onclick: () => reportRepair(machine) }, t("It runs again")),
  );
}

const showState = frame(title);
document.title = `${title.textContent} · replan`;
document.body.append(page);
follow(machine, load, (link) => {
  showState(link);
  title.textContent = link.heartbeat?.shop ?? "";
  // A report that cannot arrive must not look as if it could. Printing works all the same.
  const wasCutOff = cutOff;
  cutOff = link.state === "offline";
  if (cutOff || wasCutOff) page.querySelectorAll(".for-operator").forEach((button) => (button.disabled = cutOff));
});
