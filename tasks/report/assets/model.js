// One graph as objects, from the columns in the page. A node keeps its row in the scene as `row`.

function buildModel(scene, graph) {
  const byRow = graph.communities.map((community, row) =>
    community === null
      ? null
      : { row, community, id: scene.ids[row], name: scene.names[row], style: scene.styles[community], edges: [] },
  );
  const { first, second, weight, stability } = graph.edges;
  const edges = weight.map((value, rank) => ({
    ends: [byRow[first[rank]], byRow[second[rank]]],
    weight: value,
    share: value / weight[0],
    stability: stability[rank],
  }));
  for (const edge of edges) for (const node of edge.ends) node.edges.push(edge);

  const nodes = byRow.filter(Boolean);
  for (const node of nodes) node.strength = node.edges.reduce((sum, edge) => sum + edge.weight, 0);
  nodes.sort((a, b) => b.strength - a.strength);
  for (const node of nodes) node.size = 0.5 + 0.5 * Math.sqrt(node.strength / (nodes[0].strength || 1));

  const groups = [...groupBy(nodes, (node) => node.community)];
  const communities = new Map(groups.filter(([, members]) => members.length > 1).sort(([a], [b]) => a - b));
  return { nodes, byRow, edges, communities };
}

const otherEnd = (edge, node) => edge.ends[edge.ends[0] === node ? 1 : 0];
