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

# `block` names the day or week of a sample: resampling keeps a block whole. Blocks sort by time.
WINDOWS = declare("windows", process=TEXT, sample=TEXT, block=TEXT, node=TEXT, input=REAL, output=REAL)
COMMUNITIES = declare("communities", node=TEXT, community=pa.int64())

# Published.
EDGES = declare("edges", source=TEXT, target=TEXT, weight=REAL, stability=REAL)
NODES = declare("nodes", node=TEXT, label=TEXT, community=pa.int64(), strength=REAL, lat=REAL, lon=REAL)
# `change` is gained, lost or moved. An edge has `source` and `target`; a moved node has `source` alone.
# `before` and `after` hold an edge's weight or a node's community.
CHANGES = declare(
    "changes",
    change=TEXT,
    source=TEXT,
    target=TEXT,
    before=REAL,
    after=REAL,
    beyond_noise=pa.bool_(),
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
)
