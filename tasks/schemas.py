"""The tables that cross from one part of the pipeline to another.

A table that only one source or stage reads is declared beside its code.
"""

import pyarrow as pa

from tasks.product import TableSpec

_TEXT, _REAL = pa.string(), pa.float64()


def _table(name: str, **columns: pa.DataType) -> TableSpec:
    return TableSpec(name, pa.schema(columns.items()))


# Assembled input, sorted by its keys.
# Counts are dense: each node has a row in each observed bin. `time` is the bin's start on the local clock.
COUNTS = _table("counts", time=pa.timestamp("us"), node=_TEXT, pickups=_REAL)
# Prices are adjusted for splits. A day on which a ticker has no usable prices has no row.
PRICES = _table("prices", date=pa.date32(), node=_TEXT, open=_REAL, close=_REAL)
SIGNALS = _table("signals", process=_TEXT, sample=_TEXT, node=_TEXT, input=_REAL, output=_REAL)
# Every node of the assembled input. `lat` and `lon` are null where the place is unknown.
PLACES = _table("places", node=_TEXT, label=_TEXT, lat=_REAL, lon=_REAL)
# A node's outline as a GeoJSON geometry in degrees, where a zone file gives one.
OUTLINES = _table("outlines", node=_TEXT, geometry=_TEXT)

# `block` names the day or week of a sample: resampling keeps a block whole. Blocks sort by time.
WINDOWS = _table("windows", process=_TEXT, sample=_TEXT, block=_TEXT, node=_TEXT, input=_REAL, output=_REAL)
COMMUNITIES = _table("communities", node=_TEXT, community=pa.int64())

# Published.
EDGES = _table("edges", source=_TEXT, target=_TEXT, weight=_REAL, stability=_REAL)
NODES = _table("nodes", node=_TEXT, label=_TEXT, community=pa.int64(), strength=_REAL, lat=_REAL, lon=_REAL)
# `change` is gained, lost or moved. An edge has `source` and `target`; a moved node has `source` alone.
# `before` and `after` hold an edge's weight or a node's community.
CHANGES = _table(
    "changes",
    change=_TEXT,
    source=_TEXT,
    target=_TEXT,
    before=_REAL,
    after=_REAL,
    beyond_noise=pa.bool_(),
)
# A backfill's history: one row for each edge (`kind` edge) and each node (`kind` node) of each window.
HISTORY = _table(
    "history",
    start=pa.date32(),
    end=pa.date32(),
    run=_TEXT,
    verdict=_TEXT,
    kind=_TEXT,
    source=_TEXT,
    target=_TEXT,
    weight=_REAL,
    stability=_REAL,
    node=_TEXT,
    community=pa.int64(),
)
