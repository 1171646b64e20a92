// The last replans: why each was made, and what it moved. The chosen one is marked in the Gantt.

import { get } from "../agent.js";
import { h, refill } from "../dom.js";
import { chip, empty, group, line } from "../listing.js";
import { keyOf } from "../model.js";
import { span, when } from "../time.js";
import { said, t, taskName } from "../words.js";

export class ChangesPanel {
  title = t("Changes");
  element = h("div");
  #chosen;
  #asked;
  #changes;

  constructor(board) {
    this.board = board;
  }

  /** Fetches the moves of the chosen replan, or of the last. */
  async follow() {
    const { replans } = this.board.model;
    const { version, made } = replans.find((it) => it.version === this.#chosen) ?? replans[0] ?? {};
    if (made === this.#asked) return;
    this.#asked = made;
    const changes = await get("/board/replan", { version }).catch(() => null);
    if (made !== this.#asked) return;
    if (!changes) this.#asked = null;
    this.#changes = changes;
    this.board.gantt.show({ changed: new Map(changes?.tasks.map((task) => [keyOf(task), task])) });
    if (this.element.isConnected) this.render();
  }

  render() {
    refill(
      this.element,
      this.board.model.replans.map((replan, place) => this.#replan(replan, place)),
    );
  }

  #replan({ version, made, moved, ...reason }, place) {
    const choose = () => {
      this.#chosen = place ? version : undefined;
      this.follow();
    };
    const head = [h("b", null, t("Plan {version}", { version })), h("span.muted", null, when(made))];
    const heading = line(`plan ${version}`, choose, head, t("{n} moved", { n: moved }), said(reason));
    if (this.#changes?.version !== version) return heading;
    const { tasks, count } = this.#changes;
    const moves = group(null, tasks, (task) => this.#move(task), { most: 7, total: count });
    return h(".opened", null, heading, h(".moves", null, moves ?? empty(t("No task changed its machine or its turn"))));
  }

  #move(task) {
    const { model } = this.board;
    const { from, to } = task;
    const shift = from && (to.start - from.start) * model.tick;
    const timing = shift > 0 ? t("{span} later", { span: span(shift) }) : t("{span} earlier", { span: span(-shift) });
    const where = from && from.machine !== to.machine ? `${from.machine} → ${to.machine}` : to.machine;
    const note = [when(model.at(to.start)), shift && timing].filter(Boolean).join(" · ");
    return line(keyOf(task), () => this.board.select(task.order), [taskName(task), !from && chip("new")], where, note);
  }
}
