// Plotly traces for outlines, edges and nodes. Lines that look alike share a trace, which keeps
// thousands of edges quick without WebGL.

const EDGE_COLOUR = "#44505f";
const WIDTH_STEPS = 12;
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
  const steps = groupBy(edges, (edge) => Math.ceil(edge.share * WIDTH_STEPS));
  return [...steps].reverse().map(([step, members]) => {
    const share = (step - 0.5) / WIDTH_STEPS;
    const alpha = faded ? 0.07 * boldness : boldness * (0.22 + 0.5 * share);
    return {
      ...lines(members.map((edge) => edge.ends.map((node) => places[node.row]))),
      name: faded ? "faded edges" : "edges",
      line: { color: translucent(EDGE_COLOUR, alpha), width: boldness * (0.5 + 5 * share), simplify: false },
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
