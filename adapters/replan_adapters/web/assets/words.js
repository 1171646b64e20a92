// The page's language. English sentences are the keys of the others.

import { chinese as ofAnalysis } from "./analysis/zh.js";
import { chinese as ofBoard } from "./board/zh.js";
import { catalogues } from "./catalogues.js";
import { chinese as ofForms } from "./forms/zh.js";
import { chinese as ofOperators } from "./operator/zh.js";
import { chinese as shared } from "./zh.js";

export const chinese = { ...ofBoard, ...ofForms, ...ofAnalysis, ...ofOperators, ...shared };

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

/** The pages' English sentences are in the plural. */
const inNumber = (template, values) =>
  template.replace(/(\{(\w+)\} (?:piece|lot|task))s\b/g, (whole, one, name) => (values[name] === 1 ? one : whole));

/** Reports carry the English words, so that reasons add up whatever the tablets' languages. */
export const stockReasons = () => ({
  "Out of tolerance": t("Out of tolerance"),
  "Surface defect": t("Surface defect"),
  "Material defect": t("Material defect"),
  "Tool breakage": t("Tool breakage"),
  "Setup piece": t("Setup piece"),
});

export const reasonName = (reason) => (Object.hasOwn(stockReasons(), reason) ? stockReasons()[reason] : reason);

/** How `said` writes a timestamp. The shop's clock, which needs this module, sets it. */
export const writing = { time: String };
const TIMESTAMP = /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)?$/;
const plain = (value) => (TIMESTAMP.test(value) ? writing.time(value) : value);

/** One of the page's own sentences, with its {names} filled in. */
export function t(sentence, values = {}) {
  const text = language === "zh" && Object.hasOwn(chinese, sentence) ? chinese[sentence] : sentence;
  return inNumber(text, values).replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
}

/** A message of the agent's, from the `code` and `params` beside a reason, an alert or a refusal. */
export function said(message) {
  if (typeof message === "string") return message;
  if (!message?.code) return message?.reason ?? message?.detail ?? message?.message ?? undefined;
  const { code, params } = message;
  const templates = catalogues[language];
  const separator = templates[code === "several" ? "separator.parts" : "separator.list"];
  const word = (value) =>
    Array.isArray(value) ? value.map(word).join(separator) : value?.code ? said(value) : plain(value);
  const fill = (template, values) =>
    template.replace(/\{(\w+)(!r|:,)?\}/g, (_, name, form) =>
      form === "!r" ? `'${word(values[name])}'` : form ? values[name].toLocaleString("en") : word(values[name]),
    );
  const singular = Object.keys(params).find((name) => params[name] === 1 && `${code}(${name}=1)` in templates);
  const template = templates[singular ? `${code}(${singular}=1)` : code];
  let words = fill(template, { ...params, remark: reasonName(params.remark) });
  if (params.nearest != null) words = fill(templates.did_you_mean, { message: words, nearest: params.nearest });
  return params.place ? `${word(params.place)}${templates["separator.place"]}${words}` : words;
}

export function taskName({ order, lot, operation }) {
  return [order, lot !== 1 && t("lot {lot}", { lot }), operationName(operation)].filter(Boolean).join(" ");
}

/** A bare number would not be read as an operation. */
export function operationName(operation) {
  return /^\d+$/.test(operation) ? t("op. {operation}", { operation }) : operation;
}
