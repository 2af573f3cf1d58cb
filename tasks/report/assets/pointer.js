// Hover, click, drag, wheel and pinch on the graph.

const CLICK_PIXELS = 5; // A press that moves further than this is a drag.
const SLACK_PIXELS = { mouse: 6, other: 14 };

function listenToPointer(explorer) {
  const { plot, viewport } = explorer;
  const pressed = new Map(); // where each pointer that is down was last
  let travelled = 0;
  const pixelOf = ({ clientX, clientY }) => {
    const frame = plot.getBoundingClientRect();
    return [clientX - frame.left, clientY - frame.top];
  };
  const subjectOf = (event) =>
    subjectAt(pixelOf(event), explorer.marks, explorer.litEdges, SLACK_PIXELS[event.pointerType] ?? SLACK_PIXELS.other);

  function hover(event) {
    const subject = subjectOf(event);
    plot.classList.toggle("pointing", Boolean(subject));
    if (subject) showTooltip(byId("tooltip"), event, subject.ends ? edgeLines(subject) : nodeLines(subject));
    else byId("tooltip").hidden = true;
  }

  plot.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    if (!pressed.size) travelled = 0;
    pressed.set(event.pointerId, pixelOf(event));
    plot.setPointerCapture(event.pointerId);
  });
  plot.addEventListener("pointermove", (event) => {
    const [from, to] = [pressed.get(event.pointerId), pixelOf(event)];
    if (!from) return hover(event);
    pressed.set(event.pointerId, to);
    travelled += distanceBetween(from, to);
    if (travelled < CLICK_PIXELS) return;
    const other = [...pressed.values()].find((pixel) => pixel !== to);
    if (other) viewport.zoomBy(distanceBetween(to, other) / (distanceBetween(from, other) || 1), other);
    else viewport.drag(to[0] - from[0], to[1] - from[1]);
    explorer.drawSoon();
  });
  plot.addEventListener("pointerup", (event) => {
    if (!pressed.delete(event.pointerId)) return;
    plot.focus({ preventScroll: true });
    if (travelled < CLICK_PIXELS) explorer.pick(subjectOf(event));
  });
  plot.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  plot.addEventListener("pointerleave", () => (byId("tooltip").hidden = true));

  // The graph fills the first screen, so the wheel scrolls the page until the reader has clicked on it.
  const zoomByWheel = (event) => {
    if (!event.ctrlKey && !event.metaKey && document.activeElement !== plot) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 20 : 1);
    viewport.zoomBy(Math.exp(-clamp(pixels, -60, 60) / 250), pixelOf(event));
    explorer.drawSoon();
  };
  plot.addEventListener("wheel", zoomByWheel, { passive: false });
}
