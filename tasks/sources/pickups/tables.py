"""What ingest hands to assemble."""

import pyarrow as pa

from graphtide.tasks.common.product import TableSpec

# Cells of a thousandth of a degree are about 100 m wide: a city block, and far smaller than any zone.
CELLS_PER_DEGREE = 1000
# Streets show on a map only at about 25 m, so each side of a cell is cut into this many spots.
SPOTS_PER_SIDE = 4

# Pickups by local hour and place: a `zone`, or the middle of a grid cell. `rows` counts raw rows.
# A row of a wide table covers many zones, so it is counted on a tally of its own that has no place.
# `checksum` covers the times and ids of a tally's trips, and `part` is its table's position in the file.
# `spot` is the small square of the cell that holds one of the tally's pickups, counted row by row
# from the south-west.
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
            "spot": pa.uint8(),
        }
    ),
)
# The names and positions that a file gives for its own zones, such as bicycle stations.
SITES = TableSpec(
    "sites", pa.schema({"zone": pa.string(), "label": pa.string(), "lat": pa.float64(), "lon": pa.float64()})
)
