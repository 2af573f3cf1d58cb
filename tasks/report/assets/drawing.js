// Edges and nodes as SVG. A mark is {node, at, diameter, lit}, with `at` in pixels.

const PIN_INSET = 10;
const RING_GAP = 5;

const pointList = (points) => points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");

// `boldness` thins the lines where there are many. Over streets, only ink stands out from their colours.
function edgeShapes(edges, markOf, { boldness, faded, overStreets }) {
  return [...edges]
    .sort((a, b) => a.weight - b.weight)
    .flatMap((edge) => {
      const [from, to] = edge.ends.map(markOf);
      const width = boldness * (0.6 + (overStreets ? 3 : 4.6) * edge.share);
      const isNegative = edge.negative && !faded;
      const colour = isNegative ? NEGATIVE : faded || overStreets ? INK : edge.colour;
      const opacity = overStreets ? 0.5 + 0.3 * edge.share : Math.min(boldness, 1) * (0.4 + 0.4 * edge.share);
      const head = edge.leads && !faded ? arrowHead(from, to, width) : null;
      const [x2, y2] = head?.base ?? to.at;
      const line = shape("line", {
        class: faded ? "faded" : `edge${edge.firm ? "" : " doubtful"}${isNegative ? " negative" : ""}`,
        x1: from.at[0],
        y1: from.at[1],
        x2,
        y2,
        stroke: colour,
        "stroke-width": width,
        "stroke-opacity": faded ? 0.07 * boldness : opacity,
      });
      return [
        line,
        head && shape("polygon", { class: "arrow", points: pointList(head.corners), fill: colour, opacity: opacity + 0.35 }),
        isNegative && minusShape(from.at.map((pixel, axis) => (pixel + to.at[axis]) / 2), boldness * (4 + 3 * edge.share), opacity + 0.2),
      ].filter(Boolean);
    });
}

function minusShape([x, y], radius, opacity) {
  const bar = { x1: x - 0.6 * radius, x2: x + 0.6 * radius, y1: y, y2: y, "stroke-width": 0.3 * radius };
  return shape("g", { class: "sign", opacity }, shape("circle", { cx: x, cy: y, r: radius }), shape("line", bar));
}

// The room that a node takes, with the ring of an anomaly.
const outerRadius = ({ node, diameter }) => diameter / 2 + (isAnomalous(node) ? RING_GAP : 0);

function ringShape(mark) {
  const { node, at, lit } = mark;
  const kind = `ring${lit ? " lit" : ""}${node.anomalies.every(({ ended }) => ended) ? " ended" : ""}`;
  return shape("circle", { class: kind, "data-ring": node.row, cx: at[0], cy: at[1], r: outerRadius(mark) });
}

function arrowHead(from, to, width) {
  const length = distanceBetween(from.at, to.at);
  if (!length) return null;
  const [right, down] = [0, 1].map((axis) => (to.at[axis] - from.at[axis]) / length);
  const size = Math.min(7 + 1.5 * width, length / 2);
  const point = (back, aside) => [
    to.at[0] - right * (to.diameter / 2 + back) - down * aside,
    to.at[1] - down * (to.diameter / 2 + back) + right * aside,
  ];
  return { base: point(size, 0), corners: [point(0, 0), point(size, 0.45 * size), point(size, -0.45 * size)] };
}

// Move a mark that is out of view to the border, on the line from the middle. `beyond` says which way it lies.
function pinned(mark, size) {
  const offset = mark.at.map((pixel, axis) => pixel - size[axis] / 2);
  const share = Math.min(...offset.map((pixels, axis) => (size[axis] / 2 - PIN_INSET) / Math.abs(pixels)));
  if (share >= 1) return mark;
  const eighth = Math.round(Math.atan2(offset[1], offset[0]) / (Math.PI / 4));
  const at = offset.map((pixels, axis) => size[axis] / 2 + share * pixels);
  const [left, , , bottom] = zoomButtonsBox();
  if (at[0] > left - PIN_INSET) at[1] = Math.max(at[1], bottom + PIN_INSET);
  return { ...mark, at, beyond: "→↘↓↙←↖↑↗".at(eighth) };
}

function nodeShape({ node, at, diameter, lit, beyond }, isSelected) {
  const corners = report.scene.shapes[node.style.shape];
  return shape("polygon", {
    class: `mark${lit ? " lit" : ""}${isSelected ? " selected" : ""}${beyond ? " pinned" : ""}`,
    "data-row": node.row,
    points: pointList(corners.map((corner) => corner.map((unit, axis) => at[axis] + (unit * diameter) / 2))),
    fill: node.style.colour,
  });
}

// The node under a pixel or else the edge. A finger needs more `slack` than a mouse.
function subjectAt(pixel, marks, edges, slack) {
  const nearest = (items, distanceTo) =>
    items.reduce(
      (best, item) => {
        const distance = distanceTo(item);
        return distance < best.distance ? { item, distance } : best;
      },
      { distance: slack },
    ).item;
  const mark = nearest([...marks.values()], ({ at, diameter }) => distanceBetween(pixel, at) - diameter / 2 + slack / 2);
  return mark?.node ?? nearest(edges, (edge) => distanceToSegment(pixel, ...edge.ends.map((node) => marks.get(node).at)));
}

function distanceToSegment(point, a, b) {
  const [right, down] = [b[0] - a[0], b[1] - a[1]];
  const along = clamp(((point[0] - a[0]) * right + (point[1] - a[1]) * down) / (right ** 2 + down ** 2), 0, 1);
  return distanceBetween(point, [a[0] + along * right, a[1] + along * down]);
}
