// Which part of the plane is on screen. The plot has no margins, so its ranges map straight to pixels.

class Viewport {
  constructor(frame) {
    this.frame = frame;
    this.centre = [0, 0];
    this.scale = [1, 1]; // pixels for each unit
    this.fitted = [1, 1];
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

  get ranges() {
    return this.size.map((pixels, axis) =>
      [-0.5, 0.5].map((side) => this.centre[axis] + (side * pixels) / this.scale[axis]),
    );
  }

  set ranges(ranges) {
    this.centre = ranges.map(([low, high]) => (low + high) / 2);
    this.scale = ranges.map(([low, high], axis) => this.size[axis] / (high - low));
  }

  // Show all of `points`. A map keeps its proportions; a network may stretch to fill the frame.
  fit(points, { smallest, stretch, padding }) {
    const bounds = boundsOf(points);
    this.centre = bounds.map(([low, high]) => (low + high) / 2);
    const scales = bounds.map(
      ([low, high], axis) => (this.size[axis] - 2 * padding[axis]) / Math.max(high - low, smallest),
    );
    this.fitted = scales.map((scale) => Math.min(scale, stretch * Math.min(...scales)));
    this.scale = [...this.fitted];
  }

  // Close in on `points`, keeping them clear of `covered` pixels on the left and at the foot.
  closeIn(points, covered) {
    const bounds = boundsOf(points);
    const room = this.size.map((pixels, axis) => pixels - covered[axis]);
    const zooms = bounds.map(([low, high], axis) => (0.7 * room[axis]) / (this.fitted[axis] * (high - low)));
    this.scale = this.fitted.map((scale) => scale * Math.min(...zooms, 2.5));
    this.centre = bounds.map(([low, high]) => (low + high) / 2);
    this.pan(-covered[0] / 2, -covered[1] / 2);
  }

  zoomBy(factor) {
    const zoom = clamp(this.zoom * factor, 0.5, 200);
    this.scale = this.fitted.map((scale) => scale * zoom);
  }

  pan(right, up) {
    this.centre = [this.centre[0] + right / this.scale[0], this.centre[1] + up / this.scale[1]];
  }

  shows(point) {
    return this.ranges.every(([low, high], axis) => low <= point[axis] && point[axis] <= high);
  }

  // Pixels from the lower left corner, and back.
  toPixels(point) {
    return this.size.map((pixels, axis) => pixels / 2 + (point[axis] - this.centre[axis]) * this.scale[axis]);
  }

  fromPixels(point) {
    return this.size.map((pixels, axis) => this.centre[axis] + (point[axis] - pixels / 2) / this.scale[axis]);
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

function nearestDistances(points) {
  const distance = (a, b) => (a === b ? Infinity : Math.hypot(a[0] - b[0], a[1] - b[1]));
  return points.map((a) => points.reduce((least, b) => Math.min(least, distance(a, b)), Infinity));
}

function typicalSpacing(points) {
  return nearestDistances(points).sort((a, b) => a - b)[Math.floor(points.length / 2)];
}
