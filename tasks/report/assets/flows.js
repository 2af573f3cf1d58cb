// Communities over time, as an alluvial chart: a column of blocks for each window, joined by ribbons.

const ALONE = "alone"; // One block holds all the nodes that are a community by themselves.
const BLOCK_HALF_WIDTH = 0.14;
const CURVE_STEPS = 12;
const [SIDE_MARGIN, TOP_MARGIN, BOTTOM_MARGIN] = [36, 22, 30];
const DATE_PIXELS = 95;

// Communities from the top down. A new one goes just below the one that gave it most members.
function laneOrder(windows) {
  const lanes = [];
  windows.forEach(({ communities }, column) => {
    const before = windows[column - 1]?.communities ?? [];
    const groups = groupBy(communities.keys(), (row) => communities[row]);
    for (const [community, rows] of [...groups].sort(([a], [b]) => a - b)) {
      if (community === null || rows.length < 2 || lanes.includes(community)) continue;
      const [[parent]] = [...groupBy(rows, (row) => before[row])].sort(([, a], [, b]) => b.length - a.length);
      lanes.splice(lanes.indexOf(parent) + 1 || lanes.length, 0, community);
    }
  });
  return lanes;
}

// For each window, its blocks from the top down, and the block of each node's row.
function stackBlocks(scene, windows) {
  const gap = 0.015 * scene.ids.length;
  const lanes = laneOrder(windows);
  return windows.map(({ communities }, column) => {
    const rows = [...communities.keys()].filter((row) => communities[row] !== null);
    const groups = groupBy(rows, (row) => communities[row]);
    const keyOf = (row) => (groups.get(communities[row]).length > 1 ? communities[row] : ALONE);
    const order = (key) => (key === ALONE ? Infinity : lanes.indexOf(key));
    const blockOf = new Map();
    let top = 0;
    const blocks = [...groupBy(rows, keyOf)]
      .sort(([a], [b]) => order(a) - order(b))
      .map(([key, members]) => {
        const block = {
          column,
          key,
          members,
          top,
          style: scene.styles[key] ?? scene.aloneStyle,
          leaving: top,
          arriving: top,
        };
        for (const row of members) blockOf.set(row, block);
        top += members.length + gap;
        return block;
      });
    return { blocks, blockOf };
  });
}

function ribbonsBetween(before, after) {
  return before.blocks.flatMap((from) => {
    const staying = from.members.filter((row) => after.blockOf.has(row));
    return [...groupBy(staying, (row) => after.blockOf.get(row))]
      .sort(([a], [b]) => a.top - b.top)
      .map(([to, rows]) => {
        const side = Array.from({ length: CURVE_STEPS + 1 }, (_, step) => {
          const along = step / CURVE_STEPS;
          const eased = along * along * (3 - 2 * along);
          return [
            from.column + BLOCK_HALF_WIDTH + along * (1 - 2 * BLOCK_HALF_WIDTH),
            from.leaving + eased * (to.arriving - from.leaving),
          ];
        });
        from.leaving += rows.length;
        to.arriving += rows.length;
        return {
          style: from.style,
          ring: [...side, ...side.map(([x, y]) => [x, y + rows.length]).reverse()],
        };
      });
  });
}

