// Pages are built from nodes and never from markup, so whatever a user named stays text.

/** An element, from "tag.class.class", its attributes and handlers, and its children. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  element.className = classes.filter(Boolean).join(" ");
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (name.startsWith("aria-")) element.setAttribute(name, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodes(children));
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...nodes(children));
}

let pressed = null;
const held = new Map();
addEventListener("pointerdown", ({ target }) => (pressed = target), true);
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, () => setTimeout(release, 50), true);
}

function release() {
  pressed = null;
  for (const [element, children] of held) refill(element, ...children);
  held.clear();
}

/** Like fill, for what changes under the user's hands: it swallows no tap, and keeps the focus on its `data-key`. */
export function refill(element, ...children) {
  // A drag on a canvas is long, and no tap.
  if (pressed && pressed.tagName !== "CANVAS") return void held.set(element, children);
  held.delete(element);
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  fill(element, ...children);
  if (key)
    [...element.querySelectorAll("[data-key]")].find((it) => it.dataset.key === key)?.focus({ preventScroll: true });
}

function nodes(children) {
  return children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");
}

export function field(label, control, hint) {
  return h("label.field", null, h("span", null, label), control, hint && h("small", null, hint));
}

/** `action` is a button that goes with it. */
export function toast(text, tone = "good", action = null) {
  document.querySelector(".toast")?.remove();
  const note = h(`.toast.${tone}`, { role: tone === "bad" ? "alert" : "status" }, text, action);
  document.body.append(note);
  setTimeout(() => note.remove(), tone === "bad" || action ? 8000 : 3500);
}
