"""Communities, by Louvain's method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array
from gsp_core.prepare.order import reorder

Labels = NDArray[np.integer]


def louvain(shift: Array, resolution: float, seed: int, restarts: int = 8) -> Labels:
    """Each node's community, numbered from 0, largest first. A node with no edges is a community of its own.

    Args:
        shift: The adjacency matrix, N x N.
        resolution: Larger values give more and smaller communities.
        seed: Seeds the order in which nodes are visited.
        restarts: Louvain stops at a local optimum that depends on the seed; the best of several seldom does.
    """
    import networkx as nx
    from community import community_louvain

    if not shift.any():
        return np.arange(len(shift))
    # Rounding keeps the last bits of a weight, which differ between machines, from deciding a tie. Sorting
    # by strength keeps the nodes' names from deciding one.
    weights = (shift / shift.max()).round(9)
    order = np.argsort(-weights.sum(axis=1).round(6), kind="stable")
    weights = reorder(weights, order)
    network = nx.from_numpy_array(weights)
    generator = np.random.RandomState(seed % 2**32)
    found = []
    for _ in range(restarts):
        partition = community_louvain.best_partition(network, resolution=resolution, random_state=generator)
        found.append(np.array([partition[node] for node in range(len(shift))]))
    if restarts > 1:
        found.sort(key=lambda labels: -round(modularity(weights, labels, resolution), 9))
    return _by_size(found[0][order.argsort()])


def modularity(shift: Array, labels: Labels, resolution: float = 1.0) -> float:
    """Newman's modularity of a partition; 0 for a graph with no edges."""
    import networkx as nx

    if not shift.any():
        return 0.0
    groups = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
    return float(nx.community.modularity(nx.from_numpy_array(shift), groups, resolution=resolution))


def steadiest_resolution(shift: Array, resolutions: Sequence[float], seed: int) -> float:
    """The resolution whose partition is most like those at all the others; the lowest, in a tie."""
    from sklearn.metrics import adjusted_rand_score

    partitions = [louvain(shift, resolution, seed, restarts=2) for resolution in resolutions]
    likeness = np.zeros(len(partitions))
    for first, second in combinations(range(len(partitions)), 2):
        likeness[[first, second]] += adjusted_rand_score(partitions[first], partitions[second])
    return resolutions[int(likeness.round(9).argmax())]


def stays_together(labels: Labels, others: Labels) -> NDArray[np.bool_]:
    """Whether each node's communities in two partitions have a Jaccard index above one half."""
    first, second = np.equal.outer(labels, labels), np.equal.outer(others, others)
    return 2 * (first & second).sum(axis=1) > (first | second).sum(axis=1)


def _by_size(labels: Labels) -> Labels:
    _, first, index, sizes = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    return np.lexsort((first, -sizes)).argsort()[index]
