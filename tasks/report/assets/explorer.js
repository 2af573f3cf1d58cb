// The interactive graph. Each control changes the state and calls `draw`.

const NEIGHBOURS_REVEALED = 15;
const NODE_DIAMETERS = { map: [9, 15], network: [7, 22] }; // the least and most for the largest node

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
    this.viewport.resize();
    this.fit();
    listenToControls(this);
    listenToPlot(this);
  }

  load(graph) {
    this.model = buildModel(this.scene, graph);
    const buttons = [...this.model.communities].map(([community, members]) =>
      legendButton(community, members, () =>
        this.setFocus(this.focus.community === community ? {} : { community }),
      ),
    );
    byId("legend").replaceChildren(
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

  isPlaced = (node) => this.places[node.row][0] !== null;

  passes = (edge) => edge.stability === null || edge.stability >= this.leastStability;

  // The nodes that the focus picks out, most important first.
  litNodes() {
    const { query, community } = this.focus;
    const { selected } = this;
    if (selected)
      return [selected, ...selected.edges.filter(this.passes).map((edge) => otherEnd(edge, selected))];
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

  // Select a node and bring it and its closest neighbours into view.
  reveal(row) {
    const node = this.model.byRow[row];
    if (!this.isPlaced(node)) this.setView("network");
    this.setFocus({ row });
    const card = byId("selection");
    // The card lies over the left of the graph or, on a narrow screen, across its foot.
    const covered =
      card.offsetWidth < 0.8 * this.viewport.size[0] ? [card.offsetWidth, 0] : [0, card.offsetHeight];
    const closest = this.litNodes()
      .filter(this.isPlaced)
      .slice(0, NEIGHBOURS_REVEALED + 1);
    this.viewport.closeIn(
      closest.map((lit) => this.places[lit.row]),
      covered,
    );
    this.draw();
  }

  fit() {
    const margin = Math.min(56, 0.07 * this.viewport.size[0]);
    if (this.view === "map")
      this.viewport.fit(this.scene.mapCorners, { smallest: 0.1, stretch: 1, padding: [margin / 2, 16] });
    else this.viewport.fit(this.places, { smallest: 3, stretch: 1.8, padding: [margin, 32] });
    this.spacing = typicalSpacing(
      this.places.filter(([x]) => x !== null).map((place) => this.viewport.toPixels(place)),
    );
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
    const isLit = (edge) =>
      selected ? edge.ends.includes(selected) : edge.ends.every((node) => lit.has(node));
    const litEdges = passing.filter(isLit).slice(0, this.scene.mostEdgesDrawn);
    const fadedEdges = passing.slice(0, this.scene.mostEdgesDrawn).filter((edge) => !isLit(edge));
    const room = viewport.zoom * Math.min(1, (viewport.size[0] * viewport.size[1]) / 600_000);
    const boldness = (edges) => clamp(Math.sqrt((150 * room) / (edges.length || 1)), 0.45, 1);

    const largest = clamp(0.47 * this.spacing * Math.sqrt(viewport.zoom), ...NODE_DIAMETERS[this.view]);
    const mark = (node) => ({
      node,
      place: places[node.row],
      diameter: node === selected ? largest + 4 : largest * node.size,
      lit: lit.has(node),
    });
    const marks = model.nodes.filter(this.isPlaced).map(mark);
    const litMarks = litNodes.filter(this.isPlaced).map(mark);
    const handled = litEdges.length <= MOST_EDGES_HOVERED ? litEdges : [];
    this.pointed = { nodes: marks.map(({ node }) => node), "edge handles": handled };

    const traces = [
      ...(this.view === "map"
        ? outlineTraces(model.nodes, this.scene.outlines, (node) => lit.has(node))
        : []),
      ...edgeTraces(fadedEdges, places, { boldness: boldness(passing), faded: true }),
      ...edgeTraces(litEdges, places, { boldness: boldness(litEdges) }),
      edgeHandles(handled, places),
      nodeTrace(marks, selected),
      labelTrace(
        this.view === "map" && !focused ? uncrowded(litMarks, viewport) : litMarks,
        places,
        viewport,
        ({ node }) => node === selected || (focused && lit.size <= 10),
      ),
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
    const cut =
      drawn < passing || model.edges.length < model.totalEdges
        ? `: the strongest of each ${report.noun}`
        : "";
    const notes = [
      focus.query && `${lit ? counted(lit, report.noun) : "Nothing"} found.`,
      model.edges.length
        ? `${whole(drawn)} of ${counted(model.totalEdges, "edge")} shown${cut}.`
        : "No edges were found.",
      unplaced && `${counted(unplaced, report.noun)} without coordinates: see the network view.`,
    ];
    byId("status").textContent = notes.filter(Boolean).join(" ");
    byId("tooltip").hidden = true;

    const card = byId("selection");
    const hadFocus = card.contains(document.activeElement);
    card.hidden = !selected;
    card.replaceChildren(
      ...(selected
        ? selectionCard(selected, selected.edges.filter(this.passes), () => this.setFocus({}))
        : []),
    );
    if (hadFocus) (card.querySelector("button") ?? this.plot).focus({ preventScroll: true });

    for (const button of document.querySelectorAll("[data-view]"))
      button.setAttribute("aria-pressed", button.dataset.view === this.view);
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
    bar.textContent =
      kilometres < 1 ? `${threeDigits(1000 * kilometres)} m` : `${threeDigits(kilometres)} km`;
  }
}
