// The interactive graph. Each control changes the state and calls `draw`.

const ZOOM_STEP = 1.6;
const PAN_PIXELS = 60;

class Explorer {
  constructor(scene, graph) {
    this.scene = scene;
    this.plot = byId("graph");
    this.viewport = new Viewport(this.plot.parentElement);
    this.view = scene.map ? "map" : "network";
    this.leastStability = 0;
    this.focus = {}; // at most one of: row, community, query
    this.search = new SearchBox(
      (query) => {
        this.setFocus(query ? { query } : {});
        return query ? this.litNodes() : [];
      },
      (node) => this.reveal(node.row),
    );
    this.load(graph);
    this.fit();
    this.listenToControls();
    this.listenToPlot();
  }

  load(graph) {
    this.model = buildModel(this.scene, graph);
    const buttons = [...this.model.communities].map(([community, members]) =>
      legendButton(community, members, () => this.setFocus(this.focus.community === community ? {} : { community })),
    );
    byId("legend").replaceChildren(element("span", { className: "note" }, buttons.length ? "Communities" : ""), ...buttons);
  }

  get places() {
    return this.scene[this.view];
  }

  get selected() {
    return this.model.byRow[this.focus.row];
  }

  isPlaced = (node) => this.places[node.row][0] !== null;

  passes = (edge) => edge.stability === null || edge.stability >= this.leastStability;

  // The nodes that the focus picks out, most important first.
  litNodes() {
    const { query, community } = this.focus;
    const { selected } = this;
    if (selected) return [selected, ...selected.edges.filter(this.passes).map((edge) => otherEnd(edge, selected))];
    if (query) return findNodes(this.model.nodes, query);
    return this.model.communities.get(community) ?? this.model.nodes;
  }

  setFocus(focus) {
    this.focus = focus;
    if (!focus.query && this.search.input.value.trim()) this.search.clear();
    // A search or a community must not light up nodes that are out of sight.
    const sought = "query" in focus || "community" in focus ? this.litNodes().filter(this.isPlaced) : [];
    if (sought.every((node) => this.viewport.shows(this.places[node.row]))) this.draw();
    else this.fit();
  }

  setView(view) {
    this.view = view;
    this.fit();
  }

  // Select a node and bring it and its neighbours into view.
  reveal(row) {
    const node = this.model.byRow[row];
    if (!this.isPlaced(node)) this.setView("network");
    this.setFocus({ row });
    const card = byId("selection");
    const covered = getComputedStyle(card).position === "absolute" ? card.offsetWidth : 0;
    this.viewport.closeIn(this.litNodes().filter(this.isPlaced).map((lit) => this.places[lit.row]), covered);
    this.draw();
  }

  fit() {
    const points = this.places.filter(([x]) => x !== null);
    if (this.view === "network") {
      this.viewport.fit(points, { smallest: 3, stretch: 1.8, padding: [48, 28] });
    } else {
      const outlines = this.scene.outlines.flat(2);
      this.viewport.fit(points.concat(outlines), { smallest: 0.1, stretch: 1, padding: outlines.length ? [16, 12] : [48, 28] });
    }
    this.draw();
  }

  zoomBy(factor) {
    this.viewport.zoomBy(factor);
    this.draw();
  }

  draw() {
    const { model, places, viewport, selected } = this;
    const litNodes = this.litNodes();
    const lit = new Set(litNodes);
    const focused = lit.size < model.nodes.length || Boolean(selected);

    const passing = model.edges.filter((edge) => this.passes(edge) && edge.ends.every(this.isPlaced));
    const isLit = (edge) => (selected ? edge.ends.includes(selected) : edge.ends.every((node) => lit.has(node)));
    const litEdges = passing.filter(isLit).slice(0, this.scene.mostEdgesDrawn);
    const fadedEdges = passing.slice(0, this.scene.mostEdgesDrawn).filter((edge) => !isLit(edge));
    const boldness = (edges) => clamp(Math.sqrt((150 * viewport.zoom) / (edges.length || 1)), 0.45, 1);

    const room = Math.sqrt((viewport.size[0] * viewport.size[1] * viewport.zoom) / model.nodes.length);
    const largest = clamp(0.26 * room, 7, this.view === "map" ? 14 : 24);
    const mark = (node) => ({ node, name: node.name, place: places[node.row], diameter: largest * node.size, lit: lit.has(node) });
    const marks = model.nodes.filter(this.isPlaced).map(mark);
    const leaders = new Set([...model.communities.values()].map((members) => members[0]));
    const labelled = focused ? litNodes : [...new Set([...leaders, ...litNodes])];
    const handled = litEdges.length <= MOST_EDGES_HOVERED ? litEdges : [];
    this.pointed = { nodes: marks.map(({ node }) => node), "edge handles": handled };

    const traces = [
      ...(this.view === "map" ? outlineTraces(model.nodes, this.scene.outlines, (node) => lit.has(node)) : []),
      ...edgeTraces(fadedEdges, places, { boldness: boldness(passing), faded: true }),
      ...edgeTraces(litEdges, places, { boldness: focused && litEdges.length < 40 ? 1.3 : boldness(litEdges) }),
      edgeHandles(handled, places),
      nodeTrace(marks, selected),
      labelTrace(labelled.filter(this.isPlaced).map(mark), viewport, ({ node }) => focused || leaders.has(node)),
    ];
    const [xaxis, yaxis] = viewport.ranges.map((range) => ({ range, visible: false }));
    const [width, height] = viewport.size;
    const layout = {
      xaxis,
      yaxis,
      width,
      height,
      margin: { l: 0, r: 0, t: 0, b: 0 },
      showlegend: false,
      dragmode: "pan",
      hovermode: "closest",
      hoverdistance: 10,
    };
    Plotly.react(this.plot, traces, layout, { ...PLOTLY_CONFIG, scrollZoom: true });
    this.describe(passing.length, lit.size, model.nodes.length - marks.length);
  }

