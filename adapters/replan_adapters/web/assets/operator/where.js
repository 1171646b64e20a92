// Whether a task's lot is here, and where it is if not.

import { moment, now, when } from "../time.js";
import { language, operationName, t } from "../words.js";

export const listed = (names) => names.join(language === "zh" ? "、" : ", ");

export const piecesText = (n) => (n === 1 ? t("1 piece") : t("{n} pieces", { n }));

/** {tone, text, detail}. The tone is "here", "partly" or "away". */
export function whereIs({ card, status }) {
  const { state, machine, pieces, until } = card.where;
  const operation = card.where.operation && operationName(card.where.operation);
  const time = until && moment(until) > now() && when(moment(until));
  const away = (...details) => ({ tone: "away", text: t("Not here yet"), detail: details.filter(Boolean).join(" · ") });
  const expected = time && t("expected at {time}", { time });
  if (state === "running") return away(t("At {operation} on {machine}", { operation, machine }), expected);
  if (state === "waiting") {
    const waits = machine
      ? t("Waits for {operation} on {machine}", { operation, machine })
      : t("Waits for {operation}", { operation });
    return away(waits, expected);
  }
  if (state === "cooling")
    return away(t("Rests after {operation} until {time}", { operation, time: when(moment(until)) }));
  const lacks = status === "waiting" && lacking(card);
  if (lacks) return { tone: "away", text: t("Not ready"), detail: lacks };
  if (state === "some_here") {
    const detail = t("The rest is at {operation}", { operation: [operation, machine].filter(Boolean).join(" · ") });
    return { tone: "partly", text: t("{pieces} here", { pieces: piecesText(pieces) }), detail };
  }
  return { tone: "here", text: t("The lot is here") };
}

function lacking({ parts, materials, release }) {
  if (parts?.length) return t("Waits for the parts {orders}", { orders: listed(parts) });
  if (materials?.length) return t("Waits for the material {names}", { names: listed(materials) });
  return release && t("Released at {time}", { time: when(moment(release)) });
}
