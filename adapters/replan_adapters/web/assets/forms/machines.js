// Forms about machines and their hours.

import { t } from "../words.js";
import { changed, choice, filled, ids, listOf, moment, number, PERIOD_CHECKS, read, reason, text } from "./controls.js";

const READERS = {
  groups: listOf,
  calendar: (it) => it || null,
  quality: (percent) => percent / 100,
  batch_size: Number,
  priority_order: (it) => it === "yes",
};

const machines = (fits = (it) => it.state !== "removed") => ({
  key: "machine",
  label: t("Machine"),
  choices: (model) => ids(model.machines.filter(fits)),
});

const period = () => [
  moment(t("From"), "from", { required: true }),
  moment(t("Until"), "until", { required: true }),
  reason(),
];

export const MACHINE_FORMS = {
  "machine.down": {
    name: t("Take a machine out"),
    subject: machines(),
    controls: () => [moment(t("Until"), "until"), reason()],
  },
  "machine.up": { name: t("Put a machine back in"), subject: machines((it) => it.state === "down") },
  "downtime.booked": { name: t("Book downtime"), subject: machines(), controls: period, ...PERIOD_CHECKS },
  "overtime.booked": {
    name: t("Book overtime"),
    subject: {
      key: "machine",
      label: t("Machine or calendar"),
      // No id has a line break, so these cannot be taken for machines.
      choices: (model) => [
        ...model.calendars.map((id) => [`\n${id}`, t("All on the calendar {id}", { id })]),
        ...machines().choices(model),
      ],
    },
    controls: period,
    ...PERIOD_CHECKS,
    fields: (values, { id }) => ({
      ...(id[0] === "\n" ? { calendar: id.slice(1) } : { machine: id }),
      ...filled(values),
    }),
  },
  "machine.changed": {
    name: t("Edit a machine"),
    subject: machines(),
    definition: "machine",
    controls: ({ model, definition: machine }) => [
      text(t("Groups"), "groups", { value: machine.groups.join(", "), maxlength: null }, t("With commas between")),
      choice(t("Calendar"), "calendar", [["", t("Always open")], ...model.calendars], machine.calendar ?? ""),
      number(t("Expected yield, %"), "quality", { max: 100, step: "any", value: +(100 * machine.quality).toFixed(4) }),
      machine.batch_size
        ? number(t("Pieces in a load"), "batch_size", { min: 1, value: machine.batch_size })
        : choice(
            t("Higher priority goes first"),
            "priority_order",
            [
              ["yes", t("Yes")],
              ["no", t("No")],
            ],
            machine.priority_order ? "yes" : "no",
          ),
    ],
    doubt: ({ quality }, { initial }) =>
      quality !== initial.quality && quality < 50 && t("That is only {n} good pieces in 100.", { n: quality }),
    fields: (values, { id, initial }) => ({ machine: { id, ...read(changed(values, initial), READERS) } }),
  },
  "machine.removed": { name: t("Remove a machine after its running task"), tone: "danger", subject: machines() },
  "machine.added": {
    name: t("Bring back a removed machine"),
    subject: machines((it) => it.state === "removed"),
    fields: (_, { id }) => ({ machine: { id } }),
  },
};
