"""The q-value at which an edge is firm, and the test of its weight."""

import numpy as np
from scipy.special import stdtr

from gsp_core.linalg import Array, upper_triangle

# An edge passes, and is called firm, at this q-value or below.
FIRM_Q_VALUE = 0.1
# A moderated t-test: an edge's variance is shrunk towards the mean of all, which counts as this many splits.
_PRIOR_SPLITS = 4


def p_weight_exceeds(weights: Array, bounds: Array | float = 0.0) -> Array:
    """The one-sided p-value of each of E edges weighing no more than its bound.

    A half-sample estimate varies about the full estimate as much as that varies about the true value, so the
    standard deviation over halves is the standard error (balanced repeated replication).

    Args:
        weights: H x E, the edges' weights in each of H halves, negative where a half has the other sign.
        bounds: E weights, or one for all.

    Returns:
        E p-values, all 1 if no half has any of the edges.
    """
    if not weights.any():
        return np.ones(weights.shape[1])
    splits, means, variances = len(weights) // 2, weights.mean(axis=0), weights.var(axis=0)
    sizes, degrees = np.abs(weights).mean(axis=0), splits + _PRIOR_SPLITS
    moderated = (splits * variances + _PRIOR_SPLITS * np.average(variances, weights=sizes)) / degrees
    return stdtr(degrees, (bounds - means) / np.maximum(np.sqrt(moderated), 1e-9 * sizes.max()))


def detours(shift: Array) -> tuple[Array, Array]:
    """Two measures of how well a third node k joins each pair i, j, in the N x N adjacency matrix w.

    Returns:
        For each of the N(N-1)/2 pairs, the largest over k of the bottleneck min(w_ik, w_kj), and of the
        weight that k relays: w_ik w_kj over the sum of k's weights. Both are 0 without a shared neighbour.

    >>> bottleneck, relayed = detours(np.array([[0, 3, 0], [3, 0, 1], [0, 1, 0.0]]))
    >>> bottleneck.tolist(), relayed.tolist()
    ([0.0, 1.0, 0.0], [0.0, 0.75, 0.0])
    """
    strengths = shift.sum(axis=1, keepdims=True)
    bottleneck, relayed = np.zeros((2, *shift.shape))
    for node, row in enumerate(shift):
        first, second = row[row > 0, None], shift[row > 0]
        bottleneck[node] = np.minimum(first, second).max(axis=0, initial=0)
        relayed[node] = (first * second / strengths[row > 0]).max(axis=0, initial=0)
    return upper_triangle(bottleneck), upper_triangle(relayed)
