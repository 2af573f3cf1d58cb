// What the explorer says about a node, an edge or a community.

function nodeLines(node) {
  const id = node.name.includes(node.id) ? "" : ` · id ${node.id}`;
  return [
    element("strong", {}, node.name),
    element(
      "div",
      { className: "note" },
      swatch(node.style),
      `Community ${node.community} · ${counted(node.edges.length, "edge")}${id}`,
    ),
  ];
}

function edgeLines(edge) {
  const stability = edge.stability === null ? "" : ` · stability ${percent(edge.stability)}`;
  return [
    element("strong", {}, `${edge.ends[0].name} and ${edge.ends[1].name}`),
    element("div", { className: "note" }, `Weight ${edge.weight.toPrecision(3)}${stability}`),
  ];
}

// The selected node with those of its `edges` that pass the filter.
function selectionCard(node, edges, onClose) {
  const close = element("button", { type: "button", className: "close", onclick: onClose }, "×");
  close.setAttribute("aria-label", "Clear the selection");
  const cell = (tag, text) => element(tag, { className: "number" }, text);
  const stable = edges.some((edge) => edge.stability !== null);
  const rows = edges.map((edge) => {
    const neighbour = otherEnd(edge, node);
    const link = element(
      "button",
      { type: "button", className: "node" },
      swatch(neighbour.style),
      neighbour.name,
    );
    link.dataset.node = neighbour.row;
    const stability = stable ? cell("td", percent(edge.stability)) : null;
    return element("tr", {}, element("td", {}, link), cell("td", edge.weight.toPrecision(3)), stability);
  });
  const headings = [
    element("th", {}, "Tied to"),
    cell("th", "Weight"),
    stable ? cell("th", "Stability") : null,
  ];
  const table = element(
    "table",
    {},
    element("thead", {}, element("tr", {}, ...headings)),
    element("tbody", {}, ...rows),
  );
  const filtered = node.edges.length - edges.length;
  return [
    close,
    ...nodeLines(node),
    ...(rows.length ? [table] : []),
    ...(filtered
      ? [element("div", { className: "note" }, `The filter hides ${counted(filtered, "edge")}.`)]
      : []),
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
  const examples = element("span", { className: "note" }, names);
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
