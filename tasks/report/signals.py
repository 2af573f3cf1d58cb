"""Each node's cleaned signal, thinned to what a small chart can show."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from graphtide.tasks.report.text import printable

Array = NDArray[np.float64]

# The chart is about 300 pixels wide, and two lines with more points than this cannot be compared.
_POINTS = 90
# One byte holds a value in steps of this many to a standard deviation.
_STEPS_PER_DEVIATION = 24
_VALUES_AT_ONCE = 1 << 20


def signals_to_json(path: Path, nodes: list[str]) -> list[dict[str, Any]]:
    """Up to two views of the outputs in windows.parquet: means over the whole period, and the last samples.

    The file holds each sample's nodes in one order, so it is read as a matrix, a part at a time.
    Where processes share a sample, the first one's output stands for it.
    """
    if not path.exists():
        return []
    with pq.ParquetFile(path, read_dictionary=["sample", "node"], pre_buffer=False) as file:
        columns = _node_order(file)
        samples = pd.Series(list(_samples(file, len(columns))), dtype=object)
        times = _in_time_order(samples.drop_duplicates())
        rank = np.full(len(samples), -1)
        rank[times.index] = np.arange(len(times))
        span = -(-len(times) // _POINTS)
        first_recent = max(len(times) - _POINTS, 0)
        # The last point is a whole span, and what is left over falls to the first.
        point = np.where(rank < 0, -1, (rank + -len(times) % span) // span)
        sums, recent = (
            np.zeros((point.max() + 1, len(columns))),
            np.zeros((len(times) - first_recent, len(columns))),
        )
        for rows, values in _outputs(file, len(columns)):
            totals = pd.DataFrame(values).groupby(point[rows]).sum().drop(-1, errors="ignore")
            sums[totals.index] += totals.to_numpy()
            is_recent = rank[rows] >= first_recent
            recent[rank[rows][is_recent] - first_recent] = values[is_recent]
    order = pd.Index(columns).get_indexer(nodes)
    counts = np.bincount(point[point >= 0])
    whole = _view((sums / counts[:, None])[:, order], times.iloc[counts.cumsum() - counts], span)
    return [whole] if span == 1 else [whole, _view(recent[:, order], times.iloc[first_recent:], 1)]


def _node_order(file: pq.ParquetFile) -> list[str]:
    first = next(file.iter_batches(1 << 16, columns=["node"]))
    return first["node"].unique().to_pylist()


def _samples(file: pq.ParquetFile, width: int) -> Iterator[str]:
    offset = 0
    for batch in file.iter_batches(_VALUES_AT_ONCE, columns=["sample"]):
        starts = np.arange(-offset % width, len(batch), width)
        yield from batch["sample"].take(starts).cast(pa.string()).to_pylist()
        offset += len(batch)


def _outputs(file: pq.ParquetFile, width: int) -> Iterator[tuple[slice, Array]]:
    start, rest = 0, np.empty(0)
    for batch in file.iter_batches(_VALUES_AT_ONCE, columns=["output"]):
        values = np.concatenate([rest, batch["output"].to_numpy(zero_copy_only=False)])
        rows = len(values) // width
        yield slice(start, start + rows), values[: rows * width].reshape(rows, width)
        start, rest = start + rows, values[rows * width :]


def _in_time_order(samples: pd.Series) -> pd.Series:
    """Samples are named by a step or an ISO time. Any other names keep the order of the file."""
    if samples.str.match(r"\d{4}-\d\d").all():
        return samples.sort_values(kind="stable")
    steps = pd.to_numeric(samples, errors="coerce")
    return samples if steps.isna().any() else samples[steps.sort_values(kind="stable").index]


def _view(values: Array, times: pd.Series, span: int) -> dict[str, Any]:
    """Each node's standardised values as signed bytes, one node after the other."""
    centred = np.nan_to_num(values - values.mean(axis=0))
    deviations = centred.std(axis=0)
    steps = np.rint(_STEPS_PER_DEVIATION * centred / np.where(deviations > 0, deviations, 1)).clip(-127, 127)
    return {
        "span": span,
        "times": [printable(time) for time in times],
        "values": base64.b64encode(steps.T.astype(np.int8).tobytes()).decode(),
    }
