// The interactive graph. A control that changes what is shown calls `update`; one that moves it, `draw`.

const NEIGHBOURS_REVEALED = 15;
const NODE_DIAMETERS = { map: [9, 15], network: [7, 22] }; // the least and most for the largest node

class Explorer {
  constructor(scene, graph) {
    this.scene = scene;
    this.plot = byId("graph");
    this.viewport = new Viewport(this.plot.parentElement);
    this.ground = scene.ground && new Ground(byId("ground"), scene.ground, () => this.draw());
    this.view = scene.map ? "map" : "network";
    this.wantedEdgeView = STRONGEST;
    this.leastStability = 0;
    this.focus = {}; // at most one of: row, pair, community, query, anomalous
    this.search = new SearchBox(
      (query) => {
        this.setFocus(query ? { query } : {});
        return query ? this.litNodes() : [];
      },
      (node) => this.reveal({ row: node.row }),
    );
    this.load(graph);
    this.viewport.resize();
    this.fit();
    this.update();
    listenToControls(this);
    listenToKeys(this);
    listenToPointer(this);
  }

  load(graph) {
    this.model = buildModel(this.scene, graph);
    const buttons = [...this.model.communities].map(([community, members]) =>
      legendButton(community, members, () =>
        this.setFocus(this.focus.community === community ? {} : { community }),
      ),
    );
    const anomalous = this.model.nodes.filter(isAnomalous);
    const keys = [
      anomalous.length && anomalyButton(anomalous, () => this.setFocus(this.focus.anomalous ? {} : { anomalous: true })),
      this.model.edges.some((edge) => edge.negative) && element("span", { className: "note" }, minusSign(), "Negative edge"),
    ];
    byId("legend").replaceChildren(
      ...keys.filter(Boolean),
      element("span", { className: "note" }, buttons.length ? "Communities" : ""),
      ...buttons,
    );
  }

  get places() {
    return this.scene[this.view];
  }

  get selected() {
    return this.model.byRow[this.focus.row];
  }

  get selectedEdge() {
    const [one, other] = this.focus.pair?.map((row) => this.model.byRow[row]) ?? [];
    return one?.edges.find((edge) => otherEnd(edge, one) === other);
  }

  // The view that the reader chose, or the next that this graph has.
  get edgeView() {
    const { edgeViews } = this.model;
    return edgeViews.find((view) => view >= this.wantedEdgeView) ?? edgeViews.at(-1);
  }

  isPlaced = (node) => this.places[node.row][0] !== null;

  // A selected node shows all of its firm edges, not only the strongest.
  passes = (edge) =>
    edge.view <= Math.max(this.edgeView, edge.ends.includes(this.selected) ? FIRM_ONLY : STRONGEST) &&
    (edge.stability === null || edge.stability >= this.leastStability);

  // The nodes that the focus picks out, most important first.
  litNodes() {
    const { query, community } = this.focus;
    const { selected, selectedEdge } = this;
    if (selectedEdge) return selectedEdge.ends;
    if (selected)
      return [selected, ...selected.edges.filter(this.passes).map((edge) => otherEnd(edge, selected))];
    if (query) return findNodes(this.model.nodes, query);
    const anomalous = this.focus.anomalous ? this.model.nodes.filter(isAnomalous) : [];
    if (anomalous.length) return anomalous;
    return this.model.communities.get(community) ?? this.model.nodes;
  }

  setFocus(focus) {
    this.focus = focus;
    if (!focus.query && this.search.input.value.trim()) this.search.clear();
    // A search or a community must not light up nodes that are out of sight.
    const sought = ["query", "community", "anomalous"].some((key) => key in focus) ? this.litPlaces() : [];
    if (!sought.every((place) => this.viewport.shows(place)))
      this.viewport.frameAround(sought, { share: 0.8, closest: 1 });
    this.update();
  }

  litPlaces() {
    return this.litNodes()
      .filter(this.isPlaced)
      .map((node) => this.places[node.row]);
  }

  setView(view) {
    this.view = view;
    this.fit();
    this.update();
  }

  setEdgeView(view) {
    this.wantedEdgeView = view;
    this.update();
  }

