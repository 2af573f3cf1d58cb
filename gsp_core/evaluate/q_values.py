"""A q-value for each edge: the share of false edges to expect among those at least as firm."""

import numpy as np
from scipy.special import stdtr

from gsp_core.evaluate.dependence import Dependence
from gsp_core.evaluate.splits import Mask
from gsp_core.linalg import Array

# An edge passes at this q-value or below.
PASSING = 0.1
# An edge's own variance is averaged with that of all edges, which counts as this many splits.
_PRIOR_SPLITS = 4


def q_values(p_values: Array, tests: int) -> Array:
    """Benjamini and Hochberg's adjustment, for these p-values among `tests` in all, the rest being 1.

    The data chose the edges, so every pair of nodes counts as a test.

    >>> q_values(np.array([0.03, 0.001, 0.5]), tests=10).round(2).tolist()
    [0.15, 0.01, 1.0]
    """
    order = np.argsort(-p_values)
    adjusted = np.minimum.accumulate(p_values[order] * tests / np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)[order.argsort()]


def q_direct(p_related: Array, edges: Mask, weights: Array) -> Array:
    """Each edge's q-value for its nodes being related and its weight exceeding 0.

    An edge that passes the first test competes in the second only with the other pairs that pass it.

    Args:
        p_related: The first test's p-value for each pair.
        edges: Which pairs are edges.
        weights: As `p_weighted` takes them.
    """
    related, p_values = q_values(p_related[edges], len(edges)), p_weighted(weights)
    passes = related <= PASSING
    rivals = int((q_values(p_related, len(edges)) <= PASSING).sum())
    direct = q_values(p_values, len(edges))
    direct[passes] = q_values(p_values[passes], rivals)
    return np.maximum(related, direct)


def p_one_factor(found: Dependence) -> float:
    """Simes's p-value of one common factor explaining every pair, in either direction."""
    p_values = 2 * np.minimum(found.p_values, 1 - found.p_values)
    return float(q_values(p_values, len(p_values)).min())


def p_weighted(weights: Array) -> Array:
    """For each edge, the p-value of its weight being 0, from a row of weights for each half of each split.

    A half's estimate varies about the whole data's as much as that does about the truth, so the spread
    between halves is the standard error.
    """
    if not weights.any():
        return np.ones(weights.shape[1])
    splits, means, variances = len(weights) // 2, weights.mean(axis=0), weights.var(axis=0)
    degrees = splits + _PRIOR_SPLITS
    moderated = (splits * variances + _PRIOR_SPLITS * np.average(variances, weights=means)) / degrees
    return stdtr(degrees, -means / np.maximum(np.sqrt(moderated), 1e-9 * means.max()))