  // Bring all that surrounds the plot up to date.
  describe(passing, lit, unplaced) {
    const { model, selected, focus } = this;
    const drawn = Math.min(passing, this.scene.mostEdgesDrawn);
    const notes = [
      focus.query && `${lit ? counted(lit, report.noun) : "Nothing"} found.`,
      model.edges.length ? `${whole(drawn)} of ${counted(model.edges.length, "edge")} shown${drawn < passing ? ": the strongest" : ""}.` : "No edges were found.",
      unplaced && `${counted(unplaced, report.noun)} without coordinates: see the network view.`,
    ];
    byId("status").textContent = notes.filter(Boolean).join(" ");
    byId("tooltip").hidden = true;

    const card = byId("selection");
    const hadFocus = card.contains(document.activeElement);
    card.hidden = !selected;
    card.replaceChildren(...(selected ? selectionCard(selected, selected.edges.filter(this.passes), () => this.setFocus({})) : []));
    if (hadFocus) (card.querySelector("button") ?? this.plot).focus({ preventScroll: true });

    for (const button of document.querySelectorAll("[data-view]")) button.setAttribute("aria-pressed", button.dataset.view === this.view);
    for (const button of document.querySelectorAll("[data-community]")) {
      button.setAttribute("aria-pressed", Number(button.dataset.community) === focus.community);
    }
    this.drawScale();
  }

  drawScale() {
    const bar = byId("scale");
    bar.hidden = this.view !== "map";
    const longest = 120 / this.viewport.scale[0];
    const power = 10 ** Math.floor(Math.log10(longest));
    const kilometres = power * ([5, 2].find((step) => step * power <= longest) ?? 1);
    bar.style.width = `${kilometres * this.viewport.scale[0]}px`;
    bar.textContent = kilometres < 1 ? `${threeDigits(1000 * kilometres)} m` : `${threeDigits(kilometres)} km`;
  }

  listenToControls() {
    byId("stability")?.addEventListener("input", ({ target }) => {
      this.leastStability = Number(target.value);
      byId("stability-value").textContent = percent(this.leastStability);
      target.setAttribute("aria-valuetext", percent(this.leastStability));
      this.draw();
    });
    byId("zoom-in").addEventListener("click", () => this.zoomBy(ZOOM_STEP));
    byId("zoom-out").addEventListener("click", () => this.zoomBy(1 / ZOOM_STEP));
    byId("zoom-reset").addEventListener("click", () => this.fit());
    for (const button of document.querySelectorAll("[data-view]")) {
      button.addEventListener("click", () => this.setView(button.dataset.view));
    }
    byId("explorer").addEventListener("keydown", (event) => event.key === "Escape" && this.setFocus({}));
    document.addEventListener("click", ({ target }) => {
      const link = target.closest("[data-node]");
      if (!link) return;
      this.reveal(Number(link.dataset.node));
      byId("explorer").scrollIntoView({ block: "nearest" });
      byId("selection").querySelector("button").focus({ preventScroll: true });
    });
    let size = String(this.viewport.size);
    new ResizeObserver(() => {
      if (size === String(this.viewport.size)) return;
      size = String(this.viewport.size);
      this.fit();
    }).observe(this.viewport.frame);
  }

  listenToPlot() {
    const { plot, viewport } = this;
    const subjectOf = ({ points: [point] }) => this.pointed[point.data.name][point.pointNumber];
    plot.on("plotly_hover", (hover) => {
      const subject = subjectOf(hover);
      showTooltip(byId("tooltip"), hover.event, subject.ends ? edgeLines(subject) : nodeLines(subject));
    });
    plot.on("plotly_unhover", () => (byId("tooltip").hidden = true));
    plot.on("plotly_click", (click) => {
      const subject = subjectOf(click);
      if (!subject.ends) this.setFocus(subject === this.selected ? {} : { row: subject.row });
    });
    plot.on("plotly_relayout", () => {
      viewport.ranges = [plot.layout.xaxis.range, plot.layout.yaxis.range];
      this.draw();
    });

    // The graph fills the first screen, so the wheel scrolls the page until the reader has clicked on it.
    const leaveToPage = (event) => event.ctrlKey || event.metaKey || document.activeElement === plot || event.stopPropagation();
    plot.addEventListener("wheel", leaveToPage, { capture: true, passive: true });
    plot.addEventListener("pointerdown", () => plot.focus({ preventScroll: true }));

    const pan = (right, up) => () => {
      viewport.pan(right * PAN_PIXELS, up * PAN_PIXELS);
      this.draw();
    };
    const keys = {
      ArrowLeft: pan(-1, 0),
      ArrowRight: pan(1, 0),
      ArrowUp: pan(0, 1),
      ArrowDown: pan(0, -1),
      "+": () => this.zoomBy(ZOOM_STEP),
      "=": () => this.zoomBy(ZOOM_STEP),
      "-": () => this.zoomBy(1 / ZOOM_STEP),
      0: () => this.fit(),
    };
    plot.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }
}
