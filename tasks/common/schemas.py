"""The tables that cross from one part of the pipeline to another.

A table that only one source or stage reads is declared beside its code.
"""

import pyarrow as pa

from graphtide.tasks.common.product import TableSpec

TEXT, REAL = pa.string(), pa.float64()


def declare(name: str, **columns: pa.DataType) -> TableSpec:
    return TableSpec(name, pa.schema(columns.items()))


# Assembled input, sorted by its keys.
# Counts are dense: each node has a row in each observed bin. `time` is the bin's start on the local clock.
COUNTS = declare("counts", time=pa.timestamp("us"), node=TEXT, pickups=REAL)
# Prices are adjusted for splits. A day on which a ticker has no usable prices has no row.
PRICES = declare("prices", date=pa.date32(), node=TEXT, open=REAL, close=REAL)
SIGNALS = declare("signals", process=TEXT, sample=TEXT, node=TEXT, input=REAL, output=REAL)
# Every node of the assembled input. `lat` and `lon` are null where the place is unknown.
PLACES = declare("places", node=TEXT, label=TEXT, lat=REAL, lon=REAL)
# A node's outline as a GeoJSON geometry in degrees, where a zone file gives one.
OUTLINES = declare("outlines", node=TEXT, geometry=TEXT)
# Pickups at each point of a lattice in degrees, over the whole period, where they have coordinates.
DENSITY = declare("density", lat=REAL, lon=REAL, pickups=REAL)
# What surrounds the nodes, as GeoJSON geometries: `kind` is land (a zone's outline) or town (a point).
BASEMAP = declare("basemap", kind=TEXT, label=TEXT, geometry=TEXT)

# `block` names the day or week of a sample: resampling keeps a block whole. Blocks sort by time.
WINDOWS = declare("windows", process=TEXT, sample=TEXT, block=TEXT, node=TEXT, input=REAL, output=REAL)
# Between stages, WINDOWS is held as three tables, so that names are stored once, and a time series too.
# WINDOW_VALUES is a matrix in row order, with a column for each of WINDOW_NODES. A sample's output is its
# `row`, and its input the row before, which may be the previous sample's output.
SAMPLES = declare("samples", process=TEXT, sample=TEXT, block=TEXT, row=pa.int64())
WINDOW_NODES = declare("window_nodes", node=TEXT)
WINDOW_VALUES = declare("window_values", value=REAL)
COMMUNITIES = declare("communities", node=TEXT, community=pa.int64())

# Matrices are whole and in row order, with nodes and processes sorted as text.
# `cross` is the covariance of the output at `source` with the input at `target`.
COVARIANCES = declare(
    "covariances", process=TEXT, source=TEXT, target=TEXT, input=REAL, output=REAL, cross=REAL
)
FILTER = declare("filter", source=TEXT, target=TEXT, value=REAL)
# The recovered graph (source < target, weight > 0, sign 1 or -1), and all its nodes, isolated ones too.
GRAPH = declare("graph", source=TEXT, target=TEXT, weight=REAL, sign=pa.int64())
GRAPH_NODES = declare("graph_nodes", node=TEXT)
# The share of resamples that hold each pair seen in any of them.
SUPPORT = declare("support", source=TEXT, target=TEXT, share=REAL)
# How firmly a node sits in its community, from 0 to 1; null without resamples.
MEMBERSHIP = declare("membership", node=TEXT, stability=REAL)

# Published.
# Each day's pickups, or else its values, as delivered. A missing day has 0, and a day of closure has no row.
VOLUME = declare("volume", date=pa.date32(), volume=REAL)
EDGES = declare("edges", source=TEXT, target=TEXT, weight=REAL, stability=REAL, q_value=REAL, sign=pa.int64())
# `leader` is the node that moves first, by `lag` steps. Both are null where neither steadily does.
LEADS = declare("leads", source=TEXT, target=TEXT, leader=TEXT, lag=pa.int64())
PUBLISHED_EDGES = TableSpec(EDGES.name, pa.unify_schemas([EDGES.schema, LEADS.schema]))
# `group` is the known group that --labels gives, or null.
NODES = declare(
    "nodes", node=TEXT, label=TEXT, community=pa.int64(), strength=REAL, lat=REAL, lon=REAL, group=TEXT
)
# `change` is gained, lost or moved. An edge has `source` and `target`; a moved node has `source` alone.
# `before` and `after` hold an edge's weight or a node's community. `q_value` is the edge's, in the run that
# holds it. The edges that pass come first.
CHANGES = declare(
    "changes",
    change=TEXT,
    source=TEXT,
    target=TEXT,
    before=REAL,
    after=REAL,
    beyond_noise=pa.bool_(),
    q_value=REAL,
)
# `kind` is level or links. `start` and `end` are an ISO time or a step's number.
# `end` is null while the anomaly lasts.
ANOMALIES = declare(
    "anomalies", id=TEXT, node=TEXT, kind=TEXT, start=TEXT, end=TEXT, score=REAL, message=TEXT
)
# Each anomalous node beside what its neighbours predict, in order of time and at a few hundred times at most.
# `time` is written like an anomaly's `start`. `agreement` is the local correlation of the two.
ANOMALY_TRACES = declare(
    "anomaly_traces", node=TEXT, time=TEXT, observed=REAL, predicted=REAL, agreement=REAL
)
# A backfill's history: one row for each edge (`kind` edge) and each node (`kind` node) of each window.
HISTORY = declare(
    "history",
    start=pa.date32(),
    end=pa.date32(),
    run=TEXT,
    verdict=TEXT,
    kind=TEXT,
    source=TEXT,
    target=TEXT,
    weight=REAL,
    stability=REAL,
    node=TEXT,
    community=pa.int64(),
    q_value=REAL,
    leader=TEXT,
    lag=pa.int64(),
    sign=pa.int64(),
    anomaly=TEXT,
)
