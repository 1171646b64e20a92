// The list of one machine or of one operator. With no name in its address, the page offers them all.

import { get } from "../agent.js";
import { h, refill } from "../dom.js";
import { frame } from "../frame.js";
import { follow } from "../live.js";
import { pageOf } from "../model.js";
import { clock, day, moment, now, when } from "../time.js";
import { said, t } from "../words.js";
import { barcode } from "./barcode.js";
import { action, jobCard, jobsOf, jobTable } from "./jobs.js";
import { Marks } from "./marks.js";
import {
  askWhoIsHere,
  entries,
  fetchList,
  isMachine,
  lastEntry,
  name,
  operatorPage,
  takeNoteOf,
  whoIsHere,
} from "./place.js";
import { askToUndo, reportBreakdown, reportRepair } from "./reports.js";
import { scanField } from "./scanner.js";
import { listed } from "./where.js";

/** A lot can arrive without any change to the list. */
const LOOK_AGAIN = 5000;
const OPERATORS_REST = 1500;
const MOST_CARDS = 3;

const marks = new Marks(location.pathname);
const title = h("h1", null, name || (isMachine ? t("Machines") : t("Operators")));
const [heading, buttons, content, footer] = [h(".heading"), h(".buttons"), h(".content"), h("footer.for-operator")];
const scanner = scanField();
const top = h(".top", { hidden: true }, heading, scanner, buttons);
const page = h("main", null, top, content, footer);
let [asked, shown, drawn, state] = [0, 0, "", "connecting"];

async function load() {
  const turn = ++asked;
  const unlessUnknown = (error) => {
    if (error.status !== 404) throw error;
  };
  const list = name ? await fetchList().catch(unlessUnknown) : null;
  const choices = list ? null : await get("/board/choices");
  if (turn < shown) return;
  shown = turn;
  top.hidden = !list;
  if (list) {
    takeNoteOf(list);
    marks.compare(list);
    // Drawing the same again would take the focus from a link.
    if (drawn === (drawn = JSON.stringify([list, whoIsHere(), lastEntry(), day(now())]))) return;
    render(list);
    entries.forgetIfUndone(lastEntry()).catch(console.warn);
  } else offer(choices);
}

function offer({ machines, operators }) {
  if (drawn === (drawn = JSON.stringify([machines, operators]))) return;
  const link = (href) => (id) => h("a.card", { href: href(id) }, id);
  const part = (words, ids, href) =>
    ids.length > 0 && [h("h2", null, words), h("nav.choices", null, ids.map(link(href)))];
  const parts = [part(t("Choose a machine"), machines, pageOf), part(t("Choose an operator"), operators, operatorPage)];
  const unknown = isMachine ? t("There is no machine {name}", { name }) : t("There is no operator {name}", { name });
  refill(content, name && h("p.notice.changed", null, unknown), isMachine ? parts : parts.reverse());
}

function render(list) {
  const jobs = jobsOf(list);
  const [running, waiting] = ["running", "waiting"].map((status) => jobs.filter(([task]) => task.status === status));
  const areMany = list.unlimited || running.length > MOST_CARDS;
  const cards = list.unlimited ? [] : [...(areMany ? [] : running), ...waiting.slice(0, 1)];
  // What goes out next must not hide below all that is out.
  const soon = list.unlimited ? waiting.slice(0, MOST_CARDS) : [];
  const later = waiting.filter((job) => !cards.includes(job) && !soon.includes(job));
  const idle = list.state === "down" ? t("It gets work when it runs again") : t("No work is planned for this machine");
  const nothing = isMachine ? idle : t("No work is planned for you");
  refill(heading, h("h2", null, name), isMachine ? machineFacts(list) : operatorFacts(list));
  refill(buttons, topButtons(list));
  refill(
    content,
    isMachine && list.state === "down" && downNotice(list),
    list.absent && absenceNotice(list),
    marks.any && changeNotice(list),
    soon.length > 0 && jobTable(soon, marks, t("Next")),
    areMany && running.length > 0 && jobTable(running, marks, t("Running now")),
    h(
      ".jobs",
      null,
      cards.map((job) => jobCard(job, marks, list)),
    ),
    !jobs.length && h("p.card.empty", null, nothing),
    later.length > 0 && jobTable(later, marks, t("After that")),
    source(list),
  );
  renderLastEntry();
  disableIfCutOff();
}

let footerShows;

function renderLastEntry() {
  const entry = lastEntry();
  if (footerShows === (footerShows = JSON.stringify(entry))) return;
  refill(
    footer,
    entry && [
      h("time", null, when(entry.time)),
      h("div", { role: "status" }, h("b", null, entry.text), h("p", null, entry.note)),
      action(t("Undo…"), "", "undo", () => askToUndo(entry)),
    ],
  );
}

const machineFacts = (list) => h(`span.chip.${list.state}`, null, t(list.state));
const operatorFacts = ({ skills, badge }) => [h("span.skills", null, listed(skills)), barcode(badge)];

function topButtons(list) {
  const mayBreak = isMachine && !["down", "removed"].includes(list.state);
  const who = whoIsHere();
  const breakdown = async () => {
    const running = (await fetchList()).tasks.filter((task) => task.status === "running");
    reportBreakdown(name, running);
  };
  return [
    isMachine && action(who ?? t("Who is here?"), who ? "who.known" : "who", "who", askWhoIsHere),
    h("button", { "data-key": "print", onclick: () => print() }, t("Print")),
    mayBreak && action(t("Report a breakdown"), "alarm", "down", breakdown),
  ];
}

function changeNotice(list) {
  const seen = () => {
    marks.clear();
    render(list);
  };
  return h(
    ".notice.changed",
    { role: "status" },
    h("div", null, h("b", null, t("The list has changed")), h("p", null, said(marks.reason))),
    h("button", { "data-key": "seen", onclick: seen }, t("Seen")),
  );
}

function downNotice({ until, why_down: why }) {
  const time = until && when(moment(until));
  const text = time ? t("This machine is down until {time}", { time }) : t("This machine is down");
  return h(
    ".notice.down",
    null,
    h("div", null, h("b", null, text), h("p", null, said(why))),
    action(t("It runs again"), "", "up", () => reportRepair(name)),
  );
}

function absenceNotice({ until }) {
  const time = until && when(moment(until));
  const text = time ? t("Booked as absent until {time}", { time }) : t("Booked as absent");
  return h(".notice.absent", null, h("b", null, text));
}

function source({ plan_version: version, time, ...reason }) {
  const sent = `${day(moment(time))} ${clock(moment(time), true)}`;
  return h("p.source", null, [t("Plan {version}", { version }), sent, said(reason)].join(" · "));
}

/** A report that cannot arrive must not look as if it could. Printing works all the same. */
function disableIfCutOff(wasCutOff = false) {
  const isCutOff = state === "offline";
  if (isCutOff || wasCutOff)
    page.querySelectorAll("button.for-operator, .scan input").forEach((control) => (control.disabled = isCutOff));
}

const showState = frame(title, { withLinks: !name });
const loadQuietly = () => load().catch(console.warn);
document.title = `${title.textContent} · replan`;
document.body.append(page);
entries.addEventListener("change", loadQuietly);
setInterval(() => state === "live" && !document.hidden && loadQuietly(), LOOK_AGAIN);
follow(
  isMachine ? name : null,
  () => load().then(() => (isMachine ? 0 : OPERATORS_REST)),
  (link) => {
    const wasCutOff = state === "offline";
    state = link.state;
    showState(link);
    title.textContent = link.heartbeat?.shop ?? "";
    disableIfCutOff(wasCutOff);
  },
);
