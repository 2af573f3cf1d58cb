"""One common factor plus a diagonal: the covariance of signals that no graph has mixed."""

from collections.abc import Sequence

import numpy as np

from gsp_core.linalg import Array, inner, leading_eigenpairs, upper_triangle, without_diagonal

# A node keeps at least this share of its variance to itself, so that the fit is never singular.
_LEAST_UNIQUENESS = 0.02
# Share classes of one firm correlate at 0.999 at any sample size. This keeps the matrix well conditioned.
LEAST_SHRINKAGE = 0.01
_ITERATIONS = 60
# Loadings that move less than this many rounding errors in an iteration are settled.
_SETTLED = 45
# The share of nodes that load on a factor: a half for one of two communities, 2/3 or more for a market.
_REACH = (0.52, 0.62)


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


def loadings(correlations: Array) -> Array:
    """The vector l for which l l' is closest to the off-diagonal, by power iteration on principal axes.

    >>> truth = np.array([0.3, 0.5, 0.6, 0.8])
    >>> loadings(without_diagonal(np.outer(truth, truth)) + np.eye(4)).round(3).tolist()
    [0.3, 0.5, 0.6, 0.8]
    """
    others = without_diagonal(correlations)
    limit = (1 - _LEAST_UNIQUENESS) ** 0.5
    values, vectors = leading_eigenpairs(others, 1)
    found = vectors[:, 0] * np.sqrt(max(values[0], 0))
    for _ in range(_ITERATIONS):
        product = others @ found + found**3
        size = (inner(product, product) * inner(found, found)) ** 0.25
        if size == 0:
            break
        before, found = found, (product / size).clip(-limit, limit)
        if np.abs(found - before).max() < _SETTLED * np.finfo(found.dtype).eps:
            break
    return found if found.sum() >= 0 else -found


def common_loadings(correlations: Array, weights: Sequence[float] | None = None) -> Array:
    """`loadings`, faded out unless most nodes share the factor. One that few share is a community.

    >>> common_loadings(0.5 * np.eye(9) + 0.5 * np.kron(np.diag([1, 0, 0]), np.ones((3, 3)))).any().item()
    False
    """
    found = loadings(correlations)
    scales = np.ones(len(found)) if weights is None else np.array(weights)
    # The participation ratio: 1 for equal loadings, and the share of the nodes for one group's.
    reach = (np.abs(found) @ scales) ** 2 / np.fmax(found @ found * (scales @ scales), np.finfo(float).tiny)
    # Loadings spread over several communities predict correlations between them that are not there.
    predicted = upper_triangle(np.outer(found, found))
    ratios = upper_triangle(correlations) / np.where(predicted == 0, 1, predicted)
    borne_out = np.average(ratios > 0.5, weights=np.abs(predicted) + np.finfo(found.dtype).tiny)
    return found * float(np.interp(min(reach, borne_out), _REACH, (0, 1)))


def with_loadings(common: Array) -> Array:
    """The N x N correlations of one factor with these loadings."""
    correlations = np.outer(common, common)
    np.fill_diagonal(correlations, 1)
    return correlations


def beyond_factor(covariance: Array) -> float:
    """The mean square of the correlations that are left once the common factor is taken out."""
    correlations = correlation(covariance)
    return _beyond(correlations, loadings(correlations))


def shrink(covariance: Array, samples: float) -> tuple[Array, float]:
    """Shrink an N x N covariance towards its one-factor fit. Return the result and the shrinkage intensity.

    The intensity is the share of their difference that sampling noise explains at this effective sample size.
    It is at most 0.9, so that the result keeps eigenvectors of the sample for the verdict to test.
    """
    correlations, scales = correlation(covariance), standard_deviations(covariance)
    common = loadings(correlations)
    share = float(np.clip(1 / max(samples * _beyond(correlations, common), 1), LEAST_SHRINKAGE, 0.9))
    correlations *= 1 - share
    correlations += share * with_loadings(common)
    correlations *= np.outer(scales, scales)
    return correlations, share


def _beyond(correlations: Array, common: Array) -> float:
    left = correlations - with_loadings(common)
    precisions = 1 / (1 - common**2)
    return float(precisions @ np.square(left, out=left) @ precisions / (len(common) * (len(common) - 1)))
