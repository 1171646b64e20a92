// A barcode scanner is a keyboard that types a code and Enter. The same field takes an id typed by hand.

import { get } from "../agent.js";
import { ask } from "../dialog.js";
import { h, toast } from "../dom.js";
import { keyOf } from "../model.js";
import { moment, when } from "../time.js";
import { t, taskName } from "../words.js";
import { jobsOf } from "./jobs.js";
import { fetchList, isMachine, name, operatorPage, signOn } from "./place.js";
import { reportFinish } from "./reports.js";
import { reportStart } from "./starting.js";
import { whereIs } from "./where.js";

// Milliseconds.
const SCAN_GAP = 1000;
/** Nobody's hand is this quick from key to key. */
const MACHINE_GAP = 50;
/** A code that comes again so soon is one scan that was read twice. */
const SAME_SCAN = 5000;

export function scanField() {
  const label = t("Scan or type an order");
  const input = h("input", { placeholder: label, "aria-label": label, maxlength: 500, autocomplete: "off" });
  const form = h("form.scan.for-operator", { role: "search", onsubmit: submit }, input);
  let typedAt = -Infinity;
  let last = {};
  let burst;

  async function submit(event) {
    event.preventDefault();
    const [text, isScanned] = [input.value.trim(), input.inputMode === "none"];
    input.value = "";
    input.blur();
    const isAgain = text === last.text && (last.isUnderWay || (isScanned && event.timeStamp - last.at < SAME_SCAN));
    if (!text || isAgain) return;
    const own = (last = { text, at: event.timeStamp, isUnderWay: true });
    await lookUp(text).catch((error) => {
      own.text = undefined;
      toast(error.message, "bad");
    });
    own.isUnderWay = false;
  }

  /** A scan must neither answer a question nor fill in its fields. */
  function keepFromDialog(event, isCharacter, gap) {
    const { target, key } = event;
    const isField = target.matches("input:not([type=radio], [type=checkbox])");
    if (isCharacter && (gap > MACHINE_GAP || burst?.target !== target)) burst = { target, value: target.value };
    const endsScan = gap < (isField || key === "Tab" ? MACHINE_GAP : SCAN_GAP);
    if (!endsScan || !["Enter", "Tab"].includes(key)) return;
    event.preventDefault();
    if (!isField || burst?.target !== target) return;
    target.value = burst.value;
    target.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function hear(event) {
    const isCharacter = event.key === "Process" || (/^\S$/u.test(event.key) && !event.ctrlKey && !event.metaKey);
    const gap = event.timeStamp - typedAt;
    const goesOn = gap < SCAN_GAP;
    if (isCharacter) typedAt = event.timeStamp;
    if (document.querySelector("dialog[open]")) keepFromDialog(event, isCharacter, gap);
    else if (isCharacter && event.target !== input) {
      // The tablet's own keyboard stays away.
      input.inputMode = "none";
      input.value = "";
      input.focus({ preventScroll: true });
    } else if (input.inputMode === "none" && event.key === "Tab" && goesOn && input.value) submit(event);
    else if (input.inputMode === "none" && isCharacter && !goesOn && !event.isComposing) input.value = "";
  }

  addEventListener("keydown", hear, true);
  for (const type of ["blur", "pointerdown"]) input.addEventListener(type, () => (input.inputMode = "search"));
  return form;
}

async function lookUp(text) {
  const { operator, tasks } = await get("/board/scan", { text, machine: isMachine ? name : "" });
  if (operator && !isMachine) return location.assign(operatorPage(operator));
  if (operator) {
    signOn(operator);
    return toast(t("{operator} is signed on", { operator }));
  }
  if (!tasks.length) throw new Error(t("No open task has the code or order {text}", { text }));
  const all = jobsOf(await fetchList());
  const jobOf = (task) =>
    all.find((job) => job.some((it) => keyOf(it) === keyOf(task))) ?? (isMachine && task.machine === name && [task]);
  const own = tasks.filter(jobOf);
  // A lot that comes here twice means its earlier visit.
  const first = own.filter(
    (task, place) => own.findIndex((it) => it.order === task.order && it.lot === task.lot) === place,
  );
  return first.length === 1 ? open(jobOf(first[0])) : choose(text, first.length ? first : tasks, jobOf);
}

function open(job) {
  if (job[0].status === "running") return reportFinish(job);
  return reportStart(job, job.length > 1 ? [t("These are planned to go in together.")] : []);
}

function choose(text, tasks, jobOf) {
  const action = (task) => {
    const [job, moved] = [jobOf(task), [t("It is planned on {machine}.", task)]];
    if (!job && !task.fits) return null;
    const onclick = () => {
      dialog.close();
      const opened = job ? open(job) : reportStart([{ ...task, machine: name }], moved);
      opened?.catch((error) => toast(error.message, "bad"));
    };
    const label = !job ? t("Start here…") : task.status === "running" ? t("Finish…") : t("Start…");
    return h("button", { type: "button", onclick }, label);
  };
  const line = (task) => {
    const state = task.status === "running" ? t("running") : `${when(moment(task.start))} · ${whereIs(task).text}`;
    const words = h("div", null, h("b", null, taskName(task)), h("p", null, `${task.machine} · ${state}`));
    return h(".found", null, words, action(task));
  };
  const title = tasks.some(jobOf) ? t("Which lot?") : t("{text} is not on this list", { text });
  const dialog = ask(title, tasks.map(line), []);
}
