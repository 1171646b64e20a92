// Keeps a page up to date: the agent's pulse comes over a WebSocket, or by polling where that cannot be had.

import { request } from "./agent.js";
import { setClock } from "./time.js";

const STALE_AFTER = 6500;
const LOOK_EVERY = 1000;

/**
 * `load` fetches and shows the page's data, once for each revision. `show` gets {state, pulse, since}:
 * the state is connecting, live, stale, offline or locked, and `since` is when the page was last up to date.
 */
export function follow(machine, load, show) {
  const path = `/board/pulse${machine == null ? "" : `?${new URLSearchParams({ machine })}`}`;
  let socket, pulse, loaded, since, polling, loading, failure;
  let heardAt = performance.now();
  let currentAt = heardAt;

  function tell() {
    const silent = performance.now() - Math.min(heardAt, currentAt) > STALE_AFTER;
    const state = failure ?? (silent || pulse?.trouble ? "stale" : loaded ? "live" : "connecting");
    show({ state, pulse, since });
  }

  async function hear(heard) {
    [pulse, heardAt, failure] = [heard, performance.now(), undefined];
    setClock(pulse);
    while (!loading && loaded !== pulse.revision) {
      const wanted = pulse;
      loading = true;
      try {
        await load(wanted);
        [loaded, since, currentAt] = [wanted.revision, wanted.now, performance.now()];
      } catch (error) {
        console.warn(error);
        break;
      } finally {
        loading = false;
      }
    }
    if (loaded === pulse.revision && !pulse.trouble) [since, currentAt] = [pulse.now, heardAt];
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

  look();
  setInterval(look, LOOK_EVERY);
}
