// Communities over time, as an alluvial chart: a column of blocks for each window, joined by ribbons.

const ALONE = "alone"; // One block holds all the nodes that are a community by themselves.
const ALONE_STYLE = { colour: "#d5d9df", ink: INK, shape: "circle" };
const BLOCK_HALF_WIDTH = 0.14;
const CURVE_STEPS = 12;

// For each window, its blocks from the top down, and the block of each node's row.
function stackBlocks(scene, windows) {
  const gap = 0.015 * scene.ids.length;
  return windows.map(({ communities }, column) => {
    const rows = [...communities.keys()].filter((row) => communities[row] !== null);
    const groups = groupBy(rows, (row) => communities[row]);
    const keyOf = (row) => (groups.get(communities[row]).length > 1 ? communities[row] : ALONE);
    const order = (key) => (key === ALONE ? Infinity : key);
    const blockOf = new Map();
    let top = 0;
    const blocks = [...groupBy(rows, keyOf)]
      .sort(([a], [b]) => order(a) - order(b))
      .map(([key, members]) => {
        const block = { column, key, members, top, style: scene.styles[key] ?? ALONE_STYLE, leaving: top, arriving: top };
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
          return [from.column + BLOCK_HALF_WIDTH + along * (1 - 2 * BLOCK_HALF_WIDTH), from.leaving + eased * (to.arriving - from.leaving)];
        });
        from.leaving += rows.length;
        to.arriving += rows.length;
        return { style: from.style, ring: [...side, ...side.map(([x, y]) => [x, y + rows.length]).reverse()] };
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
    const blockPixels = (2 * BLOCK_HALF_WIDTH * width) / windows.length;
    const isNumbered = (block) =>
      block.key !== ALONE && (block.members.length * height) / depth > 13 && blockPixels > 6.5 * String(block.key).length;
    const every = Math.ceil(windows.length / Math.max(2, Math.floor(width / 100)));
    const tickvals = [...windows.keys()].filter((column) => column % every === 0);
    const traces = [
      ...[...groupBy(ribbons, (ribbon) => ribbon.style.colour)].map(([colour, members]) => ({
        ...lines(members.map((ribbon) => ribbon.ring)),
        name: "ribbons",
        fill: "toself",
        fillcolor: translucent(colour, 0.35),
        line: { width: 0 },
      })),
      {
        type: "bar",
        name: "blocks",
        x: blocks.map((block) => block.column),
        base: blocks.map((block) => block.top),
        y: blocks.map((block) => block.members.length),
        width: 2 * BLOCK_HALF_WIDTH,
        marker: { color: blocks.map((block) => block.style.colour), line: { width: 0 } },
        text: blocks.map((block) => (isNumbered(block) ? String(block.key) : "")),
        textposition: "inside",
        insidetextanchor: "middle",
        textangle: 0,
        constraintext: "none",
        textfont: { size: 11, color: blocks.map((block) => block.style.ink) },
        hoverinfo: "none",
      },
    ];
    const ticktext = tickvals.map((column) => windows[column].end);
    const layout = {
      width,
      height,
      font: { family: FONT, color: INK },
      margin: { l: 28, r: 28, t: 8, b: 30 },
      xaxis: { range: [-0.35, windows.length - 0.65], tickvals, ticktext, tickangle: 0, showgrid: false, zeroline: false, fixedrange: true },
      yaxis: { range: [depth * 1.01, 0], visible: false, fixedrange: true },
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
    const names = members.slice(0, 8).map((row) => scene.names[row]).join(", ");
    showTooltip(byId("flow-tooltip"), event, [
      element("strong", {}, `${key === ALONE ? "On their own" : `Community ${key}`}: ${counted(members.length, report.noun)}`),
      element("div", {}, members.length > 8 ? `${names} and ${whole(members.length - 8)} more` : names),
      element("div", { className: "note" }, `${windows[column].dates} · ${windows[column].verdict}`),
    ]);
  });
  plot.on("plotly_unhover", () => (byId("flow-tooltip").hidden = true));
  plot.on("plotly_click", ({ points: [point] }) => onPick(blocks[point.pointNumber]));
}
