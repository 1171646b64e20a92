// Pan and zoom with mouse, touch and keyboard.

const TAP_SLACK = 5;
const SCROLLBAR = 14;

/** `on` has changed(), tap(x, y) and hover(x, y); hover gets nothing when the pointer leaves. */
export function listen(canvas, view, on) {
  const fingers = new Map();
  let travelled = 0;
  let onScrollbar = false;
  const spread = () => {
    const [a, b] = fingers.values();
    return [Math.max(20, Math.hypot(a.x - b.x, a.y - b.y)), (a.x + b.x) / 2];
  };

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    travelled = fingers.size ? Infinity : 0;
    onScrollbar = view.overflow > 0 && event.offsetX > view.width - SCROLLBAR;
    fingers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
  });

  canvas.addEventListener("pointermove", (event) => {
    const [last, next] = [fingers.get(event.pointerId), { x: event.offsetX, y: event.offsetY }];
    if (!last) return on.hover(next.x, next.y);
    travelled += Math.hypot(next.x - last.x, next.y - last.y);
    const before = fingers.size === 2 && spread();
    fingers.set(event.pointerId, next);
    if (travelled < TAP_SLACK) return;
    if (before) view.zoom(before[0] / spread()[0], before[1]);
    else if (onScrollbar) view.pan(0, (next.y - last.y) * (1 + view.overflow / (view.height - view.top)));
    else view.pan(last.x - next.x, last.y - next.y);
    on.hover();
    on.changed();
  });

  canvas.addEventListener("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && travelled < TAP_SLACK && !event.button) on.tap(event.offsetX, event.offsetY);
  });
  canvas.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => on.hover());

  const wheel = (event) => {
    event.preventDefault();
    const [dx, dy] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 30 : 1));
    const zooms = event.ctrlKey || event.metaKey || (!view.overflow && Math.abs(dy) > Math.abs(dx));
    if (event.shiftKey) view.pan(dx || dy, 0);
    else if (zooms) view.zoom(Math.exp(Math.max(-60, Math.min(60, dy)) / 200), event.offsetX);
    else view.pan(dx, dy);
    on.hover();
    on.changed();
  };
  canvas.addEventListener("wheel", wheel, { passive: false });

  canvas.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: [-80, 0], ArrowRight: [80, 0], ArrowUp: [0, -80], ArrowDown: [0, 80] }[event.key];
    const factor = { "+": 0.7, "=": 0.7, "-": 1 / 0.7 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(steps || factor)) return;
    event.preventDefault();
    if (steps) view.pan(...steps);
    else view.zoom(factor, view.width / 2);
    on.changed();
  });
}
