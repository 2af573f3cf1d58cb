"""Fill the gaps in time series without linking the nodes that share them."""

import zlib

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, solve_banded

from gsp_core.linalg import Array

# Keeps the autoregression's precision matrix positive definite.
_MOST_CORRELATION = 0.9999


def fill_missing(values: Array, *, draws: bool = True) -> Array:
    """The P x N values, of any scale, with NaN replaced by `fill_gaps`. An empty column becomes 0."""
    absent = np.isnan(values)
    if not absent.any():
        return values
    known = np.where(absent.all(axis=0), 0, values)
    means, deviations = np.nanmean(known, axis=0), np.nanstd(known, axis=0)
    scores = np.asfortranarray((known - means) / np.where(deviations > 0, deviations, 1))
    fill_gaps(scores, draws=draws)
    return np.where(absent, means + deviations * scores, values)


def fill_gaps(scores: Array, *, draws: bool = True) -> None:
    """Replace NaN in T x N standardised series, in place, by stochastic regression imputation.

    A gap gets the node's share of what the other nodes did on average, plus a draw of its own autoregression
    that joins the readings on both sides. A mean or a straight line in its place would make nodes that fail
    together look alike, and a regression on single nodes would invent the links that are to be found.
    The draws are seeded by the node's values, so equal data give equal results. Without `draws` a gap gets
    its expected value, which suits prediction and not correlation.
    """
    missing = {node: rows for node, column in enumerate(scores.T) if (rows := np.isnan(column)).any()}
    for node in missing:
        scores[:, node] = _autoregressive_bridge(scores[:, node], _seed(scores[:, node]) if draws else None)
    total = scores.sum(axis=1)
    for node, rows in missing.items():
        column = scores[:, node]
        others = total - column
        slope = column[~rows] @ others[~rows] / (others[~rows] @ others[~rows] or 1)
        own = _autoregressive_bridge(
            np.where(rows, np.nan, column - slope * others), _seed(column) if draws else None
        )
        column[rows] = (own + slope * others)[rows]


def _seed(column: Array) -> int:
    return zlib.crc32(np.nan_to_num(column).astype(np.float32).tobytes())


def _autoregressive_bridge(column: Array, seed: int | None) -> Array:
    """Draw the missing values of a first-order autoregression, given the others. No seed gives their mean."""
    absent = np.isnan(column)
    missing, mean, variance = np.flatnonzero(absent), np.nanmean(column), np.nanvar(column)
    known = np.where(absent, 0, column - mean)
    phi = _autocorrelation(column, float(variance))
    # The precision matrix of the missing values is tridiagonal. These are its two bands.
    bands = np.zeros((2, len(missing)))
    bands[0, 1:] = -phi * (np.diff(missing) == 1)
    bands[1] = 1 + phi**2 * ((missing > 0) & (missing < len(column) - 1))
    padded = np.pad(known, 1)
    root = cholesky_banded(bands)
    expected = cho_solve_banded((root, False), phi * (padded[missing] + padded[missing + 2]))
    filled = column.copy()
    filled[missing] = mean + expected
    if seed is not None:
        noise = solve_banded((0, 1), root, np.random.default_rng(seed).standard_normal(len(missing)))
        filled[missing] += np.sqrt(variance * (1 - phi**2)) * noise
    return filled


def _autocorrelation(column: Array, variance: float) -> float:
    """The autocorrelation at lag 1, from successive readings at their usual distance, which may be longer."""
    rows = np.flatnonzero(~np.isnan(column))
    if len(rows) < 2 or not variance:
        return 0.0
    distances = np.diff(rows)
    usual = int(np.bincount(distances).argmax())
    seen = 1 - np.mean(np.diff(column[rows])[distances == usual] ** 2) / (2 * variance)
    phi = seen if usual == 1 else max(seen, 0) ** (1 / usual)
    return float(np.clip(phi, -_MOST_CORRELATION, _MOST_CORRELATION))
