"""Communities, by Louvain."""

from itertools import combinations

import networkx as nx
import numpy as np
import pyarrow as pa
from community import community_louvain
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score

from graphtide.tasks.common.arrays import shift_of
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COMMUNITIES
from gsp_core.linalg import Array
from gsp_core.prepare.recipe import FULL, Recipe

Labels = NDArray[np.integer]

# Louvain stops at a local optimum that depends on its seed; the best of several seldom does.
_RESTARTS = 8
# Louvain's resolution is tried in steps of a fifth, round a middle value.
_LADDER = 1.2 ** np.arange(-3, 4)
# The leading templates tie each community to its neighbours, and a resolution of 1 merges them.
# In a small graph one community holds much of the weight, and a high resolution would shatter it.
_NODES, _MIDDLES_OF_LEADING = (12, 24), (1.0, 1.75)


def cluster(graph: Product, settings: MethodSettings, recipe: Recipe = FULL) -> Product:
    """Number the communities from 0, largest first. A node with no edges is a community of its own."""
    nodes, shift = shift_of(graph)
    resolution = settings.resolution or 1.0
    if settings.resolution is None and settings.method == "auto" and recipe.resolution:
        is_leading = graph.facts["route"] == "leading"
        middle = np.interp(len(nodes), _NODES, _MIDDLES_OF_LEADING) if is_leading else 1.0
        resolution = _steadiest_resolution(shift, (middle * _LADDER).round(2).tolist(), settings.seed)
    labels = louvain(shift, resolution, settings.seed, _RESTARTS)
    facts = {
        "communities": int(labels.max()) + 1,
        "modularity": modularity(shift, labels, 1.0),
        "resolution": resolution,
    }
    return Product.of({COMMUNITIES: pa.table({"node": nodes, "community": labels})}, facts)


def louvain(shift: Array, resolution: float, seed: int, restarts: int = 1) -> Labels:
    """The best partition found. The matrix's order is the canonical one, since Louvain depends on it."""
    if not shift.any():
        return np.arange(len(shift))
    # Rounding keeps the last bits of a weight, which differ between machines, from deciding a tie.
    network = nx.from_numpy_array((shift / shift.max()).round(9))
    generator = np.random.RandomState(seed)
    found = []
    for _ in range(restarts):
        partition = community_louvain.best_partition(network, resolution=resolution, random_state=generator)
        found.append(_by_size(np.array([partition[node] for node in range(len(shift))])))
    return max(found, key=lambda labels: round(modularity(shift, labels, resolution), 9))


def modularity(shift: Array, labels: Labels, resolution: float) -> float:
    total = shift.sum()
    if total == 0:
        return 0.0
    expected = (np.bincount(labels, shift.sum(axis=1)) ** 2).sum() / total
    return float((shift[np.equal.outer(labels, labels)].sum() - resolution * expected) / total)


def _steadiest_resolution(shift: Array, resolutions: list[float], seed: int) -> float:
    """The resolution whose partition is most like those at all the others; the lowest, in a tie."""
    partitions = [louvain(shift, resolution, seed, 2) for resolution in resolutions]
    likeness = np.zeros(len(partitions))
    for first, second in combinations(range(len(partitions)), 2):
        likeness[[first, second]] += adjusted_rand_score(partitions[first], partitions[second])
    return resolutions[likeness.round(9).argmax()]


def _by_size(labels: Labels) -> Labels:
    _, first, index, sizes = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    return np.lexsort((first, -sizes)).argsort()[index]
