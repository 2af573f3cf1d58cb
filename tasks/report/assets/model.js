// One graph as objects, from the columns in the page. A node keeps its row in the scene as `row`.
// Edges come most prominent first, and the first is the strongest of all.

function buildModel(scene, graph) {
  const byRow = graph.communities.map((community, row) =>
    community === null
      ? null
      : {
          row,
          community,
          id: scene.ids[row],
          name: scene.names[row],
          style: scene.styles[community],
          edges: [],
        },
  );
  const { first, second, weight, stability } = graph.edges;
  const edges = weight.map((value, rank) => ({
    ends: [byRow[first[rank]], byRow[second[rank]]],
    weight: value,
    share: value / weight[0],
    stability: stability[rank],
  }));
  for (const edge of [...edges].sort((a, b) => b.weight - a.weight)) {
    const [one, other] = edge.ends;
    edge.colour = (one.community === other.community ? one.style : scene.aloneStyle).edge;
    one.edges.push(edge);
    other.edges.push(edge);
  }

  const nodes = byRow.filter(Boolean);
  for (const node of nodes) node.strength = node.edges.reduce((sum, edge) => sum + edge.weight, 0);
  nodes.sort((a, b) => b.strength - a.strength);
  for (const node of nodes) node.size = 0.5 + 0.5 * Math.sqrt(node.strength / (nodes[0].strength || 1));

  const groups = [...groupBy(nodes, (node) => node.community)];
  const communities = new Map(groups.filter(([, members]) => members.length > 1).sort(([a], [b]) => a - b));
  // Communities take turns, so that each gets its share of the labels.
  for (const [, members] of groups)
    members.forEach((node, turn) => (node.turn = members.length > 1 ? turn : nodes.length));
  nodes.sort((a, b) => a.turn - b.turn);
  return { nodes, byRow, edges, totalEdges: graph.edges.total, communities };
}

const otherEnd = (edge, node) => edge.ends[edge.ends[0] === node ? 1 : 0];
