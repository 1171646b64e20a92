// What both pages have around them: the top bar, the warning when they are out of date, and signing in.

import { request } from "./agent.js";
import { ask } from "./dialog.js";
import { field, fill, h } from "./dom.js";
import { clock, day, now, when, zoneName } from "./time.js";
import { language, said, switchLanguage, t } from "./words.js";

const STATES = { connecting: "Connecting", live: "Live", stale: "Stale", offline: "Offline", locked: "Signed out" };

export function brand() {
  return h("a.brand", { href: "/" }, h("img", { src: "/assets/logo.svg", alt: "" }), h("span", null, "replan"));
}

function navigation() {
  const pages = { "/": t("Board"), "/analysis": t("Analysis"), "/machines/": t("Lists") };
  const link = ([href, name]) => h("a", { href, "aria-current": href === location.pathname }, name);
  return h("nav", null, Object.entries(pages).map(link));
}

/** Adds the bar and the warning to the page, and returns the function that keeps them up to date. */
export function frame(title, { withLinks = false } = {}) {
  const [lights, time] = [h(".lights"), h(".time")];
  const account = h("button.onbar", { hidden: true, onclick: signOut });
  const other = h("button.onbar", { onclick: switchLanguage }, language === "zh" ? "English" : "中文");
  const banner = h(".banner", { role: "alert", hidden: true });
  document.body.append(
    h("header.bar", null, brand(), title, withLinks && navigation(), lights, time, other, account),
    banner,
  );

  return ({ state, heartbeat, since }) => {
    document.body.dataset.state = state;
    const links = withLinks && state === "live" ? linkLights(heartbeat.links) : [];
    renew(lights, light(t(STATES[state]), state), links);
    const warning = warningOf(state, heartbeat, since, withLinks);
    banner.hidden = !warning;
    if (banner.textContent !== warning) banner.textContent = warning;
    if (state === "locked") signIn();
    if (!heartbeat) return;
    document.body.dataset.role = heartbeat.role;
    renew(time, h("b", null, clock(now())), h("span", null, `${day(now())} · ${zoneName()}`));
    account.hidden = !heartbeat.signed_in;
    account.textContent = t("Sign out ({role})", { role: t(heartbeat.role) });
  };
}

/** Leaves alone what is unchanged, so that a tooltip on it stays open. */
function renew(element, ...children) {
  const fresh = h(`.${element.className}`, null, children);
  if (!fresh.isEqualNode(element)) fill(element, [...fresh.children]);
}

function light(label, state, title) {
  return h(`span.light.${state}`, { title }, label);
}

function linkLights(links) {
  return Object.entries({ mqtt: "MQTT", opcua: "OPC UA" }).map(([kind, name]) => {
    const all = links.filter((link) => link.kind === kind);
    const up = all.filter((link) => link.up).length;
    const title = all.map((link) => `${link.name}: ${link.up ? t("connected") : t("lost")}`).join("\n");
    const label = all.length > 1 ? `${name} ${up}/${all.length}` : up ? name : `${name} ${t("lost")}`;
    return all.length > 0 && light(label, up === all.length ? "live" : "offline", title);
  });
}

function warningOf(state, heartbeat, since, withLinks) {
  const age = since ? t("This page shows the floor as of {time}.", { time: when(since) }) : "";
  if (state === "offline") return `${t("Offline: the agent cannot be reached. Trying again.")} ${age}`;
  if (state === "stale")
    return `${t("Stale: {why}.", { why: said(heartbeat?.trouble) ?? t("the agent is silent") })} ${age}`;
  const cutOff = withLinks && state === "live" && !heartbeat.links[0].up;
  return cutOff ? t("The broker cannot be reached: events from the floor wait, and no lists go out by MQTT.") : "";
}

let signingIn;

function signIn() {
  if (signingIn?.isConnected) return;
  const token = h("input", {
    name: "token",
    type: "password",
    required: true,
    autofocus: true,
    autocomplete: "current-password",
  });
  const run = async (values) => {
    await request("/board/session", { method: "POST", body: values.token });
    location.reload();
  };
  const actions = [{ label: t("Sign in"), tone: "primary", run }];
  signingIn = ask(t("Sign in"), field(t("Token"), token), actions, { mayCancel: false });
}

async function signOut() {
  await request("/board/session", { method: "DELETE" });
  location.reload();
}
