// The background of a map, on a canvas: land, the nodes' areas, and the density of pickups.

class Ground {
  // `onReady` is called once the image of the density can be drawn.
  constructor(canvas, ground, onReady) {
    Object.assign(this, { canvas, ground, ink: document.createElement("canvas") });
    this.land = new Path2D(ground.land);
    this.outlines = ground.outlines.map((path) => new Path2D(path));
    if (ground.density) this.density = Object.assign(new Image(), { onload: onReady, src: ground.density.image });
  }

  // A cleared context for `canvas`, which measures in metres as the paths do.
  pen(canvas, viewport) {
    [canvas.width, canvas.height] = viewport.size.map((pixels) => Math.round(pixels * devicePixelRatio));
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.translate(...viewport.toPixels([0, 0]));
    pen.scale(viewport.scale[0] / 1000, -viewport.scale[1] / 1000);
    pen.lineWidth = 1000 / viewport.scale[0];
    pen.lineJoin = "round";
    return pen;
  }

  // Under streets, only the area of the `selected` node is tinted.
  draw(viewport, nodes, isLit, selected) {
    const { colours, land } = this.ground;
    this.canvas.style.background = land ? colours.beyond : "";
    const pen = this.pen(this.canvas, viewport);
    const paint = (path, fillStyle, strokeStyle) => {
      Object.assign(pen, { fillStyle, strokeStyle });
      pen.fill(path);
      pen.stroke(path);
    };
    paint(this.land, colours.land, colours.border);
    for (const node of nodes.filter((node) => !this.density || node === selected)) {
      const tint = isLit(node) && !this.density ? colours.tint : colours.tint / 3;
      paint(this.outlines[node.row], translucent(node.style.colour, tint), this.density ? node.style.edge : "#fff");
    }
    if (!this.density?.naturalWidth) return;
    pen.resetTransform();
    pen.globalAlpha = colours.street_opacity;
    pen.drawImage(this.streets(viewport, nodes.filter(isLit)), 0, 0);
  }

  // The density, in the colour of the node whose area it lies in, and grey elsewhere.
  streets(viewport, nodes) {
    const pen = this.pen(this.ink, viewport);
    const [[west, south], [east, north]] = this.ground.density.corners.map(([x, y]) => [1000 * x, 1000 * y]);
    pen.fillStyle = this.ground.colours.streets;
    pen.fillRect(west, south, east - west, north - south);
    for (const node of nodes) {
      pen.fillStyle = node.style.edge;
      pen.fill(this.outlines[node.row]);
    }
    Object.assign(pen, { globalCompositeOperation: "destination-in", imageSmoothingQuality: "high" });
    pen.scale(1, -1);
    pen.drawImage(this.density, west, -north, east - west, north - south);
    return this.ink;
  }
}
