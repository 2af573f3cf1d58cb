"""Half-sampling, as in stability selection (Meinshausen and Bühlmann, 2010)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gsp_core.evaluate.communities import Labels, louvain, stays_together
from gsp_core.linalg import Array

# Louvain is the slow part of a resample, and this many partitions suffice to estimate a share.
_PARTITIONS = 20


@dataclass(frozen=True, eq=False)
class Stability:
    """How often edges and communities recur, among the resamples that gave a graph.

    Attributes:
        graphs: The number of those resamples.
        support: The share of them that hold each pair, N x N.
        membership: The share of them in which each node stays with its community.
    """

    graphs: int
    support: Array
    membership: Array


def stability(
    graphs: Iterable[Array | None], labels: Labels, resolution: float, seed: int
) -> Stability | None:
    """Count how often each edge, and each node's community, recurs in the graphs of half-samples.

    Args:
        graphs: Signed N x N weights, or None for a half that gave no graph.
        labels: The community of each of the N nodes in the graph of the whole data.
        resolution: Louvain's resolution, as used for `labels`.
        seed: Seeds Louvain.

    Returns:
        The shares, or None if no half gave a graph.
    """
    held, count = np.zeros((len(labels), len(labels))), 0
    together = []
    for graph in (graph for graph in graphs if graph is not None):
        held += graph != 0
        count += 1
        if count <= _PARTITIONS:
            together.append(stays_together(labels, louvain(np.abs(graph), resolution, seed, restarts=1)))
    return Stability(count, held / count, np.mean(together, axis=0)) if count else None
