// Requests to the agent.

import { said, t } from "./words.js";

const PATIENCE = 12000;
const ATTEMPTS = 3;

export class Refused extends Error {
  constructor(status, message) {
    super(said(message) ?? `HTTP ${status}`);
    [this.status, this.reason] = [status, message];
  }
}

export async function request(path, options = {}) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), options.patience ?? PATIENCE);
  let response, text;
  try {
    response = await fetch(path, { cache: "no-store", signal: abort.signal, ...options });
    text = await response.text();
  } catch {
    throw new Error(t("The agent cannot be reached"));
  } finally {
    clearTimeout(timer);
  }
  const body = response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : null;
  if (!response.ok) throw new Refused(response.status, body);
  return body;
}

export const get = (path, query) => request(query ? `${path}?${new URLSearchParams(query)}` : path);

export function post(path, body, patience = PATIENCE) {
  const headers = { "content-type": "application/json" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body), patience });
}

/** Whether the events of a `send` that failed so may have been stored all the same. */
export const isUnanswered = (error) => !(error.status < 500);

export function newEvent(type, fields) {
  // crypto.randomUUID exists only over HTTPS and on localhost.
  const random = [...crypto.getRandomValues(new Uint32Array(3))].map((number) => number.toString(36)).join("");
  return { id: `board-${random}`, type, source: "board", ...fields };
}

/** Resolves once all are on disk, to what the agent had to add. A lost answer is asked for again, under the same ids. */
export async function send(events) {
  for (let attempt = 1; ; attempt++) {
    try {
      const results = await post("/board/events", events);
      const rejected = results.find((it) => it.status === "rejected" || (it.status === "duplicate" && it.reason));
      if (rejected) throw new Refused(422, rejected);
      return said(results.find((result) => result.reason));
    } catch (error) {
      if (error instanceof Refused || attempt === ATTEMPTS) throw error;
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
  }
}