// `onPick` gets the position of a window, and what to pick out in its graph.
function drawFlows(plot, scene, windows, anomalies, onPick) {
  const columns = stackBlocks(scene, windows);
  const blocks = columns.flatMap((column) => column.blocks);
  const ribbons = columns.slice(1).flatMap((after, index) => ribbonsBetween(columns[index], after));
  const depth = Math.max(...blocks.map((block) => block.top + block.members.length));

  function draw() {
    const { clientWidth: width, clientHeight: height } = plot.parentElement;
    if (width <= 2 * SIDE_MARGIN || height <= TOP_MARGIN + BOTTOM_MARGIN) return;
    const inset = Math.max(0.35, (12 * windows.length) / width);
    const pitch = (width - 2 * SIDE_MARGIN) / (windows.length - 1 + 2 * inset);
    const toX = (column) => SIDE_MARGIN + (column + inset) * pitch;
    const spells = laneSpells(anomalies, toX, width);
    const lanesTop = height - BOTTOM_MARGIN - LANE_PIXELS * Math.max(0, ...spells.map(({ lane }) => lane + 1));
    const toY = (members) => TOP_MARGIN + (members / depth) * (lanesTop - TOP_MARGIN - (spells.length ? 8 : 0));
    const leftOut = anomalies.length - spells.length;
    byId("spells-left-out").textContent = leftOut ? `The list below has ${whole(leftOut)} more of the anomalies.` : "";
    const isDated = (column) => column % Math.ceil(DATE_PIXELS / pitch) === 0;
    // Among many windows, numbers are wider than their blocks, and pale ribbons would make stripes.
    const crowded = 2 * BLOCK_HALF_WIDTH * pitch < 12;
    const isNumbered = ({ key, members, column }) =>
      key !== ALONE && (!crowded || isDated(column)) && toY(members.length) - toY(0) > 13;
    const text = (x, y, attributes, content) => shape("text", { x: toX(x), y, ...attributes }, content);
    plot.classList.toggle("crowded", crowded);
    const layers = [
      ribbons.map(({ ring, style }) =>
        shape("polygon", {
          class: "ribbon",
          points: pointList(ring.map(([x, y]) => [toX(x), toY(y)])),
          fill: translucent(style.colour, crowded ? 0.7 : 0.35),
        }),
      ),
      blocks.map(({ column, top, members, style }, index) =>
        shape("rect", {
          "data-block": index,
          x: toX(column - BLOCK_HALF_WIDTH),
          y: toY(top),
          width: 2 * BLOCK_HALF_WIDTH * pitch,
          height: toY(members.length) - toY(0),
          fill: style.colour,
        }),
      ),
      blocks
        .filter(isNumbered)
        .map(({ key, column, top, members, style }) =>
          text(column, toY(top + members.length / 2), { class: "community", fill: crowded ? INK : style.ink }, String(key)),
        ),
      spells.map((spell) => spellShape(spell, lanesTop)),
      windows.flatMap(({ verdict, end }, column) => [
        text(column, TOP_MARGIN / 2, { class: `flag ${verdict.key}` }, verdict.sign),
        ...(isDated(column) ? [text(column, height - BOTTOM_MARGIN / 2, { fill: INK }, end)] : []),
      ]),
    ];
    plot.replaceChildren();
    for (const layer of layers) for (const drawn of layer) plot.append(drawn);
  }

  draw();
  new ResizeObserver(draw).observe(plot.parentElement);
  const blockOf = (event) => blocks[event.target.dataset.block];
  const anomalyOf = (event) => anomalies[event.target.closest("[data-spell]")?.dataset.spell];
  plot.addEventListener("pointermove", (event) => {
    byId("flow-tooltip").hidden = true;
    if (blockOf(event)) showTooltip(byId("flow-tooltip"), event, blockLines(blockOf(event), scene, windows));
    if (anomalyOf(event)) showTooltip(byId("flow-tooltip"), event, spellLines(anomalyOf(event), windows));
  });
  plot.addEventListener("pointerleave", () => (byId("flow-tooltip").hidden = true));
  plot.addEventListener("click", (event) => {
    const [block, anomaly] = [blockOf(event), anomalyOf(event)];
    if (block) onPick(block.column, { community: block.key });
    if (anomaly) onPick(anomaly.reported, { row: anomaly.row });
  });
}

function blockLines({ key, members, column }, scene, windows) {
  const names = members
    .slice(0, 8)
    .map((row) => scene.names[row])
    .join(", ");
  const title = key === ALONE ? "On their own" : `Community ${key}`;
  return [
    element("strong", {}, `${title}: ${counted(members.length, report.noun)}`),
    element("div", {}, members.length > 8 ? `${names} and ${whole(members.length - 8)} more` : names),
    element("div", { className: "note" }, `${windows[column].dates} · ${windows[column].verdict.headline}`),
  ];
}
