// Connect the toolbar, the pointer and the keyboard to an explorer.

const ZOOM_STEP = 1.6;
const PAN_PIXELS = 60;

function listenToControls(explorer) {
  byId("stability")?.addEventListener("input", ({ target }) => {
    explorer.leastStability = Number(target.value);
    byId("stability-value").textContent = percent(explorer.leastStability);
    target.setAttribute("aria-valuetext", percent(explorer.leastStability));
    explorer.draw();
  });
  byId("zoom-in").addEventListener("click", () => explorer.zoomBy(ZOOM_STEP));
  byId("zoom-out").addEventListener("click", () => explorer.zoomBy(1 / ZOOM_STEP));
  byId("zoom-reset").addEventListener("click", () => explorer.fit());
  for (const button of document.querySelectorAll("[data-view]")) {
    button.addEventListener("click", () => explorer.setView(button.dataset.view));
  }
  byId("explorer").addEventListener("keydown", (event) => event.key === "Escape" && explorer.setFocus({}));
  document.addEventListener("click", ({ target }) => {
    const link = target.closest("[data-node]");
    if (!link) return;
    explorer.reveal(Number(link.dataset.node));
    byId("explorer").scrollIntoView({ block: "nearest" });
    byId("selection").querySelector("button").focus({ preventScroll: true });
  });
  new ResizeObserver(() => {
    if (!explorer.viewport.resize()) return;
    if (explorer.viewport.zoom === 1) explorer.fit();
    else explorer.draw();
  }).observe(explorer.viewport.frame);
}

function listenToPlot(explorer) {
  const { plot, viewport } = explorer;
  const subjectOf = ({ points: [point] }) => explorer.pointed[point.data.name][point.pointNumber];
  plot.on("plotly_hover", (hover) => {
    const subject = subjectOf(hover);
    showTooltip(byId("tooltip"), hover.event, subject.ends ? edgeLines(subject) : nodeLines(subject));
  });
  plot.on("plotly_unhover", () => (byId("tooltip").hidden = true));
  plot.on("plotly_click", (click) => {
    const subject = subjectOf(click);
    if (!subject.ends) explorer.setFocus(subject === explorer.selected ? {} : { row: subject.row });
  });
  plot.on("plotly_relayout", () => {
    viewport.ranges = [plot.layout.xaxis.range, plot.layout.yaxis.range];
    explorer.draw();
  });

  // The graph fills the first screen, so the wheel scrolls the page until the reader has clicked on it.
  const leaveToPage = (event) =>
    event.ctrlKey || event.metaKey || document.activeElement === plot || event.stopPropagation();
  plot.addEventListener("wheel", leaveToPage, { capture: true, passive: true });
  plot.addEventListener("pointerdown", () => plot.focus({ preventScroll: true }));

  const pan = (right, up) => () => {
    viewport.pan(right * PAN_PIXELS, up * PAN_PIXELS);
    explorer.draw();
  };
  const keys = {
    ArrowLeft: pan(-1, 0),
    ArrowRight: pan(1, 0),
    ArrowUp: pan(0, 1),
    ArrowDown: pan(0, -1),
    "+": () => explorer.zoomBy(ZOOM_STEP),
    "=": () => explorer.zoomBy(ZOOM_STEP),
    "-": () => explorer.zoomBy(1 / ZOOM_STEP),
    0: () => explorer.fit(),
  };
  plot.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
