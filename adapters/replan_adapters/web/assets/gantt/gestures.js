// Pan, zoom and dragging, with mouse and touch.

const TAP_SLACK = 5;
const SCROLLBAR = 14;
const EDGE = 28;

/**
 * `on` has changed(), tap(x, y), hover(x, y), which gets nothing when the pointer leaves, and grab(x, y, isTouch).
 * That returns nothing for a drag that pans, or else what is dragged: {to(x, y), drop(), cancel()}.
 */
export function listen(canvas, view, on) {
  const fingers = new Map();
  let [travelled, onScrollbar] = [0, false];
  let pressed, dragged, scrolling;
  const spread = () => {
    const [a, b] = fingers.values();
    return [Math.max(20, Math.hypot(a.x - b.x, a.y - b.y)), (a.x + b.x) / 2];
  };

  function scrollAtEdges() {
    const [{ x, y }] = fingers.values();
    const push = (at, least, most) => (at < least ? -12 : at > most ? 12 : 0);
    const dx = push(x, view.left, view.width - EDGE);
    const dy = view.overflow ? push(y, view.top + EDGE / 2, view.height - EDGE / 2) : 0;
    if (!dx && !dy) return;
    view.pan(dx, dy);
    dragged.to(x, y);
    on.changed();
  }

  function release(how) {
    clearInterval(scrolling);
    dragged?.[how]();
    dragged = pressed = undefined;
  }

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    release("cancel");
    travelled = fingers.size ? Infinity : 0;
    onScrollbar = view.overflow > 0 && event.offsetX > view.width - SCROLLBAR;
    if (!fingers.size && !event.button && !onScrollbar)
      pressed = [event.offsetX, event.offsetY, event.pointerType === "touch"];
    fingers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
  });

  canvas.addEventListener("pointermove", (event) => {
    const [last, next] = [fingers.get(event.pointerId), { x: event.offsetX, y: event.offsetY }];
    if (!last) return on.hover(next.x, next.y);
    travelled += Math.hypot(next.x - last.x, next.y - last.y);
    const before = fingers.size === 2 && spread();
    fingers.set(event.pointerId, next);
    if (travelled < TAP_SLACK) return;
    if (pressed && (dragged = on.grab(...pressed))) scrolling = setInterval(scrollAtEdges, 30);
    pressed = undefined;
    if (dragged) dragged.to(next.x, next.y);
    else if (before) view.zoom(before[0] / spread()[0], before[1]);
    else if (onScrollbar) view.pan(0, (next.y - last.y) * (1 + view.overflow / (view.height - view.top)));
    else view.pan(last.x - next.x, last.y - next.y);
    on.hover();
    on.changed();
  });

  canvas.addEventListener("pointerup", (event) => {
    release("drop");
    if (fingers.delete(event.pointerId) && travelled < TAP_SLACK && !event.button) on.tap(event.offsetX, event.offsetY);
  });
  canvas.addEventListener("pointercancel", (event) => {
    release("cancel");
    fingers.delete(event.pointerId);
  });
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
}
