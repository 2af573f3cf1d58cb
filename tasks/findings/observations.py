"""A source's assembled data in the one shape that the detectors read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphtide.tasks.common.product import TableSpec
from gsp_core.linalg import Array

Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]
Tables = dict[TableSpec, pa.Table]
Rebuild = Callable[[Array, Mask, Mask, Positions], Tables]


@dataclass(frozen=True, eq=False)
class Observations:
    """T samples in order of time, by N nodes.

    The volume of `counts` is their sum, and that of other data is the number of values.
    """

    kind: Literal["counts", "prices", "measurements"]
    values: Array
    """T x N, and NaN where nothing was delivered."""
    samples: pd.Index
    """A DatetimeIndex on the local clock, or else the samples' names."""
    nodes: Sequence[str]
    rebuild: Rebuild
    """Returns the assembled tables that change, given the values, which samples and nodes to keep, and the
    samples at which a side of a step begins."""
    steps: Positions | None = None
    """The number of each sample, where samples without dates should follow each other."""
    opens: Array | None = None
    """Prices only: the opening prices, where `values` are the closing ones."""
    processes: Positions | None = None
    """The process of each sample, where the data names its own."""
    files_of: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The files that hold one node alone, by node."""

    def of_nodes(self, wanted: Mask) -> Observations:
        """The same samples at fewer nodes. `rebuild` still takes all of them."""
        if wanted.all():
            return self
        nodes = [node for node, is_wanted in zip(self.nodes, wanted, strict=True) if is_wanted]
        opens = None if self.opens is None else self.opens[:, wanted]
        return replace(self, values=self.values[:, wanted], nodes=nodes, opens=opens)


def encode(column: pa.ChunkedArray) -> tuple[Positions, pd.Index]:
    """Each row's position among the column's distinct values, and those values in order."""
    distinct = pc.unique(column).sort()
    positions = np.asarray(pc.index_in(column, distinct).to_numpy(), dtype=np.intp)
    return positions, pd.Index(distinct.to_pandas(date_as_object=False))


def spread_out(values: pa.ChunkedArray, cells: tuple[Positions, Positions], shape: tuple[int, int]) -> Array:
    """A column of a long table as samples by nodes."""
    wide = np.full(shape, np.nan)
    wide[cells] = np.asarray(values)
    return wide


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and the stop of each run of True.

    >>> runs(np.array([True, True, False, True]))
    [(0, 2), (3, 4)]
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
