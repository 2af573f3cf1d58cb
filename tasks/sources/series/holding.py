"""Series that are logged only when they change, so that each value holds until the next."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array

# Sampled readings would repeat their value at least this often by chance. None at all then has odds of e^-20.
_EXPECTED_REPEATS = 20
# A logger also writes an unchanged value now and then, as when it restarts.
_MOST_OBSERVED = 0.1


def has_uneven_times(ticks: NDArray[np.int64]) -> bool:
    intervals = np.diff(ticks)
    return len(intervals) > 2 and bool(np.mean(intervals > 1.5 * np.quantile(intervals, 0.25)) > 0.1)


def is_logged_on_change(series: Iterable[Array]) -> bool:
    """Whether values almost never equal the one before, though they are so coarse that they often would."""
    observed, expected = 0, 0.0
    for values in series:
        counts = np.unique(values, return_counts=True)[1]
        observed += int((np.diff(values) == 0).sum())
        expected += float(counts @ (counts - 1)) / len(values)
    return expected >= _EXPECTED_REPEATS and observed <= _MOST_OBSERVED * expected


def fill_held(series: Array, rows: NDArray[np.int32], values: Array, before: float) -> None:
    """Give each empty step the last of `values` before it.

    `rows` are the steps of the values, in time order, and `before` is the value from before the first step.
    A NaN among the values says that the node became unavailable.
    """
    empty = np.flatnonzero(np.isnan(series))
    series[empty] = np.append(before, values)[np.searchsorted(rows, empty, side="right")]