  // Select the node or edge that was clicked. A second click, or one on nothing, clears the selection.
  pick(subject) {
    if (!subject || subject === this.selected || subject === this.selectedEdge) return this.setFocus({});
    this.setFocus(subject.ends ? { pair: subject.ends.map((node) => node.row) } : { row: subject.row });
    byId("selection").scrollIntoView({ block: "nearest" });
    const lefts = (subject.ends ?? [subject]).map((node) => this.marks.get(node).at[0]);
    if (this.covered && Math.min(...lefts) < this.covered) this.reveal(this.focus);
  }

  // The pixels on the left that the card hides. On a narrow screen it lies below the graph.
  get covered() {
    const card = byId("selection");
    return getComputedStyle(card).position === "absolute" ? card.offsetLeft + card.offsetWidth : 0;
  }

  // Select a node or an edge, and bring it and the closest neighbours into view.
  reveal(focus) {
    if (!(focus.pair ?? [focus.row]).every((row) => this.isPlaced({ row }))) this.setView("network");
    this.setFocus(focus);
    const closest = this.litPlaces().slice(0, NEIGHBOURS_REVEALED + 1);
    this.viewport.frameAround(closest, { share: 0.7, covered: this.covered, closest: 2.5 });
    this.draw();
  }

  fit() {
    const margin = Math.min(72, 0.09 * this.viewport.size[0]);
    if (this.view === "map")
      this.viewport.fit(this.scene.ground.openingCorners, { smallest: 0.1, stretch: 1, padding: [margin / 2, 16] });
    else this.viewport.fit(this.places, { smallest: 3, stretch: 1.8, padding: [margin, 44] });
    const placed = this.places.filter(([x]) => x !== null);
    this.spacing = typicalSpacing(placed.map((place) => this.viewport.toPixels(place)));
    this.outlying = new Set(placed.filter((place) => !this.viewport.shows(place)));
    byId("zoom-all").hidden = !this.outlying.size;
    this.draw();
  }

  showAll() {
    this.viewport.frameAround(this.scene.ground.corners, { share: 0.95 });
    this.draw();
  }

  zoomBy(factor) {
    this.viewport.zoomBy(factor);
    this.draw();
  }

  drawSoon() {
    cancelAnimationFrame(this.frameRequest);
    this.frameRequest = requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { model, places, viewport, selected, selectedEdge } = this;
    const isMap = this.view === "map";
    const litNodes = this.litNodes();
    const lit = new Set(litNodes);
    const focused = lit.size < model.nodes.length || Boolean(selected);

    const largest = clamp(0.47 * this.spacing * Math.sqrt(viewport.zoom), ...NODE_DIAMETERS[this.view]);
    const mark = (node) => ({
      node,
      at: viewport.toPixels(places[node.row]),
      diameter: node === selected ? largest + 4 : largest * node.size,
      lit: lit.has(node),
    });
    // Nodes that the first view leaves out stay in sight at the border, so that their edges lead somewhere.
    const inSight = (node) => (this.outlying.has(places[node.row]) ? pinned(mark(node), viewport.size) : mark(node));
    this.marks = new Map(model.nodes.filter(this.isPlaced).map((node) => [node, inSight(node)]));
    const markOf = (node) => this.marks.get(node);

    const passing = model.edges.filter((edge) => (edge === selectedEdge || this.passes(edge)) && edge.ends.every(markOf));
    const isLit = (edge) => (selected ? edge.ends.includes(selected) : edge.ends.every((node) => lit.has(node)));
    this.litEdges = passing.filter(isLit).slice(0, this.scene.mostEdgesDrawn);
    const fadedEdges = passing.slice(0, this.scene.mostEdgesDrawn).filter((edge) => !isLit(edge));
    const room = viewport.zoom * Math.min(1, (viewport.size[0] * viewport.size[1]) / 600_000);
    const boldness = (edges) => clamp(Math.sqrt((150 * room) / (edges.length || 1)), 0.45, isMap ? 0.8 : 1);
    const overStreets = isMap && Boolean(this.ground.density);

    const litMarks = litNodes.map(markOf).filter(Boolean);
    const labels = new LabelPlacer(viewport.size, litMarks);
    const isUrgent = ({ node }) => node === selected || isAnomalous(node) || (focused && lit.size <= 10);
    this.plot.replaceChildren(
      shape("g", {}, ...edgeShapes(fadedEdges, markOf, { boldness: boldness(passing), faded: true })),
      shape("g", {}, ...edgeShapes(this.litEdges, markOf, { boldness: boldness(this.litEdges), overStreets })),
      shape("g", {}, ...[...this.marks.values()].reverse().map((mark) => nodeShape(mark, mark.node === selected))),
      shape("g", {}, ...[...this.marks.values()].filter(({ node }) => isAnomalous(node)).map(ringShape)),
      shape("g", {}, ...labels.ofNodes(isMap && !focused ? uncrowded(litMarks) : litMarks, markOf, isUrgent)),
      shape("g", {}, ...(isMap ? labels.ofTowns(this.scene.ground, viewport, model.nodes) : [])),
    );
    byId("ground").hidden = !isMap;
    if (isMap) this.ground.draw(viewport, model.nodes, (node) => lit.has(node), selected);
    byId("tooltip").hidden = true;
    this.drawScale();
    this.tellStatus(passing.length, lit.size);
  }

