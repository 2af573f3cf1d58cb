"""Place the nodes of a graph so that communities stand apart and neighbours stand close.

A spring layout draws a few hundred well-connected nodes as one ball. Here each pair of nodes gets a
target distance that knows about communities, and stress majorisation finds the places that fit best.
There is no random start, so one graph always gives one picture.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gsp_core.linalg import leading_eigenpairs

Array = NDArray[np.float64]

# Distances are in units of the room that one node needs.
_COMMUNITY_GAP = 0.4
_CLOSEST_PAIR = 0.9
_STRESS_STEPS = 120
# Each step visits every pair of nodes. This bound on the visits leaves 2,000 nodes 20 steps.
_STRESS_PAIRS = 80_000_000
_SEPARATION_STEPS = 60
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def network_layout(communities: NDArray[np.int64], pairs: NDArray[np.int64], weights: Array) -> Array:
    """N x 2 places, wider than tall. `pairs` holds the two node positions of each edge."""
    places = np.zeros((len(communities), 2))
    linked, ends = np.unique(pairs, return_inverse=True)
    if len(linked):
        targets = _target_distances(communities[linked], ends.reshape(-1, 2), weights)
        places[linked] = _separate(_lay_flat(_minimise_stress(targets)))

    # Nodes without edges stand in rows underneath.
    alone = np.setdiff1d(np.arange(len(communities)), linked)
    if len(alone):
        low, high = places.min(axis=0), places.max(axis=0)
        columns = min(len(alone), int(max(high[0] - low[0], np.sqrt(1.5 * len(alone)), 2)))
        row, column = np.divmod(np.arange(len(alone)), columns)
        places[alone, 0] = (low[0] + high[0]) / 2 + column - (columns - 1) / 2
        places[alone, 1] = low[1] - 1.2 - row
    return places


def _target_distances(communities: NDArray[np.int64], pairs: NDArray[np.int64], weights: Array) -> Array:
    count = len(communities)
    lengths = 1.5 - np.sqrt(weights / weights.max())
    paths = shortest_path(csr_array((lengths, pairs.T), shape=(count, count)), directed=False)
    paths[np.isinf(paths)] = paths[np.isfinite(paths)].max()

    _, group, sizes = np.unique(communities, return_inverse=True, return_counts=True)
    radius = 0.62 * np.sqrt(sizes)[group]
    apart = paths / paths.mean()
    targets = radius[:, None] + radius + _COMMUNITY_GAP + 0.22 * np.sqrt(count) * apart
    for members in map(np.flatnonzero, group == np.arange(len(sizes))[:, None]):
        if len(members) > 1:
            inside = paths[np.ix_(members, members)]
            targets[np.ix_(members, members)] = inside * radius[members[0]] / inside[inside > 0].mean()
    np.fill_diagonal(targets, 0)
    return targets


def _minimise_stress(targets: Array) -> Array:
    count = len(targets)
    squares = targets**2
    gram = -(squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()) / 2
    values, vectors = leading_eigenpairs(gram, 2)
    # Classical scaling is the start. The small spiral parts nodes that it puts on one spot.
    turns = _GOLDEN_ANGLE * np.arange(count)
    places = vectors * np.sqrt(np.abs(values)) + 0.05 * np.column_stack([np.cos(turns), np.sin(turns)])

    importance = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    solve = np.linalg.inv(np.diag(importance.sum(axis=1)) - importance + 1 / count)
    pull = importance * targets
    for _ in range(min(_STRESS_STEPS, _STRESS_PAIRS // count**2)):
        ratio = pull / np.maximum(cdist(places, places), 1e-9)
        places = solve @ (ratio.sum(axis=1)[:, None] * places - ratio @ places)
    return places


def _lay_flat(places: Array) -> Array:
    """Turn the longest axis level, with the first node to the upper left."""
    centred = places - places.mean(axis=0)
    turned = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return turned * np.where(turned[0] > 0, 1, -1) * [-1, 1]


def _separate(places: Array) -> Array:
    for _ in range(_SEPARATION_STEPS):
        first, second = KDTree(places).query_pairs(0.95 * _CLOSEST_PAIR, output_type="ndarray").T
        if not len(first):
            break
        offset = places[first] - places[second]
        distance = np.maximum(np.linalg.norm(offset, axis=1, keepdims=True), 1e-9)
        push = offset / distance * (_CLOSEST_PAIR - distance) / 2
        np.add.at(places, first, push)
        np.add.at(places, second, -push)
    return places
