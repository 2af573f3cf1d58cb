// Which part of the plane is on screen. On the plane y points up; pixels count from the upper left corner.

const ZOOM_LIMITS = [0.15, 200];

class Viewport {
  constructor(frame) {
    this.frame = frame;
    this.centre = [0, 0];
    this.scale = [1, 1]; // pixels for each unit
    this.fitted = [1, 1]; // the scale of the first view
  }

  // Measure the frame, and say whether it has changed.
  resize() {
    const before = String(this.size);
    this.size = [Math.max(this.frame.clientWidth, 120), Math.max(this.frame.clientHeight, 120)];
    return String(this.size) !== before;
  }

  get zoom() {
    return this.scale[0] / this.fitted[0];
  }

  // Make `points` the first view. A map keeps its proportions; a network may stretch to fill the frame.
  fit(points, { smallest, stretch, padding }) {
    const bounds = boundsOf(points);
    this.centre = bounds.map(([low, high]) => (low + high) / 2);
    const scales = bounds.map(
      ([low, high], axis) => (this.size[axis] - 2 * padding[axis]) / Math.max(high - low, smallest),
    );
    this.fitted = scales.map((scale) => Math.min(scale, stretch * Math.min(...scales)));
    this.scale = [...this.fitted];
  }

  // Let `points` fill a share of the frame, clear of `covered` pixels on the left.
  frameAround(points, { share, covered = 0, closest = Infinity }) {
    const bounds = boundsOf(points);
    const room = [this.size[0] - covered, this.size[1]];
    const zooms = bounds.map(([low, high], axis) => (share * room[axis]) / (this.fitted[axis] * (high - low)));
    this.scale = this.fitted.map((scale) => scale * Math.min(...zooms, closest));
    this.centre = bounds.map(([low, high]) => (low + high) / 2);
    this.drag(covered / 2, 0);
  }

  // The point under the pixel `anchor` stays there.
  zoomBy(factor, anchor = this.size.map((pixels) => pixels / 2)) {
    const point = this.fromPixels(anchor);
    const zoom = clamp(this.zoom * factor, Math.min(this.zoom, ZOOM_LIMITS[0]), ZOOM_LIMITS[1]);
    this.scale = this.fitted.map((scale) => scale * zoom);
    const [x, y] = this.toPixels(point);
    this.drag(anchor[0] - x, anchor[1] - y);
  }

  drag(right, down) {
    this.centre = [this.centre[0] - right / this.scale[0], this.centre[1] + down / this.scale[1]];
  }

  shows(point) {
    return this.toPixels(point).every((pixel, axis) => pixel >= 0 && pixel <= this.size[axis]);
  }

  toPixels([x, y]) {
    const { size, centre, scale } = this;
    return [size[0] / 2 + (x - centre[0]) * scale[0], size[1] / 2 - (y - centre[1]) * scale[1]];
  }

  fromPixels([x, y]) {
    const { size, centre, scale } = this;
    return [centre[0] + (x - size[0] / 2) / scale[0], centre[1] - (y - size[1] / 2) / scale[1]];
  }
}

function boundsOf(points) {
  return [0, 1].map((axis) =>
    points.reduce(
      ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])],
      [Infinity, -Infinity],
    ),
  );
}

const distanceBetween = (a, b) => Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);

function nearestDistances(points) {
  return points.map((a) =>
    points.reduce((least, b) => (a === b ? least : Math.min(least, distanceBetween(a, b))), Infinity),
  );
}

function typicalSpacing(points) {
  return nearestDistances(points).sort((a, b) => a - b)[Math.floor(points.length / 2)];
}
