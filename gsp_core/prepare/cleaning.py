"""Remove seasonality, trends and outliers. Arrays have a row per sample and a column per node."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gsp_core.linalg import Array


def varies(values: Array) -> NDArray[np.bool_]:
    """For each column of P x N values, whether it changes by more than rounding error. NaN is missing."""
    high, low = np.fmax.reduce(values, initial=-np.inf), np.fmin.reduce(values, initial=np.inf)
    return high - low > 1e-12 * np.maximum(np.abs(high), np.abs(low))


def normal_scores(values: Array) -> Array:
    """The normal quantile of each value's rank in its column, P x N. Ties share a score; NaN stays NaN.

    >>> normal_scores(np.array([[1.0], [1e6], [2.0]])).round(2).ravel().tolist()
    [-0.97, 0.97, 0.0]
    """
    present = ~np.isnan(values)
    # Values that differ by rounding alone must tie, or their order would be a signal shared between nodes.
    scale = np.fmax.reduce(np.abs(values), initial=np.finfo(float).tiny)
    columns = np.ascontiguousarray(np.where(present, np.round(values / scale, 12), np.inf).T)
    # Twice the rank less one is whole even for ties, so the quantiles come from a table. With SciPy's
    # `rankdata` and a quantile for each value, a wide table takes twice as long.
    halves = np.empty(columns.shape, dtype=np.intp)
    for column, out in zip(columns, halves, strict=True):
        order = column.argsort()
        ordered = column[order]
        ties = np.concatenate([[0], np.flatnonzero(ordered[1:] != ordered[:-1]) + 1, [len(column)]])
        out[order] = (ties[:-1] + ties[1:]).repeat(np.diff(ties))
    scores, counts = np.full(values.shape, np.nan), present.sum(axis=0)
    for count in np.unique(counts[counts > 0]):
        table = ndtri(np.arange(2 * count + 1) / (2 * count))
        scores[:, counts == count] = table.take(halves[counts == count], mode="clip").T
    scores[~present] = np.nan
    return scores


def without_group_means(values: Array, groups: NDArray[np.integer]) -> Array:
    """The P x N values, each row less the mean of the rows in its group. `groups` has P labels.

    >>> without_group_means(np.array([[1.0], [5.0], [3.0]]), np.array([0, 1, 0])).ravel().tolist()
    [-1.0, 0.0, 1.0]
    """
    _, index, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    sums = np.zeros((len(sizes), values.shape[1]))
    np.add.at(sums, index, values)
    return values - (sums / sizes[:, None])[index]


def without_trend(values: Array, times: Array, span: float) -> Array:
    """The P x N values less a centred moving average of width `span`. The P `times` ascend, with any gaps."""
    totals = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
    first = np.searchsorted(times, times - span / 2)
    last = np.searchsorted(times, times + span / 2, side="right")
    return values - (totals[last] - totals[first]) / (last - first)[:, None]


def without_scaled_cycle(values: Array, seasons: NDArray[np.integer], times: Array) -> Array:
    """Positive T x N values less each node's mean for the season, whose amplitude follows the node's growth.

    A node that grows has a growing cycle too, and at a fixed amplitude nodes that grow alike would correlate.
    Growth is measured over the surrounding half of the record, relative to that of all nodes together.
    """
    residuals = without_group_means(values, seasons)
    usual, span = values - residuals, (times[-1] - times[0]) / 2
    level, expected = (one - without_trend(one, times, span) for one in (values, usual))
    growth = level / expected * (expected.sum(axis=1) / level.sum(axis=1))[:, None]
    return residuals - (growth - 1) * (usual - usual.mean(axis=0))


def winsorised(column: Array) -> Array:
    """One node's T values, clipped far outside their central 80%, so that no spike dominates a fit.

    The bounds lie about six standard deviations out for normal data.

    >>> winsorised(np.array([*range(10), 1e9])).max().item()
    25.0
    """
    values = column[~np.isnan(column)]
    if not len(values):
        return column
    low, high = np.quantile(values, [0.1, 0.9])
    return np.clip(column, low - 2 * (high - low), high + 2 * (high - low)) if high > low else column
