// /docs: the API's OpenAPI document as a page.

import { get } from "./agent.js";
import { h } from "./dom.js";
import { brand } from "./frame.js";

const api = await get("/openapi.json");

/** Text in which `code` is marked as in Markdown. */
const prose = (text = "") =>
  text.split("\n\n").map((it) =>
    h(
      "p",
      null,
      it.split("`").map((part, i) => (i % 2 ? h("code", null, part) : part)),
    ),
  );

function typeOf(schema = {}) {
  const name = schema.$ref?.split("/").pop();
  const members = schema.anyOf ?? schema.oneOf;
  if (name) return h("a", { href: `#${name}` }, name);
  if (members) return members.map((member, i) => [i > 0 && " | ", typeOf(member)]);
  if (schema.enum || schema.const)
    return (schema.enum ?? [schema.const]).map((value) => JSON.stringify(value)).join(" | ");
  if (schema.items) return ["[", typeOf(schema.items), "]"];
  if (schema.properties) return `{${Object.keys(schema.properties).join(", ")}}`;
  return schema.format ?? schema.type ?? "any";
}

const row = (name, schema, note) =>
  h("tr", null, h("th", null, name), h("td", null, h("code", null, typeOf(schema))), h("td", null, note));
const json = (part) => part?.content?.["application/json"];

function route(path, method, { description, parameters = [], requestBody, responses }) {
  const body = json(requestBody);
  return h(
    "section.card",
    null,
    h("h3", null, h(`span.chip.${method}`, null, method.toUpperCase()), h("code", null, path)),
    prose(description),
    h(
      "table",
      null,
      parameters.map((it) =>
        row(
          it.in === "query" ? `?${it.name}` : it.name,
          it.schema,
          it.schema.default != null && `default: ${it.schema.default}`,
        ),
      ),
      body && row("body", body.schema),
      Object.entries(responses).map(([status, it]) =>
        row(`→ ${status}`, json(it)?.schema ?? { type: "text" }, status !== "200" && prose(it.description)),
      ),
    ),
    body && h("pre", null, `curl ${location.origin}${path} --json '${JSON.stringify(body.example)}'`),
  );
}

function model(name, schema) {
  const fields = Object.entries(schema.properties ?? {});
  const rows = fields.map(([key, it]) => row(schema.required?.includes(key) ? key : `${key}?`, it, it.description));
  return h(
    "section.card",
    { id: name },
    h("h3", null, name),
    fields.length ? h("table", null, rows) : h("code", null, typeOf(schema)),
  );
}

document.title = "API · replan";
document.body.append(
  h(
    "header.bar",
    null,
    brand(),
    h("h1", null, `HTTP API ${api.info.version}`),
    h("a", { href: "/openapi.json" }, "openapi.json"),
  ),
  h(
    "main",
    { lang: "en" },
    h("h2", null, "Routes"),
    Object.entries(api.paths).map(([path, methods]) =>
      Object.entries(methods).map(([method, it]) => route(path, method, it)),
    ),
    h("h2", null, "Bodies"),
    Object.entries(api.components.schemas).map(([name, schema]) => model(name, schema)),
  ),
);
