// The page's language. English sentences are the keys of the others.

import { chinese } from "./zh.js";
import { reasonInChinese } from "./zh-reasons.js";

const chosen = new URLSearchParams(location.search).get("lang") ?? stored() ?? navigator.language;
export const language = chosen.toLowerCase().startsWith("zh") ? "zh" : "en";
document.documentElement.lang = language === "zh" ? "zh-CN" : "en";

function stored() {
  try {
    return localStorage.getItem("replan-language");
  } catch {
    return null;
  }
}

export function switchLanguage() {
  const other = language === "zh" ? "en" : "zh";
  const url = new URL(location);
  try {
    localStorage.setItem("replan-language", other);
    url.searchParams.delete("lang");
  } catch {
    url.searchParams.set("lang", other);
  }
  history.replaceState(null, "", url);
  location.reload();
}

/** One of the page's own sentences, with its {names} filled in. */
export function t(sentence, values = {}) {
  const text = language === "zh" && Object.hasOwn(chinese, sentence) ? chinese[sentence] : sentence;
  return text.replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
}

/** A sentence of the agent's: a reason, an alert or a refusal. */
export function said(sentence) {
  return language === "zh" && sentence ? reasonInChinese(sentence) : sentence;
}

export function taskName({ order, lot, operation }) {
  return [order, lot !== 1 && t("lot {lot}", { lot }), operationName(operation)].filter(Boolean).join(" ");
}

/** A bare number would not be read as an operation. */
export function operationName(operation) {
  return /^\d+$/.test(operation) ? t("op. {operation}", { operation }) : operation;
}
