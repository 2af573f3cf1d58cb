// Why an edge is in the graph: its figures, and the cleaned signals of its two nodes.

const SIGNAL_COLOURS = ["#0b5d94", "#d55e00"];
const STEPS_PER_DEVIATION = 24; // as in signals.py
const SIGNAL_RANGE = [-3.5, 3.5];

function signalOf(view, row) {
  view.bytes ??= Int8Array.from(atob(view.values), (character) => character.charCodeAt(0));
  const length = view.times.length;
  return Array.from(view.bytes.subarray(row * length, (row + 1) * length), (step) => step / STEPS_PER_DEVIATION);
}

function signalsFigure(edge) {
  const figure = element("div", { className: "signals" });
  const holder = element("div", {});
  const caption = element("p", { className: "note" });
  const show = (view) => {
    const signals = edge.ends.map((node) => signalOf(view, node.row));
    holder.replaceChildren(
      lineChart({
        label: `The cleaned signals of ${edge.ends[0].name} and ${edge.ends[1].name}`,
        xs: [...view.times.keys()],
        lines: signals.map((values, end) => ({ values, colour: SIGNAL_COLOURS[end] })),
        range: SIGNAL_RANGE,
        nameOf: (index) => readableTime(view.times[index]),
        describe: (index) => signals.map((values) => values[index].toFixed(1)).join(" and "),
      }),
    );
    const means = view.span > 1 ? `Each point is the mean of ${whole(view.span)} samples. ` : "";
    caption.textContent = `${means}Both lines are standardised.`;
    buttons.forEach((button, index) => button.setAttribute("aria-pressed", report.signals[index] === view));
  };
  const buttons = report.signals.map((view, index) =>
    element("button", { type: "button", onclick: () => show(view) }, index ? "Latest" : "Whole period"),
  );
  const choice = buttons.length > 1 ? element("div", { className: "segments" }, ...buttons) : null;
  figure.append(element("header", {}, element("span", {}, "Cleaned signals"), choice), holder, caption);
  show(report.signals[0]);
  return figure;
}

function leadLine({ leads, ends, lag }) {
  if (!leads) return null;
  const by = lag === null ? "" : `, by ${counted(lag, "step")}${report.step ? ` of ${report.step}` : ""}`;
  return element("p", { className: "lead" }, `${ends[0].name} moves first${by}. `, element("span", { className: "note" }, "Leading is not causing."));
}

function evidenceCard(edge, criterion) {
  const figures = [
    ["weight", edge.weight.toPrecision(3)],
    ["q-value", edge.qValue === null ? null : qValueText(edge.qValue)],
    ["stability", edge.stability === null ? null : percent(edge.stability)],
    ["lead", edge.leads ? counted(edge.lag, "step") : "none"],
  ].filter(([, value]) => value !== null);
  const ends = edge.ends.map((node, end) => {
    return element("div", {}, nodeButton(node, report.signals?.length ? lineKey(SIGNAL_COLOURS[end]) : swatch(node.style)));
  });
  const kind = criterion ? (edge.firm ? "A firm edge" : "Not a firm edge") : "An edge";
  return [
    element("div", { className: "note" }, kind),
    element("strong", { className: "ends" }, ...ends),
    element(
      "dl",
      { className: "figures" },
      ...figures.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))),
    ),
    edge.negative && element("p", { className: "lead" }, minusSign(), "It is negative: one tends to rise as the other falls."),
    leadLine(edge),
    report.signals?.length ? signalsFigure(edge) : null,
  ];
}
