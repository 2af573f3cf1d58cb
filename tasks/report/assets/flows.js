// Communities over time, as an alluvial chart: a column of blocks for each window, joined by ribbons.

const ALONE = "alone"; // One block holds all the nodes that are a community by themselves.
const BLOCK_HALF_WIDTH = 0.14;
const CURVE_STEPS = 12;
const SIDE_MARGIN = 36;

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

function drawFlows(plot, scene, windows, onPick) {
  const columns = stackBlocks(scene, windows);
  const blocks = columns.flatMap((column) => column.blocks);
  const ribbons = columns.slice(1).flatMap((after, index) => ribbonsBetween(columns[index], after));
  const depth = Math.max(...blocks.map((block) => block.top + block.members.length));

  function draw() {
    const { clientWidth: width, clientHeight: height } = plot.parentElement;
    const stride = (pixels) => Math.ceil((pixels * windows.length) / (width - 2 * SIDE_MARGIN));
    const isNumbered = ({ key, members, column }) =>
      key !== ALONE && column % stride(crowded ? 95 : 1) === 0 && (members.length * height) / depth > 13;
    // Among many windows, numbers are wider than their blocks, and pale ribbons would make stripes.
    const crowded = stride(12 / (2 * BLOCK_HALF_WIDTH)) > 1;
    const numbered = blocks.filter(isNumbered);
    plot.classList.toggle("crowded", crowded);
    const tickvals = [...windows.keys()].filter((column) => column % stride(95) === 0);
    const traces = [
      ...[...groupBy(ribbons, (ribbon) => ribbon.style.colour)].map(([colour, members]) => ({
        ...lines(members.map((ribbon) => ribbon.ring)),
        name: "ribbons",
        fill: "toself",
        fillcolor: translucent(colour, crowded ? 0.7 : 0.35),
        line: { width: 0, simplify: false },
      })),
      {
        type: "bar",
        name: "blocks",
        zorder: -1,
        x: blocks.map((block) => block.column),
        base: blocks.map((block) => block.top),
        y: blocks.map((block) => block.members.length),
        width: 2 * BLOCK_HALF_WIDTH,
        marker: { color: blocks.map((block) => block.style.colour), line: { width: 0 } },
        hoverinfo: "none",
      },
      {
        name: "numbers",
        mode: "text",
        x: numbered.map((block) => block.column),
        y: numbered.map((block) => block.top + block.members.length / 2),
        text: numbered.map((block) => String(block.key)),
        textfont: { size: 11, color: numbered.map((block) => (crowded ? INK : block.style.ink)) },
        cliponaxis: false,
        hoverinfo: "skip",
      },
      {
        name: "verdicts",
        mode: "text",
        x: [...windows.keys()],
        y: windows.map(() => -0.02 * depth),
        text: windows.map(({ verdict }) => verdict.sign),
        textfont: {
          size: 13,
          weight: 700,
          color: windows.map(({ verdict }) => (verdict.key === "none" ? "#a3330c" : "#855300")),
        },
        hoverinfo: "skip",
      },
    ];
    const inset = Math.max(0.35, (12 * windows.length) / width);
    const ticktext = tickvals.map((column) => windows[column].end);
    const layout = {
      width,
      height,
      font: { family: FONT, color: INK },
      margin: { l: SIDE_MARGIN, r: SIDE_MARGIN, t: 0, b: 30 },
      xaxis: {
        range: [-inset, windows.length - 1 + inset],
        tickvals,
        ticktext,
        tickangle: 0,
        showgrid: false,
        zeroline: false,
        fixedrange: true,
      },
      yaxis: { range: [1.01 * depth, -0.04 * depth], visible: false, fixedrange: true },
      showlegend: false,
      hovermode: "closest",
      dragmode: false,
    };
    Plotly.react(plot, traces, layout, PLOTLY_CONFIG);
  }

  draw();
  new ResizeObserver(draw).observe(plot.parentElement);
  plot.on("plotly_hover", ({ points: [point], event }) => {
    const { key, members, column } = blocks[point.pointNumber];
    const names = members
      .slice(0, 8)
      .map((row) => scene.names[row])
      .join(", ");
    showTooltip(byId("flow-tooltip"), event, [
      element(
        "strong",
        {},
        `${key === ALONE ? "On their own" : `Community ${key}`}: ${counted(members.length, report.noun)}`,
      ),
      element("div", {}, members.length > 8 ? `${names} and ${whole(members.length - 8)} more` : names),
      element("div", { className: "note" }, `${windows[column].dates} · ${windows[column].verdict.headline}`),
    ]);
  });
  plot.on("plotly_unhover", () => (byId("flow-tooltip").hidden = true));
  plot.on("plotly_click", ({ points: [point] }) => onPick(blocks[point.pointNumber]));
}
