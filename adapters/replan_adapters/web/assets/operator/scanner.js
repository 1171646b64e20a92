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

const SCAN_GAP = 1000;

export function scanField() {
  const label = t("Scan or type an order");
  const input = h("input", { placeholder: label, "aria-label": label, maxlength: 500, autocomplete: "off" });
  const form = h("form.scan.for-operator", { role: "search", onsubmit: submit }, input);
  let typedAt = -Infinity;

  async function submit(event) {
    event.preventDefault();
    const text = input.value.trim();
    input.value = "";
    input.blur();
    if (text) await lookUp(text).catch((error) => toast(error.message, "bad"));
  }

  function hear(event) {
    const isCharacter = event.key === "Process" || (/^\S$/u.test(event.key) && !event.ctrlKey && !event.metaKey);
    const goesOn = event.timeStamp - typedAt < SCAN_GAP;
    if (isCharacter) typedAt = event.timeStamp;
    if (document.querySelector("dialog[open]")) {
      // A scan's Enter must not answer a question.
      if (event.key === "Enter" && goesOn && !event.target.matches("input:not([type=radio], [type=checkbox])"))
        event.preventDefault();
    } else if (isCharacter && event.target !== input) {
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
  const load = job.length > 1 ? [t("These go in together: {tasks}", { tasks: job.map(taskName).join(" · ") })] : [];
  return reportStart(job, load);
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
