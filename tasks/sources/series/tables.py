"""The tables of the series source. Names and times are stored once each, not once for each reading."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PLACES, REAL, TEXT, declare
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.sources.series.records import SeriesData
from gsp_core.linalg import Array

# Steps times nodes, in one file and in a run. A year of five-minute readings at 600 nodes fits, in 8 GB.
MAX_CELLS = 64_000_000
NO_VALUE, NO_NODE, MISSING_CODE = "no value", "no node", "a code for a missing reading"

# Ingested. Each usable row of the file, with its offset from UTC in minutes, or NaN where it gives none.
LINES = declare("lines", tick=pa.int64(), offset=pa.float32())
# A run owns the next `readings` rows of READINGS, whose value is NaN where a row says that it is unknown.
RUNS = declare(
    "runs",
    node=TEXT,  # What the keys of a long table say, or the column's name in a wide one.
    rest=TEXT,  # What further columns of --node-column say, which may be only alternatives.
    measure=TEXT,  # The column of values, in a table with keys.
    suffix=TEXT,  # The unit or the flag that follows each number.
    file=TEXT,  # The sheet or the member of an archive.
    labels=TEXT,  # The columns that have one value in the whole table, as a JSON object.
    lat=REAL,
    lon=REAL,
    readings=pa.int64(),
)
READINGS = declare("readings", line=pa.int32(), value=REAL)

# Assembled. Each step at which some node has a reading. Neighbours' numbers differ by 1.
STEPS = declare("steps", step=pa.int64(), tick=pa.int64())
# The value at each of STEPS, or NaN, for one node of PLACES after another.
GRID = declare("grid", value=REAL)


@dataclass(frozen=True, eq=False)
class Grid:
    """Assembled series. `values` is T x N, with NaN where a node has no reading, and must not be changed."""

    nodes: list[str]
    steps: NDArray[np.int64]
    ticks: NDArray[np.int64]
    values: Array
    is_dated: bool

    @property
    def times(self) -> NDArray[np.datetime64] | None:
        return self.ticks.astype("datetime64[us]") if self.is_dated else None


def check_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        raise UnreadableError(
            f"it holds {cells:,} readings, and the limit is {MAX_CELLS:,}. "
            "Keep fewer nodes or a shorter period, or average over longer steps."
        )


def grid_of(assembled: Product[SeriesData]) -> Grid:
    nodes = assembled.tables[PLACES.name]["node"].to_pylist()
    steps, ticks = (assembled.tables[STEPS.name][column].to_numpy() for column in ("step", "tick"))
    values = assembled.tables[GRID.name]["value"].to_numpy().reshape(len(nodes), -1).T
    return Grid(nodes, steps, ticks, values, assembled.record.first is not None)
