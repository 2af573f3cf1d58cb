// Label as many nodes as fit without overlap, the most important first. Zooming in makes room for more.

const LABEL_SIZE = 11.5;
const LABEL_LENGTH = 28;
// Past a few nodes on screen, a label in every gap would hide the graph.
const FEW_NODES = 120;
const PIXELS_PER_LABEL = 7500;
const CROWDED_PIXELS = 14;
const LABEL_SIDES = [
  [1, 0],
  [-1, 0],
  [0, 1],
  [0, -1],
  [1, 0.6],
  [1, -0.6],
  [-1, 0.6],
  [-1, -0.6],
];
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), {
  font: `${LABEL_SIZE}px ${FONT}`,
});

function shortened(name, length = LABEL_LENGTH) {
  const characters = [...name];
  return characters.length > length
    ? `${characters
        .slice(0, length - 1)
        .join("")
        .trimEnd()}…`
    : name;
}

// In the crowded centre of a map, nobody could tell which node a label names.
function uncrowded(marks, viewport) {
  const room = nearestDistances(marks.map((mark) => viewport.toPixels(mark.place)));
  return marks.filter((_, index) => room[index] >= CROWDED_PIXELS);
}

// The sides of a node, from the one that its edges cross least.
function quietestSides({ node, at }, pixelsOf) {
  const spokes = node.edges.slice(0, 12).map((edge) => {
    const to = pixelsOf(otherEnd(edge, node));
    return { angle: Math.atan2(to[1] - at[1], to[0] - at[0]), weight: edge.weight / node.edges[0].weight };
  });
  const crossing = ([x, y]) =>
    spokes.reduce(
      (sum, { angle, weight }) =>
        sum + weight * Math.max(0, Math.cos(angle - Math.atan2(y, x))) ** (y ? 2 : 8),
      0,
    );
  return LABEL_SIDES.map((side, rank) => ({ side, cost: crossing(side) + 0.06 * rank }))
    .sort((a, b) => a.cost - b.cost)
    .map(({ side }) => side);
}

// `marks` are {node, place, diameter}. If `urgent`, a label may cover a node rather than be left out.
function labelTrace(marks, places, viewport, urgent) {
  const [width, height] = viewport.size;
  const box = ([x, y], [across, up]) => [x - across, y - up, x + across, y + up];
  const within = (a) => a[0] >= 0 && a[1] >= 0 && a[2] <= width && a[3] <= height;
  const clearOf = (boxes, a) => !boxes.some((b) => a[0] < b[2] && a[2] > b[0] && a[1] < b[3] && a[3] > b[1]);

  const onScreen = marks
    .filter((mark) => viewport.shows(mark.place))
    .map((mark) => ({ ...mark, at: viewport.toPixels(mark.place) }));
  const nodeBoxes = onScreen.map((mark) => box(mark.at, [0.4 * mark.diameter, 0.4 * mark.diameter]));
  const mostLabels = onScreen.length <= FEW_NODES ? FEW_NODES : (width * height) / PIXELS_PER_LABEL;
  const labelBoxes = [[width - 50, height - 108, width, height]]; // The zoom buttons are here.
  const trace = { x: [], y: [], text: [] };

  for (const mark of onScreen) {
    if (trace.text.length >= mostLabels) break;
    const text = shortened(mark.node.name);
    const half = [ruler.measureText(text).width / 2 + 2, LABEL_SIZE / 2 + 1];
    const free = quietestSides(mark, (node) => viewport.toPixels(places[node.row]))
      .map((side) => mark.at.map((at, axis) => at + side[axis] * (half[axis] + mark.diameter / 2 + 1)))
      .filter((centre) => within(box(centre, half)) && clearOf(labelBoxes, box(centre, half)));
    const centre =
      free.find((centre) => clearOf(nodeBoxes, box(centre, half))) ?? (urgent(mark) ? free[0] : null);
    if (!centre) continue;
    labelBoxes.push(box(centre, half));
    const [x, y] = viewport.fromPixels(centre);
    trace.x.push(x);
    trace.y.push(y);
    trace.text.push(plotlyText(text));
  }
  const textfont = { size: LABEL_SIZE, family: FONT, color: INK };
  return { ...trace, name: "labels", mode: "text", textfont, hoverinfo: "skip" };
}
