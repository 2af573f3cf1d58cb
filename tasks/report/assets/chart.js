// A small line chart, with a line of text that reads out the point under the pointer or the arrow keys.

const CHART_MARGIN = { top: 8, right: 8, bottom: 20 };

// `xs` ascend, and each of `lines` has {values, colour} and perhaps `broad`, `filled` or `hollow`, a flag for each point.
// A null value breaks its line. `bands` are {start, end}, perhaps with a `label` or a `kind`, and a `marker`
// is an upright line, {at, label}. Without `format`, values have no axis.
function lineChart({ label, xs, lines, range, format, nameOf, describe, bands = [], marker, height = 130 }) {
  const plot = shape("svg", { height, tabindex: 0, role: "img", "aria-label": `${label}. Arrow keys read it out.` });
  const readout = element("div", { className: "readout note" });
  readout.setAttribute("aria-live", "polite");
  const chart = element("div", { className: "chart" }, plot, readout);
  const cursor = shape("line", { class: "cursor", y1: CHART_MARGIN.top, y2: height - CHART_MARGIN.bottom });
  const ticks = format ? [range[0], (range[0] + range[1]) / 2, range[1]] : [];
  // Charts with a marker may stand above each other, and must then share their axis of time.
  const left = 8 + Math.max(marker ? 32 : 0, ...ticks.map((tick) => ruler.measureText(format(tick)).width));
  const [first, last] = boundsOf([xs[0], xs.at(-1), ...bands.flatMap((band) => [band.start, band.end])].map((x) => [x, 0]))[0];
  const toX = (x) => left + ((x - first) / (last - first || 1)) * (chart.clientWidth - left - CHART_MARGIN.right);
  const floor = height - CHART_MARGIN.bottom;
  const toY = (y) => floor - clamp((y - range[0]) / (range[1] - range[0]), 0, 1) * (floor - CHART_MARGIN.top);
  let pointed = null;

  function point(index) {
    pointed = index;
    readout.textContent = index === null ? "" : `${nameOf(index)}: ${describe(index)}`;
    cursor.style.display = index === null ? "none" : "";
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, toX(xs[index ?? 0]));
  }

  const nearestTo = (pixel) =>
    xs.reduce((best, x, index) => (Math.abs(toX(x) - pixel) < Math.abs(toX(xs[best]) - pixel) ? index : best), 0);

  function lineShapes({ values, colour, broad, filled, hollow }) {
    const stretches = [[]];
    values.forEach((y, index) => (y === null ? stretches.push([]) : stretches.at(-1).push([toX(xs[index]), toY(y)])));
    const drawn = stretches
      .filter((points) => points.length)
      .flatMap((points) => [
        filled && shape("polygon", { points: pointList([[points[0][0], floor], ...points, [points.at(-1)[0], floor]]), fill: translucent(colour, 0.12) }),
        shape("polyline", { class: broad ? "broad" : "", points: pointList([points[0], ...points]), stroke: colour }),
      ]);
    const dots = hollow?.map(
      (isHollow, index) =>
        values[index] !== null &&
        shape("circle", { cx: toX(xs[index]), cy: toY(values[index]), r: 3.5, stroke: colour, fill: isHollow ? "#fff" : colour }),
    );
    return [...drawn, ...(dots ?? [])];
  }

  function markerShapes(x, width) {
    const isLate = x > width / 2;
    return [
      shape("line", { class: "marker", x1: x, x2: x, y1: marker.label ? -6 : CHART_MARGIN.top, y2: floor }),
      shape("text", { class: "marker", x: x + (isLate ? -5 : 5), y: 3, "text-anchor": isLate ? "end" : "start" }, marker.label),
    ];
  }

  function draw() {
    const width = chart.clientWidth;
    if (width <= left + CHART_MARGIN.right) return;
    const gaps = clamp(Math.floor(width / 190), 1, xs.length - 1);
    const named = new Set(Array.from({ length: gaps + 1 }, (_, step) => nearestTo(toX(first + (step * (last - first)) / gaps))));
    const anchor = (index) => (index === 0 ? "start" : index === xs.length - 1 ? "end" : "middle");
    // Of flags that would cover each other, the first is shown.
    const middle = ({ start, end }) => toX((start + end) / 2);
    const flagged = bands.filter((band) => band.label).reduce(
      (kept, band) => (kept.every((other) => Math.abs(middle(other) - middle(band)) > 19) ? [...kept, band] : kept),
      [],
    );
    const shapes = [
      ...ticks.flatMap((tick) => [
        shape("line", { class: "rule", x1: left, x2: width - CHART_MARGIN.right, y1: toY(tick), y2: toY(tick) }),
        shape("text", { x: left - 6, y: toY(tick) + 4, "text-anchor": "end" }, format(tick)),
      ]),
      ...[...named].map((index) => shape("text", { x: toX(xs[index]), y: height - 4, "text-anchor": anchor(index) }, nameOf(index))),
      ...bands.map(({ start, end, kind = "band" }) =>
        shape("rect", { class: kind, x: toX(start) - 2, width: toX(end) - toX(start) + 4, y: CHART_MARGIN.top, height: floor - CHART_MARGIN.top }),
      ),
      ...lines.flatMap(lineShapes),
      ...flagged.flatMap(({ start, end, label }) => [
        shape("circle", { class: "flag", cx: toX((start + end) / 2), cy: 8, r: 9 }),
        shape("text", { class: "flag", x: toX((start + end) / 2), y: 12, "text-anchor": "middle" }, label),
      ]),
      ...(marker ? markerShapes(toX(marker.at), width) : []),
      cursor,
    ];
    plot.replaceChildren(...shapes.filter(Boolean));
    point(pointed);
  }

  new ResizeObserver(draw).observe(plot);
  for (const type of ["pointermove", "pointerdown"])
    plot.addEventListener(type, ({ clientX }) => point(nearestTo(clientX - plot.getBoundingClientRect().left)));
  plot.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && point(null));
  plot.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    point(clamp((pointed ?? (step > 0 ? -1 : xs.length)) + step, 0, xs.length - 1));
  });
  return chart;
}

// A round number at or above `value`, and at least `least`, whose half is round too.
function roundedUp(value, least = 2) {
  const power = 10 ** Math.floor(Math.log10(value || 1));
  return Math.max(least, power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value));
}
