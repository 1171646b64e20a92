// Keeps a page up to date: the agent's heartbeat comes over a WebSocket, or by polling where that cannot be had.

import { request } from "./agent.js";
import { setClock } from "./time.js";

const STALE_AFTER = 6500;
const LOOK_EVERY = 1000;
const ATTENDED_FOR = 30000;

let touchedAt = -Infinity;
for (const type of ["pointermove", "pointerdown", "keydown"])
  addEventListener(type, () => (touchedAt = performance.now()), true);

/**
 * `load` fetches and shows the page's data, and may return how many milliseconds an unattended page rests after it.
 * `show` gets {state, heartbeat, since}: the state is connecting, live, stale, offline or locked, and `since` is when
 * the page was last up to date.
 */
export function follow(machine, load, show) {
  const path = `/board/heartbeat${machine == null ? "" : `?${new URLSearchParams({ machine })}`}`;
  let socket, heartbeat, loaded, since, polling, loading, failure;
  let heardAt = performance.now();
  let currentAt = heardAt;
  let restsUntil = 0;

  function tell() {
    const silent = performance.now() - Math.min(heardAt, currentAt) > STALE_AFTER;
    const state = failure ?? (silent || heartbeat?.trouble ? "stale" : loaded ? "live" : "connecting");
    show({ state, heartbeat, since });
  }

  function hear(heard) {
    [heartbeat, heardAt, failure] = [heard, performance.now(), undefined];
    setClock(heartbeat);
    catchUp();
  }

  function isResting() {
    const now = performance.now();
    return loaded && (document.hidden || (now < restsUntil && now - touchedAt > ATTENDED_FOR));
  }

  async function catchUp() {
    while (!loading && loaded !== heartbeat.revision && !isResting()) {
      const wanted = heartbeat;
      loading = true;
      try {
        const rest = (await load(wanted)) ?? 0;
        restsUntil = performance.now() + rest;
        if (rest) setTimeout(catchUp, rest + 1);
        [loaded, since, currentAt] = [wanted.revision, wanted.now, performance.now()];
      } catch (error) {
        console.warn(error);
        break;
      } finally {
        loading = false;
      }
    }
    if (loaded === heartbeat.revision && !heartbeat.trouble) [since, currentAt] = [heartbeat.now, heardAt];
    tell();
  }

  function connect() {
    socket = new WebSocket(`${location.origin.replace("http", "ws")}${path}`);
    socket.onmessage = (message) => hear(JSON.parse(message.data));
    socket.onclose = () => (socket = undefined);
  }

  async function look() {
    // A cut cable closes nothing, so silence ends the socket.
    if (socket && performance.now() - heardAt > STALE_AFTER) {
      socket.onclose = socket.onmessage = null;
      socket.close();
      socket = undefined;
    }
    if (socket?.readyState !== WebSocket.OPEN && !polling) {
      polling = true;
      try {
        hear(await request(path, { patience: 3000 }));
        if (!socket) connect();
      } catch (error) {
        failure = error.status === 401 ? "locked" : "offline";
      }
      polling = false;
    }
    tell();
  }

  document.addEventListener("visibilitychange", () => {
    currentAt = performance.now();
    if (heartbeat) catchUp();
  });
  look();
  setInterval(look, LOOK_EVERY);
}
