// /docs: the API's OpenAPI document in Swagger UI, where each route can be tried.

import { h } from "./dom.js";
import { brand } from "./frame.js";

const main = h("main", { lang: "en" });
// Left to itself it would have the document checked on the internet.
const onload = () =>
  SwaggerUIBundle({ url: "/openapi.json", domNode: main, defaultModelsExpandDepth: 0, validatorUrl: null });

document.title = "API · replan";
document.body.append(h("header.bar", null, brand(), h("h1", null, "HTTP API")), main);
document.head.append(h("script", { src: "/assets/vendor/swagger-ui/swagger-ui-bundle.js", onload }));
