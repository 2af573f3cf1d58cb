"""Predict each node from its neighbours, as they related to each other in a reference period."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gsp_core.anomalies.blocks import Positions, block_means, mean
from gsp_core.linalg import Array
from gsp_core.prepare.gaps import fill_missing

Mask = NDArray[np.bool_]

# More neighbours predict no better, and spread one node's fault over more residuals.
_NEIGHBOURS = 8
_FOLDS = 4
# The ridge is a constant that steadies exact copies, and a prior worth this many samples of the variance
# that a node's closest neighbour leaves unexplained.
_RIDGE, _PRIOR_SAMPLES = 0.002, 60
# Beyond this many standard deviations, values grow only as their logarithm, so that no spike steers a fit.
_LINEAR_RANGE = 3
# A prediction is missing where the neighbours without a value hold more than this share of its weights.
_MOST_WEIGHT_MISSING = 0.2


@dataclass(frozen=True, eq=False)
class Prediction:
    """Nodes beside what their neighbours predict, in standard deviations from the reference period's mean.

    Attributes:
        observed: T x N, and NaN where the value or its prediction is missing.
        predicted: T x N, and NaN in the same places. No row was used to fit its own prediction.
        weights: N x N. Row i holds the coefficients that predict node i after the reference period.
        reference: The number of rows in the reference period.
    """

    observed: Array
    predicted: Array
    weights: csr_array
    reference: int

    def neighbours(self, node: int) -> list[int]:
        """The nodes that predict this one, by falling absolute weight."""
        weights = np.abs(self.weights[[node]].toarray()[0])
        return np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist()


@dataclass(frozen=True, eq=False)
class Readings:
    """T x N values in time order, ready to be predicted.

    Attributes:
        filled: The values, with each missing one imputed.
        missing: Which of them are imputed.
        averaged_away: N variances that the nodes lost when rows were averaged. They count for the scale.
    """

    filled: Array
    missing: Mask
    averaged_away: Array

    @classmethod
    def averaged(cls, values: Array, rows: Positions) -> "Readings":
        """The means of `values`, where NaN is a missing one, between T + 1 `rows`."""
        means, sizes = block_means(values, rows), np.diff(rows)
        lost = [
            mean((column - own.repeat(sizes)) ** 2) for column, own in zip(values.T, means.T, strict=True)
        ]
        return cls(fill_missing(means, draws=False), np.isnan(means), np.array(lost))


def predict(readings: Readings, reference: int, excluded: Mask) -> Prediction:
    """Fit a ridge regression of each node on those that correlate with it most, in the first rows.

    The reference period is cross-fitted, choice of neighbours included, so that its residuals are as large
    as those of later rows when nothing has changed.

    Args:
        readings: T x N.
        reference: The number of first rows to learn from.
        excluded: N flags for the nodes that must predict no other.

    Returns:
        The T x N standardised values and predictions, and the N x N coefficients.
    """
    filled = _standardised(readings, reference)
    missing = readings.missing | np.isnan(filled)
    filled = np.nan_to_num(filled, copy=False)
    excluded = excluded | (missing[:reference].mean(axis=0) > 0.5)
    known = filled[:reference].astype(np.float32)
    products, sums = known.T @ known, known.sum(axis=0)
    predicted = np.empty_like(filled)
    folds = list(pairwise(np.linspace(0, reference, _FOLDS + 1).astype(int).tolist()))
    for first, last in [*folds, (reference, len(filled))]:
        held_out, rows = known[first:last], slice(first, last)
        count = reference - len(held_out)
        means = (sums - held_out.sum(axis=0)) / count
        covariance = (products - held_out.T @ held_out) / count - np.outer(means, means)
        weights = _ridge_weights(covariance, count, excluded)
        predicted[rows] = means + (filled[rows] - means) @ weights.T
        if missing[rows].any():
            sizes = abs(weights)
            missing[rows] |= missing[rows] @ sizes.T > _MOST_WEIGHT_MISSING * sizes.sum(axis=1)
    filled[missing] = predicted[missing] = np.nan
    return Prediction(filled, predicted, weights, reference)


def _standardised(readings: Readings, reference: int) -> Array:
    """A node that does not vary in the reference period has no scale, and is NaN throughout."""
    known = np.where(readings.missing[:reference], np.nan, readings.filled[:reference])
    scores = readings.filled - mean(known)
    deviations = np.sqrt(mean((known - mean(known)) ** 2) + readings.averaged_away)
    scores /= np.where(deviations > 1e-9 * np.abs(readings.filled).max(axis=0), deviations, np.nan)
    far = np.abs(scores) > _LINEAR_RANGE
    bounds = np.copysign(_LINEAR_RANGE, scores[far])
    scores[far] = bounds + np.arcsinh(scores[far] - bounds)
    return scores


def _ridge_weights(covariance: Array, samples: int, excluded: Mask) -> csr_array:
    size = len(covariance)
    count, nodes = min(_NEIGHBOURS, size - 1), np.arange(size)[:, None]
    variances = np.maximum(covariance.diagonal(), 0) + _RIDGE
    closeness = covariance**2 / variances
    closeness[:, excluded] = -1
    np.fill_diagonal(closeness, -2)
    chosen = np.argpartition(closeness, -count, axis=1)[:, -count:]
    allowed = ~excluded[chosen]
    among = covariance[chosen[:, :, None], chosen[:, None, :]] * allowed[:, :, None] * allowed[:, None, :]
    unexplained = variances - closeness.max(axis=1)
    among = among + (_RIDGE + _PRIOR_SAMPLES * unexplained / samples)[:, None, None] * np.eye(count)
    weights = np.linalg.solve(among, (covariance[nodes, chosen] * allowed)[..., None])
    return csr_array((weights.ravel(), chosen.ravel(), count * np.arange(size + 1)), shape=(size, size))
