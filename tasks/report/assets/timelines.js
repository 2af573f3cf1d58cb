// The charts of a run's page: the volume of data by day, and the trend of recent runs.

const ACCENT = "#0b5d94";
const MILLISECONDS_PER_DAY = 86_400_000;
const compact = (value) => value.toLocaleString("en", { notation: "compact" });

function volumeChart({ days, volumes, marks, unused }) {
  return lineChart({
    label: "The volume of data by day",
    xs: days,
    lines: [{ values: volumes, colour: ACCENT, filled: true }],
    range: [0, roundedUp(Math.max(...volumes))],
    format: compact,
    nameOf: (index) => readableTime(new Date(days[index] * MILLISECONDS_PER_DAY).toISOString().slice(0, 10)),
    describe: (index) => whole(volumes[index]),
    bands: [
      ...unused.map((span) => ({ ...span, kind: "unused" })),
      ...marks.map(({ start, end, number }) => ({ start, end, label: String(number) })),
    ],
  });
}

function trendChart(runs, key, range, format) {
  const isOneDay = runs[0].day === runs.at(-1).day;
  return lineChart({
    label: `The ${key} of recent runs`,
    xs: [...runs.keys()],
    lines: [{ values: runs.map((run) => run[key]), colour: ACCENT, hollow: runs.map((run) => run.verdict !== "strong") }],
    range,
    format,
    nameOf: (index) => (isOneDay ? `${runs[index].time} UTC` : runs[index].day),
    describe: (index) => {
      const { headline, findings, [key]: value } = runs[index];
      return [value === null ? "unknown" : format(value), headline, findings && counted(findings, "finding")]
        .filter(Boolean)
        .join(" · ");
    },
  });
}

byId("volume")?.append(volumeChart(report.volume));
byId("trend-agreement")?.append(trendChart(report.trend, "agreement", [0, 1], (value) => value.toFixed(2)));
byId("trend-edges")?.append(
  trendChart(report.trend, "edges", [0, roundedUp(Math.max(...report.trend.map((run) => run.edges)))], whole),
);
