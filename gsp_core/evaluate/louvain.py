"""Louvain's method on a dense matrix.

A run makes over forty partitions, for which python-louvain and NetworkX are too slow. This makes
python-louvain's moves and draws its random numbers, so that the tests can hold it to that library's results.
"""

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array, without_diagonal

Labels = NDArray[np.integer]

# python-louvain stops when a pass or a level gains less than this.
_LEAST_GAIN = 1e-7


def partition(weights: Array, resolution: float, generator: np.random.RandomState) -> Labels:
    """Each node's community, for an N x N adjacency matrix with a zero diagonal and at least one edge."""
    labels: Labels = np.arange(len(weights))
    quality = -np.inf
    while True:
        moved, weights, reached = _level(weights, resolution, generator)
        if reached - quality < _LEAST_GAIN:
            return labels
        labels, quality = moved[labels], reached


def between_communities(weights: Array, labels: Labels) -> Array:
    """The N x N weights summed over each pair of K communities, K x K. An edge within one counts twice."""
    count = int(labels.max()) + 1
    pairs = labels[:, None] * count + labels
    return (
        np.bincount(pairs.ravel(), weights.ravel(), count**2).reshape(count, count).astype(float, copy=False)
    )


def _level(
    weights: Array, resolution: float, generator: np.random.RandomState
) -> tuple[Labels, Array, float]:
    """Move single nodes until none gains. Returns the communities, the graph of them, and its quality."""
    count = len(weights)
    degrees, others = weights.sum(axis=1), without_diagonal(weights)
    total = degrees.sum()
    labels, totals = np.arange(count), degrees.copy()
    inside = float(weights.trace())
    neighbours = [(row > 0).nonzero()[0] for row in others]
    strengths = [row[columns] for row, columns in zip(others, neighbours, strict=True)]
    shares = (resolution * degrees / total).tolist()

    def quality() -> float:
        # python-louvain's measure of progress, which scales the other term than modularity does.
        return resolution * inside / total - float(totals @ totals) / total**2

    reached, gain = quality(), np.inf
    while gain >= _LEAST_GAIN:
        for node in generator.permutation(count).tolist():
            if not len(neighbours[node]):
                continue
            own, degree, share = labels.item(node), degrees.item(node), shares[node]
            links = np.bincount(labels.take(neighbours[node]), strengths[node], own + 1)
            candidates = (links > 0).nonzero()[0]
            generator.shuffle(candidates)
            totals[own] -= degree
            gains = links.take(candidates) - share * totals.take(candidates)
            best = gains.argmax()
            if gains.item(best) > links.item(own) - share * totals.item(own):
                labels[node] = chosen = candidates.item(best)
                inside += 2 * (links.item(chosen) - links.item(own))
                own = chosen
            totals[own] += degree
        gain, reached = quality() - reached, quality()
    _, first, index = np.unique(labels, return_index=True, return_inverse=True)
    in_order = first.argsort().argsort()[index]
    return in_order, between_communities(weights, in_order), reached
