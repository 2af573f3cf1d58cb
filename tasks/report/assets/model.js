// One graph as objects, from the columns in the page. A node keeps its row in the scene as `row`.
// Edges come in the order to add them. An edge that `leads` has its leader as the first of its ends.
// A graph's `anomalies` are positions in the page's list of them.

const [STRONGEST, FIRM_ONLY, ALL] = [0, 1, 2]; // Each view adds edges to the one before it.

function buildModel(scene, graph) {
  const byRow = graph.communities.map((community, row) =>
    community === null
      ? null
      : {
          row,
          community,
          id: scene.ids[row],
          name: scene.names[row],
          group: scene.groups[row],
          style: scene.styles[community],
          edges: [],
          anomalies: [],
        },
  );
  for (const index of graph.anomalies) {
    const anomaly = report.anomalies[index];
    const endsLater = graph.column < anomaly.end; // than this window of a backfill
    byRow[anomaly.row]?.anomalies.push({ ...anomaly, index, ended: anomaly.ended && !endsLater });
  }
  const { first, second, weight, stability, q_value, lag, views, criterion, total } = graph.edges;
  const heaviest = weight.reduce((most, value) => Math.max(most, value), 0);
  const [arrows, negative] = [new Set(graph.edges.arrows), new Set(graph.edges.negative)];
  const edges = weight.map((value, rank) => ({
    ends: [byRow[first[rank]], byRow[second[rank]]],
    weight: value,
    share: value / heaviest,
    stability: stability?.[rank] ?? null,
    qValue: q_value?.[rank] ?? null,
    lag: lag?.[rank] ?? null,
    leads: arrows.has(rank),
    negative: negative.has(rank),
    view: views.findIndex((count) => rank < count),
    firm: rank < views[FIRM_ONLY],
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
  // Communities take turns, so that each gets its share of the labels. Anomalous nodes come before all.
  for (const [, members] of groups)
    members.forEach((node, turn) => (node.turn = members.length > 1 ? turn : nodes.length));
  nodes.sort((a, b) => isAnomalous(b) - isAnomalous(a) || a.turn - b.turn);
  // The views that differ. Where no edge is known to be firm, there is no view of the firm ones.
  const edgeViews = [
    ...(views[STRONGEST] ? [STRONGEST] : []),
    ...(criterion && views[FIRM_ONLY] ? [FIRM_ONLY] : []),
    ...(!criterion || !views[FIRM_ONLY] || views[ALL] > views[FIRM_ONLY] ? [ALL] : []),
  ];
  return { nodes, byRow, edges, totalEdges: total, communities, criterion, edgeViews };
}

const otherEnd = (edge, node) => edge.ends[edge.ends[0] === node ? 1 : 0];
const isAnomalous = (node) => node.anomalies.length > 0;
