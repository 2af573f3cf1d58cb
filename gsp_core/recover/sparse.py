"""The graph of direct links, from the shift of a resolvent filter."""

import numpy as np

from gsp_core.linalg import Array, upper_triangle, without_diagonal

# Without a link, a coefficient under a sign constraint averages 0.4 of its standard error.
_NOISE = 0.5
# A link's two nodes correlate by at least this many standard errors.
_SIGNIFICANT = 3.5
# Ridge and measurement noise leave some of a walk of two edges on the pair at its ends. In simulated chains
# that is mostly below this share of the product of the two weights.
_LEAK = 0.4
# Longer walks leave less: under this share of the heaviest edge at either end.
_FAINT = 0.05
# With fewer nodes, the median pair may be an edge.
_FEWEST_FOR_MEDIAN = 6
# A node's scale is the mean of its heaviest few weights (local scaling: Zelnik-Manor and Perona, 2004).
_NEAREST = 8


def direct_links(weights: Array, correlations: Array, weight_error: float, correlation_error: float) -> Array:
    """Keep the pairs that neither noise, a common factor nor a shared neighbour explains.

    Args:
        weights: The shift S, N x N, on the scale of partial correlations.
        correlations: Each pair's plain correlation, N x N.
        weight_error: The standard error of one process's estimate of a weight.
        correlation_error: The standard error of a correlation.

    Returns:
        The N x N adjacency matrix: a pair's weight relative to its nodes' heaviest ones, times its
        correlation.

    >>> chain = np.array([[0, 0.5, 0.05], [0.5, 0, 0.5], [0.05, 0.5, 0]])
    >>> (direct_links(chain, np.full((3, 3), 0.6), 0.01, 0.01) > 0).astype(int).tolist()
    [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    """
    # A common factor raises all pairs alike.
    common = float(np.median(upper_triangle(weights))) if len(weights) >= _FEWEST_FOR_MEDIAN else 0.0
    keep = (weights > common + _NOISE * weight_error) & (correlations > _SIGNIFICANT * correlation_error)
    for node, row in enumerate(weights):
        near = np.flatnonzero(row > _NOISE * weight_error)
        keep[node] &= row > _LEAK * (row[near, None] * weights[near]).max(axis=0, initial=0)
    scales = np.sqrt(np.sort(weights, axis=1)[:, -_NEAREST:].mean(axis=1)) + np.finfo(float).eps
    shift = without_diagonal(np.where(keep & keep.T, weights * correlations / np.outer(scales, scales), 0))
    heaviest = shift.max(axis=1)
    return np.where(shift > _FAINT * np.minimum.outer(heaviest, heaviest), shift, 0)
