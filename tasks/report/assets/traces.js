// Plotly traces for outlines, edges and nodes. Lines that look alike share a trace, which keeps
// thousands of edges quick without WebGL.

const WIDTH_STEPS = 8;
const MOST_EDGES_HOVERED = 400;

function lines(paths) {
  const points = paths.flatMap((path) => [...path, [null, null]]);
  return { x: points.map(([x]) => x), y: points.map(([, y]) => y), mode: "lines", hoverinfo: "skip" };
}

function outlineTraces(nodes, outlines, isLit) {
  const outlined = nodes.filter((node) => outlines[node.row].length);
  const tintOf = (node) => translucent(node.style.colour, isLit(node) ? 0.24 : 0.08);
  return [...groupBy(outlined, tintOf)].map(([fillcolor, members]) => ({
    ...lines(members.flatMap((node) => outlines[node.row])),
    name: "outlines",
    fill: "toself",
    fillcolor,
    line: { color: "#ffffff", width: 1 },
  }));
}

function edgeTraces(edges, places, { boldness, faded }) {
  const stepOf = (edge) => Math.ceil(edge.share * WIDTH_STEPS);
  const weakestFirst = [...edges].sort((a, b) => a.weight - b.weight);
  const alike = groupBy(weakestFirst, (edge) => `${stepOf(edge)} ${faded || edge.colour}`);
  return [...alike.values()].map((members) => {
    const share = (stepOf(members[0]) - 0.5) / WIDTH_STEPS;
    const colour = faded
      ? translucent(INK, 0.05 * boldness)
      : translucent(members[0].colour, Math.min(boldness, 1) * (0.36 + 0.4 * share));
    return {
      ...lines(members.map((edge) => edge.ends.map((node) => places[node.row]))),
      name: faded ? "faded edges" : "edges",
      line: { color: colour, width: boldness * (0.6 + 4.6 * share), simplify: false },
    };
  });
}

// Plotly reports hovers on points only, so an edge gets an unseen point at its middle.
function edgeHandles(edges, places) {
  const middle = (edge, axis) => (places[edge.ends[0].row][axis] + places[edge.ends[1].row][axis]) / 2;
  return {
    name: "edge handles",
    x: edges.map((edge) => middle(edge, 0)),
    y: edges.map((edge) => middle(edge, 1)),
    mode: "markers",
    marker: { size: 1, opacity: 0 },
    hoverinfo: "none",
  };
}

function nodeTrace(marks, selected) {
  return {
    name: "nodes",
    x: marks.map((mark) => mark.place[0]),
    y: marks.map((mark) => mark.place[1]),
    mode: "markers",
    hoverinfo: "none",
    marker: {
      size: marks.map((mark) => mark.diameter),
      symbol: marks.map((mark) => mark.node.style.shape),
      color: marks.map((mark) => mark.node.style.colour),
      opacity: marks.map((mark) => (mark.lit ? 1 : 0.16)),
      line: { color: INK, width: marks.map((mark) => (mark.node === selected ? 2.5 : 0.6)) },
    },
  };
}
