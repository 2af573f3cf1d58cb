"""Free eigenvalues, for filters that no low-degree polynomial describes."""

import numpy as np

from gsp_core.linalg import Array, compose, inner, norm, without_diagonal
from gsp_core.recover.first_order import Solution
from gsp_core.recover.joint.edges import EDGE_PENALTY, SOFTNESS, Edges
from gsp_core.recover.joint.filter_fit import descend_sparsely

# Eigenvectors mix in inverse proportion to the gap between their eigenvalues. Gaps above this quantile all
# count as safe, so that a few outlying eigenvalues do not drown the rest.
_SAFE_GAP = 0.3


def fit_free(values: Array, vectors: Array, start: Array, iterations: int) -> Solution:
    """A sparse N x N graph S that makes V'SV nearly diagonal, found by descent from an N x N `start`.

    `values` are the filter's N eigenvalues, and `vectors` is V. Entry (i, j) is weighted by its eigenvalue
    gap.
    """
    edges = Edges(len(values))
    gaps = np.abs(np.subtract.outer(values, values))
    metric = np.minimum(gaps / np.quantile(gaps[gaps > 0], _SAFE_GAP), 1) ** 2

    def residual(weights: Array) -> tuple[float, Array]:
        rotated = vectors.T @ edges.matrix(weights) @ vectors
        weighted = metric * rotated
        # Relative to the variance of the weights: to their norm, the complete graph would be a cheap answer.
        centred = weights - weights.mean()
        spread = inner(centred, centred) + 1e-9 * inner(weights, weights)
        cost = inner(weighted, rotated) / spread
        gradient = edges.gradient(vectors @ weighted @ vectors.T) - cost * (centred + 1e-9 * weights)
        return cost, 2 * gradient / spread

    weights, steps = edges.weights(start), 0
    for penalty, softness in ((EDGE_PENALTY / 2, 1.0), (EDGE_PENALTY, SOFTNESS)):
        found = descend_sparsely(residual, weights, len(weights), penalty, softness, iterations)
        weights, steps = found.point, steps + found.iterations
    shift = edges.matrix(weights / weights.max())
    return Solution(
        shift, norm(without_diagonal(vectors.T @ shift @ vectors)), steps, found.converged, found.stop_reason
    )


def nearest_filter(shift: Array, estimate: Array) -> Array:
    """The N x N matrix with the eigenvectors of `shift` that is nearest the estimated filter."""
    vectors = np.linalg.eigh(shift)[1]
    return compose(np.einsum("ij,ij->j", vectors, estimate @ vectors), vectors)
