"""A q-value for each edge: the false discovery rate among the edges that are at least as significant."""

import numpy as np
from scipy.special import stdtr

from gsp_core.evaluate.dependence import Dependence
from gsp_core.evaluate.splits import Mask
from gsp_core.linalg import Array

# An edge passes at this q-value or below.
PASSING = 0.1
# A moderated t-test: an edge's variance is shrunk towards the mean of all, which counts as this many splits.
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
    """The q-value of each of E edges for a direct link: its nodes are correlated, and its weight exceeds 0.

    For edges that pass the correlation test, the weight test is adjusted only for the pairs that pass it.

    Args:
        p_related: The correlation test's p-value for each of the N(N-1)/2 pairs.
        edges: Which of those pairs are edges.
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
    """The p-value of each edge's weight being 0. `weights` has a row for each half, and E columns.

    A half-sample estimate varies about the full estimate as much as that varies about the true value, so the
    standard deviation over halves is the standard error (balanced repeated replication).
    """
    if not weights.any():
        return np.ones(weights.shape[1])
    splits, means, variances = len(weights) // 2, weights.mean(axis=0), weights.var(axis=0)
    degrees = splits + _PRIOR_SPLITS
    moderated = (splits * variances + _PRIOR_SPLITS * np.average(variances, weights=means)) / degrees
    return stdtr(degrees, -means / np.maximum(np.sqrt(moderated), 1e-9 * means.max()))