  tellStatus(passing, lit) {
    const { model, focus } = this;
    const drawn = Math.min(passing, this.scene.mostEdgesDrawn);
    const isCut = drawn < passing || model.edges.length < model.totalEdges || this.edgeView === STRONGEST;
    const firm = model.criterion && this.edgeView !== ALL ? " firm" : "";
    const which = isCut ? `: the strongest${firm} ones of each ${report.noun}` : firm && ": the firm ones";
    const unplaced = model.nodes.length - this.marks.size;
    const outside = [...this.marks.values()].filter((mark) => mark.beyond).length;
    const notes = [
      focus.query && `${lit ? counted(lit, report.noun) : "Nothing"} found.`,
      model.edges.length
        ? `${whole(drawn)} of ${counted(model.totalEdges, "edge")} shown${which}.`
        : "No edges were found.",
      model.edges[0]?.firm === false && "None is firm.",
      outside && `${counted(outside, report.noun)} beyond the border.`,
      unplaced && `${counted(unplaced, report.noun)} without coordinates: see the network view.`,
    ];
    const status = notes.filter(Boolean).join(" ");
    if (byId("status").textContent !== status) byId("status").textContent = status;
  }

  // Draw, and bring the card and the buttons up to date.
  update() {
    const { model, selected, selectedEdge } = this;
    this.draw();
    const card = byId("selection");
    const hadFocus = card.contains(document.activeElement);
    const content = selectedEdge
      ? evidenceCard(selectedEdge, model.criterion)
      : selected && nodeCard(selected, selected.edges.filter(this.passes));
    card.hidden = !content;
    card.replaceChildren(...(content ? [closeButton(() => this.setFocus({})), ...content.filter(Boolean)] : []));
    if (hadFocus) (card.querySelector("button") ?? this.plot).focus({ preventScroll: true });

    const press = (key, value) => {
      for (const button of document.querySelectorAll(`[data-${key}]`))
        button.setAttribute("aria-pressed", button.dataset[key] === String(value));
    };
    press("view", this.view);
    press("community", this.focus.community);
    press("anomalous", this.focus.anomalous);
    press("edges", this.edgeView);
    byId("edge-views").hidden = model.edgeViews.length < 2;
    for (const button of byId("edge-views").children) button.hidden = !model.edgeViews.includes(Number(button.dataset.edges));
  }

  drawScale() {
    const bar = byId("scale");
    bar.hidden = this.view !== "map";
    const longest = 120 / this.viewport.scale[0];
    const power = 10 ** Math.floor(Math.log10(longest));
    const kilometres = power * ([5, 2].find((step) => step * power <= longest) ?? 1);
    bar.style.width = `${kilometres * this.viewport.scale[0]}px`;
    bar.textContent =
      kilometres < 1 ? `${threeDigits(1000 * kilometres)} m` : `${threeDigits(kilometres)} km`;
  }
}
