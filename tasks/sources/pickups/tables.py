"""What ingest hands to assemble."""

import pyarrow as pa

from graphtide.tasks.common.product import TableSpec

# Pickups by local hour and place: a `zone`, or the middle of a grid cell. `rows` counts raw rows.
# A row of a wide table covers many zones, so it is counted on a tally of its own that has no place.
# `checksum` covers the times and ids of a tally's trips, and `part` is its table's position in the file.
TALLIES = TableSpec(
    "tallies",
    pa.schema(
        {
            "time": pa.timestamp("us"),
            "zone": pa.string(),
            "lat": pa.float64(),
            "lon": pa.float64(),
            "pickups": pa.float64(),
            "rows": pa.int64(),
            "checksum": pa.uint32(),
            "part": pa.int32(),
        }
    ),
)
# The names and positions that a file gives for its own zones, such as bicycle stations.
SITES = TableSpec(
    "sites", pa.schema({"zone": pa.string(), "label": pa.string(), "lat": pa.float64(), "lon": pa.float64()})
)
