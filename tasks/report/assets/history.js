// A backfill's page: one explorer that steps through the windows.

const { scene, windows } = report;
const slider = byId("window");
const explorer = new Explorer(scene, windows.at(-1));

function showWindow(index) {
  const { dates, verdict } = windows[index];
  slider.value = index;
  slider.setAttribute("aria-valuetext", dates);
  byId("window-value").textContent = `${dates} · ${verdict.headline}`;
  explorer.load(windows[index]);
  explorer.update();
}

function goToWindow(index, focus) {
  showWindow(index);
  explorer.setFocus(focus);
  byId("by-window").scrollIntoView();
  slider.focus({ preventScroll: true });
}

showWindow(windows.length - 1);
slider.addEventListener("input", () => showWindow(Number(slider.value)));
drawFlows(byId("flows"), scene, windows, report.anomalies, goToWindow);

for (const button of document.querySelectorAll("[data-window]")) {
  button.addEventListener("click", () => goToWindow(Number(button.dataset.window), {}));
}
// A node may be missing from the window on show: go to the last that has it, before the explorer selects it.
for (const button of document.querySelectorAll(":is(.table, .anomalies) [data-node]")) {
  button.addEventListener("click", () => {
    const isIn = ({ communities }) => communities[button.dataset.node] !== null;
    if (!isIn(windows[slider.value])) showWindow(windows.findLastIndex(isIn));
  });
}
