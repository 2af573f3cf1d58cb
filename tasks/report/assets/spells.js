// A backfill's anomalies, as bars under the chart of communities and on the same axis of time.

const LANE_PIXELS = 20;
const MOST_LANES = 6;

// Give each anomaly the first lane in which its bar and its name fit. Earlier ones in the list choose first.
function laneSpells(anomalies, toX, width) {
  const lanes = [];
  return anomalies.flatMap((anomaly, index) => {
    const left = toX(anomaly.onset);
    const right = Math.max(toX(anomaly.end), left + 6);
    const name = shortened(anomaly.name, 22);
    const room = ruler.measureText(name).width + 16;
    const nameFits = left >= room ? "before" : right + room <= width ? "after" : "inside";
    const extent = [left - (nameFits === "before" ? room : 6), right + (nameFits === "after" ? room : 6)];
    let lane = lanes.findIndex((taken) => taken.every(([from, to]) => extent[1] < from || to < extent[0]));
    if (lane < 0 && lanes.length === MOST_LANES) return [];
    if (lane < 0) lane = lanes.push([]) - 1;
    lanes[lane].push(extent);
    const nameAt = { before: left - room / 2, after: right + room / 2, inside: (left + right) / 2 }[nameFits];
    return [{ anomaly, index, lane, left, right, name, nameAt, reported: toX(anomaly.reported) }];
  });
}

function spellShape({ anomaly, index, lane, left, right, name, nameAt, reported }, top) {
  const y = top + (lane + 0.5) * LANE_PIXELS;
  return shape(
    "g",
    { class: `spell${anomaly.ended ? " ended" : ""}`, "data-spell": index },
    shape("rect", { x: left, y: y - 5, width: right - left, height: 10, rx: 2 }),
    shape("circle", { cx: reported, cy: y, r: 4 }),
    shape("text", { x: nameAt, y }, name),
  );
}

function spellLines({ name, summary, reported }, windows) {
  return [
    element("strong", {}, name),
    element("div", {}, summary),
    element("div", { className: "note" }, `First reported by the window that ends on ${windows[reported].end}`),
  ];
}
