// Label as many nodes as fit without overlap, the most important first. Zooming in makes room for more.

const LABEL_SIZE = 11.5;
const LABEL_LENGTH = 32;
// Past a few nodes on screen, a label in every gap would hide the graph.
const FEW_NODES = 120;
const PIXELS_PER_LABEL = 7500;
const PIXELS_PER_TOWN = 45_000;
const CROWDED_PIXELS = 14;
const LABEL_SIDES = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
  [1, -0.6],
  [1, 0.6],
  [-1, -0.6],
  [-1, 0.6],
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
function uncrowded(marks) {
  const room = nearestDistances(marks.map((mark) => mark.at));
  return marks.filter(({ node }, index) => room[index] >= CROWDED_PIXELS || isAnomalous(node));
}

// The sides of a node, from the one that its edges cross least.
function quietestSides({ node, at }, markOf) {
  const drawn = node.edges.slice(0, 12).filter((edge) => edge.ends.every(markOf));
  const spokes = drawn.map((edge) => {
    const to = markOf(otherEnd(edge, node)).at;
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

const boxAround = ([x, y], [across, down]) => [x - across, y - down, x + across, y + down];
const isClearOf = (boxes, a) => !boxes.some((b) => a[0] < b[2] && a[2] > b[0] && a[1] < b[3] && a[3] > b[1]);
const halfSizeOf = (text) => [ruler.measureText(text).width / 2 + 2, LABEL_SIZE / 2 + 1];

function zoomButtonsBox() {
  const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = byId("zoom-in").parentElement;
  return [offsetLeft, offsetTop, offsetLeft + offsetWidth, offsetTop + offsetHeight];
}

// Places the labels of one drawing, so that none covers another or one of `marks`.
class LabelPlacer {
  constructor(size, marks) {
    this.size = size;
    this.nodeBoxes = marks
      .filter((mark) => this.holds(boxAround(mark.at, [0, 0])))
      .map((mark) => boxAround(mark.at, [0.4 * mark.diameter, 0.4 * mark.diameter]));
    // The zoom buttons and the scale bar are in these corners.
    this.labelBoxes = [zoomButtonsBox(), [0, size[1] - 32, 140, size[1]]];
  }

  holds = (box) => box[0] >= 0 && box[1] >= 0 && box[2] <= this.size[0] && box[3] <= this.size[1];

  isFree = (box) => this.holds(box) && isClearOf(this.labelBoxes, box);

  put(kind, text, [x, y], half) {
    this.labelBoxes.push(boxAround([x, y], half));
    return shape("text", { class: kind, x, y }, text);
  }

  // If `isUrgent`, a label may cover a node rather than be left out.
  ofNodes(marks, markOf, isUrgent) {
    const most = this.nodeBoxes.length <= FEW_NODES ? FEW_NODES : (this.size[0] * this.size[1]) / PIXELS_PER_LABEL;
    const labels = [];
    for (const mark of marks.filter(({ at }) => this.holds(boxAround(at, [0, 0])))) {
      if (labels.length >= most) break;
      const text = shortened(mark.node.name) + (mark.beyond ? ` ${mark.beyond}` : "");
      const half = halfSizeOf(text);
      const free = quietestSides(mark, markOf)
        .map((side) => mark.at.map((at, axis) => at + side[axis] * (half[axis] + outerRadius(mark) + 1)))
        .filter((centre) => this.isFree(boxAround(centre, half)));
      const centre =
        free.find((centre) => isClearOf(this.nodeBoxes, boxAround(centre, half))) ?? (isUrgent(mark) ? free[0] : null);
      if (centre) labels.push(this.put(isAnomalous(mark.node) ? "label anomalous" : "label", text, centre, half));
    }
    return labels;
  }

  // Towns come largest first, and take only the room that is left. A town that names a node is left out.
  ofTowns({ towns, land, density }, viewport, nodes) {
    // On a bare map a name may step aside for a node. Among streets it would land in the wrong district.
    const offsets = land || density ? [0] : [0, 20, -20];
    const labels = [];
    for (const { name, place } of towns) {
      if (labels.length >= (this.size[0] * this.size[1]) / PIXELS_PER_TOWN) break;
      if (nodes.some((node) => node.name.startsWith(name))) continue;
      const [x, y] = viewport.toPixels(place);
      const half = halfSizeOf(name).map((pixels) => pixels + 3);
      const centre = offsets
        .map((down) => [x, y + down])
        .find((at) => this.isFree(boxAround(at, half)) && isClearOf(this.nodeBoxes, boxAround(at, half)));
      if (centre) labels.push(this.put("town", name, centre, half));
    }
    return labels;
  }
}
