"""One common factor plus a diagonal: the covariance of signals that no graph has mixed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array, inner, leading_eigenpairs, upper_triangle, without_diagonal

# A node keeps at least this share of its variance to itself, so that the fit is never singular.
_LEAST_UNIQUENESS = 0.02
# Share classes of one firm correlate at 0.999 at any sample size. This keeps the matrix well conditioned.
LEAST_SHRINKAGE = 0.01
_ITERATIONS = 60
# Loadings that move less than this many rounding errors in an iteration are settled.
_TOLERANCE_IN_EPS = 45
# The share of nodes that load on a factor: a half for one of two communities, 2/3 or more for a market.
_PARTICIPATION = (0.52, 0.62)


def standard_deviations(covariance: Array) -> Array:
    """The square roots of an N x N covariance's diagonal, with 1 in place of 0."""
    variances = covariance.diagonal()
    return np.sqrt(np.where(variances > 0, variances, 1.0))


def correlation(covariance: Array, weights: Sequence[float] | None = None) -> Array:
    """The N x N correlations of a covariance. A constant node is taken to be uncorrelated.

    With `weights` from 0 to 1, each correlation is scaled by those of its two nodes.
    """
    scales = standard_deviations(covariance) / (1 if weights is None else np.array(weights, covariance.dtype))
    correlations = covariance / np.outer(scales, scales)
    np.fill_diagonal(correlations, 1)
    return correlations


def loadings(correlations: Array, left_out: NDArray[np.bool_] | None = None) -> Array:
    """Fit one factor by principal axis factoring, with power iteration.

    Args:
        correlations: N x N.
        left_out: N x N and symmetric, true for further pairs that the fit ignores.

    Returns:
        The N loadings l for which l l' is closest to the correlations off the diagonal. Their sum is not
        negative.

    >>> truth = np.array([0.3, 0.5, 0.6, 0.8])
    >>> loadings(without_diagonal(np.outer(truth, truth)) + np.eye(4)).round(3).tolist()
    [0.3, 0.5, 0.6, 0.8]
    """
    ignored = None if left_out is None else without_diagonal(left_out).astype(correlations.dtype)
    others = without_diagonal(correlations if ignored is None else correlations * (1 - ignored))
    limit = (1 - _LEAST_UNIQUENESS) ** 0.5
    values, vectors = leading_eigenpairs(others, 1)
    found = vectors[:, 0] * np.sqrt(max(values[0], 0))
    for _ in range(_ITERATIONS):
        product = others @ found + found**3
        if ignored is not None and found.any():
            # Each node's sum is scaled up for the pairs that it lacks.
            product /= np.maximum(1 - ignored @ found**2 / inner(found, found), np.finfo(found.dtype).eps)
        size = (inner(product, product) * inner(found, found)) ** 0.25
        if size == 0:
            break
        before, found = found, (product / size).clip(-limit, limit)
        if np.abs(found - before).max() < _TOLERANCE_IN_EPS * np.finfo(found.dtype).eps:
            break
    return found if found.sum() >= 0 else -found


def common_loadings(correlations: Array, weights: Sequence[float] | None = None) -> Array:
    """The N `loadings` of N x N correlations, shrunk to 0 unless most nodes share the factor.

    A factor that only a few nodes share is a community, and belongs in the graph.

    >>> common_loadings(0.5 * np.eye(9) + 0.5 * np.kron(np.diag([1, 0, 0]), np.ones((3, 3)))).any().item()
    False
    """
    found = loadings(correlations)
    scales = np.ones(len(found)) if weights is None else np.array(weights)
    # The participation ratio: 1 for equal loadings, and the share of the nodes for one group's.
    participation = (np.abs(found) @ scales) ** 2 / np.fmax(
        found @ found * (scales @ scales), np.finfo(float).tiny
    )
    # Loadings spread over several communities predict correlations between them that are not there.
    predicted = upper_triangle(np.outer(found, found))
    ratios = upper_triangle(correlations) / np.where(predicted == 0, 1, predicted)
    confirmed = np.average(ratios > 0.5, weights=np.abs(predicted) + np.finfo(found.dtype).tiny)
    return found * float(np.interp(min(participation, confirmed), _PARTICIPATION, (0, 1)))


def with_loadings(common: Array) -> Array:
    """The N x N correlations of one factor with these N loadings."""
    correlations = np.outer(common, common)
    np.fill_diagonal(correlations, 1)
    return correlations


def mean_square_residual(covariance: Array) -> float:
    """The mean squared partial correlation of an N x N covariance's pairs, given its common factor."""
    correlations = correlation(covariance)
    return _mean_square_residual(correlations, loadings(correlations))


def shrink(covariance: Array, samples: float) -> tuple[Array, float]:
    """Shrink an N x N covariance towards its one-factor fit. Return the result and the shrinkage intensity.

    The intensity is the share of their difference that sampling noise explains at this effective sample size.
    It is at most 0.9, so that the result keeps eigenvectors of the sample for the verdict to test.
    """
    correlations, scales = correlation(covariance), standard_deviations(covariance)
    common = loadings(correlations)
    share = float(
        np.clip(1 / max(samples * _mean_square_residual(correlations, common), 1), LEAST_SHRINKAGE, 0.9)
    )
    correlations *= 1 - share
    correlations += share * with_loadings(common)
    correlations *= np.outer(scales, scales)
    return correlations, share


def _mean_square_residual(correlations: Array, common: Array) -> float:
    left = correlations - with_loadings(common)
    precisions = 1 / (1 - common**2)
    return float(precisions @ np.square(left, out=left) @ precisions / (len(common) * (len(common) - 1)))
