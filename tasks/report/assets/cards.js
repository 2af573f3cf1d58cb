// What the explorer says about a node, an edge or a community.

function nodeLines(node) {
  const facts = [
    `Community ${node.community}`,
    node.group,
    counted(node.edges.length, "edge"),
    !node.name.includes(node.id) && `id ${node.id}`,
  ];
  return [
    element("strong", {}, node.name),
    element("div", { className: "note" }, swatch(node.style), facts.filter(Boolean).join(" · ")),
    ...node.anomalies.map(({ summary }) => element("div", { className: "anomaly" }, summary)),
  ];
}

function anomalyLine({ message, index }) {
  const anchor = `anomaly-${index + 1}`;
  return element("p", { className: "note" }, `${message} `, byId(anchor) && element("a", { href: `#${anchor}` }, "Chart"));
}

function edgeLines(edge) {
  const facts = [
    edge.negative && "Negative",
    `Weight ${edge.weight.toPrecision(3)}`,
    edge.qValue !== null && `q-value ${qValueText(edge.qValue)}`,
    edge.stability !== null && `stability ${percent(edge.stability)}`,
  ];
  return [
    element("strong", {}, `${edge.ends[0].name} ${edge.leads ? "leads" : "and"} ${edge.ends[1].name}`),
    element("div", { className: "note" }, facts.filter(Boolean).join(" · ")),
  ];
}

function closeButton(onClose) {
  const button = element("button", { type: "button", className: "close", onclick: onClose }, "×");
  button.setAttribute("aria-label", "Clear the selection");
  return button;
}

// A node's name, which selects the node when pressed.
function nodeButton(node, sign = swatch(node.style)) {
  const button = element("button", { type: "button", className: "node" }, sign, node.name);
  button.dataset.node = node.row;
  return button;
}

// The selected node with those of its `edges` that pass the filters.
function nodeCard(node, edges) {
  const cell = (tag, content) => element(tag, { className: "number" }, content);
  const rows = edges.map((edge) => {
    const neighbour = otherEnd(edge, node);
    const evidence = element("button", { type: "button", className: "link" }, "Show");
    evidence.dataset.edge = `${node.row} ${neighbour.row}`;
    evidence.setAttribute("aria-label", `Show the evidence for the edge to ${neighbour.name}`);
    const role = edge.leads ? element("span", { className: "note" }, edge.ends[0] === node ? " follows" : " leads") : null;
    const cells = [element("td", {}, edge.negative ? minusSign() : null, nodeButton(neighbour), role), cell("td", edge.weight.toPrecision(3)), cell("td", evidence)];
    return element("tr", {}, ...cells);
  });
  const headings = element("tr", {}, element("th", {}, "Tied to"), cell("th", "Weight"), cell("th", "Evidence"));
  const filtered = node.edges.length - edges.length;
  return [
    ...nodeLines(node),
    ...node.anomalies.map(anomalyLine),
    rows.length && element("table", {}, element("thead", {}, headings), element("tbody", {}, ...rows)),
    filtered && element("div", { className: "note" }, `The filters hide ${counted(filtered, "edge")}.`),
  ];
}

function legendButton(community, members, onClick) {
  const title = `${counted(members.length, report.noun)}: ${members
    .slice(0, 5)
    .map((node) => node.name)
    .join(", ")}`;
  const short = members.slice(0, 3).every((node) => node.name.length <= 6);
  const names = members
    .slice(0, short ? 3 : 1)
    .map((node) => shortened(node.name, 22))
    .join(", ");
  const [group] = [...groupBy(members, (node) => node.group)].find(([, some]) => 2 * some.length > members.length) ?? [];
  const examples = element("span", { className: "note" }, group ? shortened(group, 16) : names);
  const button = element(
    "button",
    { type: "button", title, onclick: onClick },
    swatch(members[0].style),
    element("b", {}, String(community)),
    examples,
  );
  button.dataset.community = community;
  button.setAttribute("aria-label", `Community ${community}, ${title}`);
  return button;
}

function anomalyButton(nodes, onClick) {
  const words = nodes.length === 1 ? "1 anomaly" : `${whole(nodes.length)} anomalies`;
  const button = element("button", { type: "button", onclick: onClick }, element("i", { className: "swatch ring" }), words);
  button.dataset.anomalous = true;
  return button;
}
