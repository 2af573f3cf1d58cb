// Each anomalous node beside what its neighbours predict, and below it the quantity that changed at the onset.

const PREDICTED = "#7fb2d6";

const readValue = (value) => (value === null ? "unknown" : threeDigits(value));

function aroundZero(values) {
  const reach = roundedUp(Math.max(...values.map(Math.abs)), 0.01);
  return [-reach, reach];
}

// Each of `lines` also has a `name`, and the first lies on top.
function traceFigure({ times, onset, end }, { lines, unit, onsetLabel = "", ...options }) {
  const keys = lines.map(({ colour, name }) => element("span", {}, lineKey(colour), name));
  const chart = lineChart({
    xs: [...times.keys()],
    lines: [...lines].reverse(),
    format: threeDigits,
    nameOf: (index) => times[index],
    describe: (index) => lines.map(({ values }) => readValue(values[index])).join(", against "),
    bands: [{ start: onset, end, kind: "spell" }],
    marker: { at: onset, label: onsetLabel },
    height: 110,
    ...options,
  });
  const caption = element("figcaption", {}, ...keys, unit ? element("span", { className: "note" }, `(${unit})`) : null);
  return element("figure", { className: "trace" }, caption, chart);
}

function traceFigures(name, trace) {
  const { observed, predicted, agreement } = trace;
  const difference = observed.map((value, index) => (value === null || predicted[index] === null ? null : value - predicted[index]));
  const both = {
    label: `${name}, and what its neighbours predict`,
    lines: [
      { name, values: observed, colour: ALARM },
      { name: "Predicted by its neighbours", values: predicted, colour: PREDICTED, broad: true },
    ],
    unit: report.traceUnit,
    range: aroundZero([...observed, ...predicted]),
    onsetLabel: `Onset: ${trace.onsetName}`,
    height: 160,
  };
  const change = agreement
    ? {
        label: `The correlation of ${name} with its prediction`,
        lines: [{ name: "Correlation of the two", values: agreement, colour: INK }],
        range: [Math.min(Math.floor(10 * Math.min(...agreement)) / 10, 0.9), 1],
      }
    : {
        label: `${name} less its prediction`,
        lines: [{ name: "Difference of the two", values: difference, colour: INK }],
        range: aroundZero(difference),
      };
  return [both, change].map((chart) => traceFigure(trace, chart));
}

for (const holder of document.querySelectorAll("[data-trace]")) {
  const trace = report.traces[holder.dataset.trace];
  if (trace) holder.append(...traceFigures(report.anomalies[holder.dataset.trace].name, trace));
}
