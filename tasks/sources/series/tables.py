"""The tables of the series source. Names and times are stored once each, not once for each reading."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PLACES, REAL, TEXT, declare
from graphtide.tasks.sources.spans import TICKS
from gsp_core.linalg import Array

# Steps times nodes, in one file and in a run. A year of five-minute readings at 600 nodes fits, in 8 GB.
MAX_CELLS = 64_000_000

# Ingested. Each usable row of the file, with its offset from UTC in minutes, or NaN where it gives none.
LINES = declare("lines", tick=pa.int64(), offset=pa.float32())
# A node owns the next `readings` rows of READINGS. `file` names the file or sheet if it holds no other node.
RUNS = declare("runs", node=TEXT, file=TEXT, readings=pa.int64())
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


def grid_of(assembled: Product) -> Grid:
    nodes = assembled.tables[PLACES.name]["node"].to_pylist()
    steps, ticks = (assembled.tables[STEPS.name][column].to_numpy() for column in ("step", "tick"))
    values = assembled.tables[GRID.name]["value"].to_numpy().reshape(len(nodes), -1).T
    return Grid(nodes, steps, ticks, values, assembled.facts["first"] is not None)


def names_of(ticks: NDArray[np.int64], is_dated: bool) -> NDArray[np.str_]:
    """Ticks as plain numbers, or as ISO dates or times with no more detail than they need."""
    if not is_dated:
        return np.array([f"{tick / TICKS:.6f}".rstrip("0").rstrip(".") for tick in ticks.tolist()], dtype=str)
    times = ticks.astype("datetime64[us]")
    rounded = (times.astype(f"datetime64[{unit}]") for unit in ("D", "m", "s", "us"))
    return np.datetime_as_string(next(coarse for coarse in rounded if (coarse == times).all()))
