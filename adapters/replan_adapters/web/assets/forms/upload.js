// Uploading a spreadsheet: first what it would change, and then the change.

import { request } from "../agent.js";
import { ordersHit, totals } from "../board/effects.js";
import { ask } from "../dialog.js";
import { field, fill, h, toast } from "../dom.js";
import { chip, line } from "../listing.js";
import { language, said, t } from "../words.js";
import { choice } from "./controls.js";
import { describeEvent } from "./describing.js";

const MOST_MIB = 4;
const PATIENCE = 180000;
const CHANGES = ["new", "updated", "cancelled"];

export function openUpload() {
  const picker = h("input", { type: "file", accept: ".xlsx,.xlsm,.csv,.tsv,.txt", required: true });
  const auto = ["", t("As the file shows")];
  const spelling = h(
    "details",
    null,
    h("summary", null, t("If dates, numbers or letters are misread")),
    h(
      ".fields",
      null,
      choice(t("Dates"), "date_order", [auto, ["dmy", "31/12/2026"], ["mdy", "12/31/2026"], ["ymd", "2026/12/31"]]),
      choice(t("Numbers"), "decimal_mark", [auto, ["point", "1,234.5"], ["comma", "1.234,5"]]),
      choice(t("Encoding of a CSV file"), "encoding", [
        auto,
        "gbk",
        "big5",
        "windows-1252",
        "windows-1250",
        "shift_jis",
      ]),
    ),
  );
  const preview = h(".preview", { role: "status" });
  const about = t("A workbook or a CSV file of up to {n} MiB. Only what differs from the last upload changes.", {
    n: MOST_MIB,
  });
  const dialog = ask(
    t("Upload a spreadsheet"),
    [field(t("File"), picker, about), spelling, preview],
    [{ label: t("Apply"), tone: "primary", run: apply }],
  );
  const button = Object.assign(dialog.querySelector("[type=submit]"), { disabled: true });
  let shown;
  let turn = Promise.resolve();
  // The agent reads one upload at a time.
  dialog.addEventListener("change", () => (turn = turn.then(tryIt)));

  function post({ name, content, settings }, isApplied) {
    const query = new URLSearchParams({ ...settings, name, language, apply: isApplied });
    return request(`/board/upload?${query}`, { method: "POST", body: content, patience: PATIENCE });
  }

  async function tryIt() {
    const [file] = picker.files;
    button.disabled = true;
    fill(preview, file && h("p.muted", null, t("Reading…")));
    if (!file) return;
    try {
      if (file.size > MOST_MIB * 2 ** 20) throw new Error(t("The file is larger than {n} MiB", { n: MOST_MIB }));
      // What is applied is what was shown, even if the file is saved again meanwhile.
      const upload = {
        name: file.name,
        content: await file.arrayBuffer(),
        settings: Object.fromEntries(new FormData(picker.form)),
      };
      const answer = await post(upload, false);
      shown = { ...upload, counts: answer.counts };
      const changes = CHANGES.some((state) => answer.counts[state]);
      const afterwards = h("p.muted", null, t("The search then goes on from this plan. Undo is under Events."));
      fill(
        preview,
        reportOf(answer),
        changes ? [totals(answer), ordersHit(answer), afterwards] : h("p.muted", null, t("It would change nothing")),
      );
      button.disabled = !changes;
    } catch (error) {
      const faults = error.reason?.code ? faultsIn(error.reason) : [{ text: error.message }];
      spelling.open ||= faults.some((it) => it.isSpelling);
      const items = faults.map((it) => h("li", null, it.text));
      fill(preview, h("ul.fault", null, items));
    }
  }

  async function apply() {
    const answer = await post(shown, true);
    const isAsShown = [...CHANGES, "rejected"].every((state) => answer.counts[state] === shown.counts[state]);
    if (isAsShown) toast(`${t("Applied")}: ${countsOf(answer).join(", ")}`);
    else ask(t("The floor has moved, and this is what was applied"), h(".preview", null, reportOf(answer)), []);
  }
}

/** What can be read in two ways is settled in this dialog, and not as the command line would have it. */
function faultsIn(refusal) {
  return (refusal.code === "several" ? refusal.params.parts : [refusal]).map((fault) => {
    const { message, detail } = fault.params;
    if (detail?.code !== "table.either_way") return { text: said(fault) };
    const advice = t("{readings}. Choose above how to read it.", { readings: said(detail.params.readings) });
    return { text: said({ code: fault.code, params: { message, detail: advice } }), isSpelling: true };
  });
}

const countsOf = ({ counts }) => Object.entries(counts).map(([state, n]) => `${n} ${t(state)}`);

function reportOf(answer) {
  const { rows, count, notes, undated = [] } = answer;
  const row = ({ kind, name, state, reason, order }) => {
    const notes = [order && describeEvent({ order }).details, reason !== t(state) && reason].filter(Boolean);
    return line("", null, [h("span.muted", null, t(kind)), h("b", null, name)], chip(state), notes.join(" · "));
  };
  return [
    h("p.counts", null, countsOf(answer).join(" · ")),
    undated.length > 0 &&
      h("p.outdated", null, t("An empty cell takes away the due date of {orders}", { orders: undated.join(", ") })),
    notes.map((note) => h("p.outdated", null, note)),
    h(
      ".rows",
      null,
      rows.map(row),
      count > rows.length && h("p.muted", null, t("and {n} more", { n: count - rows.length })),
    ),
  ];
}
