// Connect the toolbar, the page's tables and the keyboard to an explorer.

const ZOOM_STEP = 1.6;
const PAN_PIXELS = 60;

function listenToControls(explorer) {
  byId("stability")?.addEventListener("input", ({ target }) => {
    explorer.leastStability = Number(target.value);
    byId("stability-value").textContent = percent(explorer.leastStability);
    target.setAttribute("aria-valuetext", percent(explorer.leastStability));
    explorer.update();
  });
  byId("zoom-in").addEventListener("click", () => explorer.zoomBy(ZOOM_STEP));
  byId("zoom-out").addEventListener("click", () => explorer.zoomBy(1 / ZOOM_STEP));
  byId("zoom-reset").addEventListener("click", () => explorer.fit());
  byId("zoom-all").addEventListener("click", () => explorer.showAll());
  byId("explorer").addEventListener("keydown", (event) => event.key === "Escape" && explorer.setFocus({}));
  document.addEventListener("click", ({ target }) => {
    const { view, edges, node, edge } = target.closest("button")?.dataset ?? {};
    if (view) explorer.setView(view);
    if (edges) explorer.setEdgeView(Number(edges));
    if (!node && !edge) return;
    explorer.reveal(node ? { row: Number(node) } : { pair: edge.split(" ").map(Number) });
    byId("explorer").scrollIntoView({ block: "nearest" });
    byId("selection").scrollIntoView({ block: "nearest" });
    byId("selection").querySelector("button").focus({ preventScroll: true });
  });
  new ResizeObserver(() => {
    if (!explorer.viewport.resize()) return;
    if (explorer.viewport.zoom === 1) explorer.fit();
    else explorer.draw();
  }).observe(explorer.viewport.frame);
}

function listenToKeys(explorer) {
  const pan = (right, down) => () => {
    explorer.viewport.drag(-right * PAN_PIXELS, -down * PAN_PIXELS);
    explorer.draw();
  };
  const keys = {
    ArrowLeft: pan(-1, 0),
    ArrowRight: pan(1, 0),
    ArrowUp: pan(0, -1),
    ArrowDown: pan(0, 1),
    "+": () => explorer.zoomBy(ZOOM_STEP),
    "=": () => explorer.zoomBy(ZOOM_STEP),
    "-": () => explorer.zoomBy(1 / ZOOM_STEP),
    0: () => explorer.fit(),
  };
  explorer.plot.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
