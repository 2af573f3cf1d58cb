"""Means and medians over blocks of rows, where NaN is a missing value."""

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array

Positions = NDArray[np.intp]


def block_means(values: Array, edges: Positions) -> Array:
    """The B x N means of T x N values between B + 1 edges, and NaN where over half of a block is missing."""
    present = ~np.isnan(values)
    sizes = np.diff(edges)[:, None]
    if present.all():
        return np.add.reduceat(values, edges[:-1]) / sizes
    counts = np.add.reduceat(present, edges[:-1], dtype=float)
    counts[2 * counts < sizes] = np.nan
    return np.add.reduceat(np.where(present, values, 0), edges[:-1]) / counts


def within_blocks(values: Array, edges: Positions) -> Array:
    """T x N values less the mean of their block."""
    return values - block_means(values, edges).repeat(np.diff(edges), axis=0)


def mean(values: Array) -> Array:
    """The mean along the first axis, ignoring NaN: N means of T x N values. It is 0 without any value."""
    return np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)


def median(values: Array) -> Array:
    """Like `np.nanmedian(values, axis=-1, keepdims=True)`, and several times faster."""
    ordered, missing = np.sort(values), np.isnan(values)
    if not missing.any():
        count = values.shape[-1]
        return (ordered[..., (count - 1) // 2, None] + ordered[..., count // 2, None]) / 2
    counts = (~missing).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis=-1) for at in ((counts - 1) // 2, counts // 2))
    return (low + high) / 2
