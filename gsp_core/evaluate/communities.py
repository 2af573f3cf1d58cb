"""Communities, by Louvain's method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from gsp_core.evaluate.louvain import Labels, between_communities, partition
from gsp_core.linalg import Array
from gsp_core.prepare.order import reorder


def louvain(shift: Array, resolution: float, seed: int, restarts: int = 8) -> Labels:
    """Partition a graph into the communities of the highest modularity that Louvain's method finds.

    Args:
        shift: The adjacency matrix, N x N.
        resolution: Larger values give more and smaller communities.
        seed: Seeds the order in which nodes are visited.
        restarts: Louvain stops at a local optimum that depends on the seed; the best of several seldom does.

    Returns:
        The community of each of the N nodes, numbered from 0, largest first. A node with no edges is a
        community of its own.
    """
    if not shift.any():
        return np.arange(len(shift))
    weights, order = _canonical(shift)
    return _by_size(_best_restart(weights, resolution, seed, restarts)[order.argsort()])


def modularity(shift: Array, labels: Labels, resolution: float = 1.0) -> float:
    """Newman's modularity of N `labels` on an N x N adjacency matrix; 0 for a graph with no edges."""
    if not shift.any():
        return 0.0
    shares = between_communities(shift, np.unique(labels, return_inverse=True)[1]) / shift.sum()
    return float(shares.trace() - resolution * (shares.sum(axis=1) ** 2).sum())


def steadiest_resolution(shift: Array, resolutions: Sequence[float], seed: int) -> float:
    """The resolution whose partition has the highest total adjusted Rand index with those at the others.

    `shift` is the N x N adjacency matrix. A tie goes to the first of `resolutions`.
    """
    if not shift.any():
        return resolutions[0]
    weights, _ = _canonical(shift)
    partitions = [_best_restart(weights, resolution, seed, restarts=2) for resolution in resolutions]
    total_index = np.zeros(len(partitions))
    for first, second in combinations(range(len(partitions)), 2):
        total_index[[first, second]] += adjusted_rand_index(partitions[first], partitions[second])
    return resolutions[int(total_index.round(9).argmax())]


def adjusted_rand_index(labels: Labels, others: Labels) -> float:
    """Hubert and Arabie's index of two partitions, each N labels from 0. scikit-learn is slow to import.

    >>> adjusted_rand_index(np.array([0, 0, 1, 1]), np.array([1, 1, 0, 0]))
    1.0
    """
    first, second, both, pairs = (
        int((sizes * (sizes - 1)).sum())
        for sizes in map(np.bincount, (labels, others, labels * (others.max() + 1) + others, 0 * labels))
    )
    if first == second == both:
        return 1.0
    expected = first * second / pairs
    return (both - expected) / ((first + second) / 2 - expected)


def stays_together(labels: Labels, others: Labels) -> NDArray[np.bool_]:
    """For each of N nodes, whether its communities in two partitions have a Jaccard index above one half."""
    pairs = labels * (others.max() + 1) + others
    first, second, both = (np.bincount(one)[one] for one in (labels, others, pairs))
    return 2 * both > first + second - both


def _canonical(shift: Array) -> tuple[Array, NDArray[np.intp]]:
    """The weights that Louvain sees, and the order of their nodes."""
    # Rounding keeps the last bits of a weight, which differ between machines, from deciding a tie. Sorting
    # by strength keeps the nodes' names from deciding one.
    weights = (shift / shift.max()).round(9)
    order = np.argsort(-weights.sum(axis=1).round(6), kind="stable")
    return reorder(weights, order), order


def _best_restart(weights: Array, resolution: float, seed: int, restarts: int) -> Labels:
    """The partition of the highest modularity. A tie goes to the first."""
    generator = np.random.RandomState(seed % 2**32)
    found = [partition(weights, resolution, generator) for _ in range(restarts)]
    if restarts == 1:
        return found[0]
    return max(found, key=lambda labels: round(modularity(weights, labels, resolution), 9))


def _by_size(labels: Labels) -> Labels:
    _, first, index, sizes = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    return np.lexsort((first, -sizes)).argsort()[index]
