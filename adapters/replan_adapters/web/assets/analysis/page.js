// The analysis page. The part of its address after # names the view.

import { fill, h, refill } from "../dom.js";
import { frame } from "../frame.js";
import { follow } from "../live.js";
import { t } from "../words.js";
import { dayView } from "./day.js";
import { loadView } from "./load.js";
import { ordersView } from "./orders.js";
import { qualityView } from "./quality.js";
import { timesView } from "./times.js";

/** After fetching, the page rests this many times as long as that took: figures must not keep the agent busy. */
const REST = 10;
const LEAST_REST = 1000;

/** Each view is {fetch, draw}, and is given the function that fetches and draws it anew. */
const views = {
  load: [t("Load"), loadView(load)],
  orders: [t("Orders"), ordersView()],
  plan: [t("Plan and actual"), dayView(load)],
  quality: [t("Quality"), qualityView(load)],
  times: [t("Real times"), timesView(load)],
};
const [title, tabs, content] = [h("h1", null, t("Analysis")), h("nav.views"), h(".view")];
let [asked, restsUntil, waiting, loaded] = [0, 0, null, null];

const chosen = () => (Object.hasOwn(views, location.hash.slice(1)) ? location.hash.slice(1) : "load");

async function load() {
  const [turn, name, began] = [++asked, chosen(), performance.now()];
  const [, view] = views[name];
  try {
    const figures = await view.fetch();
    if (turn !== asked) return;
    const node = view.draw(figures);
    if (content.firstChild !== node) fill(content, node);
    content.dataset.view = name;
  } catch (error) {
    if (turn === asked && content.dataset.view !== name) fill(content, h("p.card.empty", null, error.message));
    loaded = null;
    throw error;
  } finally {
    restsUntil = performance.now() + Math.max(LEAST_REST, REST * (performance.now() - began));
  }
}

/** The first time at once, and later when the rest is over. */
async function followFloor() {
  if (!loaded) return void (await (loaded = load()));
  const later = () => {
    waiting = null;
    (loaded = load()).catch(followLater);
  };
  waiting ??= setTimeout(later, restsUntil - performance.now());
}

function followLater(error) {
  console.warn(error);
  setTimeout(() => followFloor().catch(followLater), 5 * LEAST_REST);
}

function showTabs() {
  const tab = ([name, [label]]) =>
    h("a", { href: `#${name}`, "data-key": name, "aria-current": name === chosen() ? "page" : "false" }, label);
  refill(tabs, Object.entries(views).map(tab));
}

const showState = frame(title, { withLinks: true });
document.title = `${t("Analysis")} · replan`;
document.body.append(h("main", null, tabs, content));
showTabs();
addEventListener("hashchange", () => {
  showTabs();
  load().catch(followLater);
});
follow(null, followFloor, (link) => {
  showState(link);
  title.textContent = link.heartbeat?.shop ?? "";
});
