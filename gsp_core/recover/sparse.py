"""The graph of direct links, from the shift of a resolvent filter."""

import numpy as np
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform

from gsp_core.linalg import Array

# The ridge and measurement noise leave a little weight on pairs that a path already joins. On the benchmark's
# sets, known links begin to be lost at twice this share of the path's lightest edge.
_FAINT = 0.1
# Below the usual node's heaviest edge, sorted weights of measured data fall by a few percent from one to the
# next. A fall by this factor parts the links of a clean network from the rest.
_GAP = 2.0


def direct_links(weights: Array) -> Array:
    """Scale the weights by their nodes' degrees, and drop those that far heavier paths explain.

    The scaling is that of the regularised Laplacian (Qin and Rohe, 2013): the links of a weakly coupled
    region count, and the noise of an isolated node does not. A pair is dropped if a path joins its nodes
    whose edges are all ten times as heavy, or all lie above a gap in the sorted weights while the pair lies
    below. So no two nodes are ever disconnected.

    Args:
        weights: N x N, symmetric and not negative, with a zero diagonal.

    Returns:
        The N x N adjacency matrix.

    >>> chain = np.array([[0, 0.5, 0.1], [0.5, 0, 0.5], [0.1, 0.5, 0]])
    >>> (direct_links(chain) > 0).astype(int).tolist()
    [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    """
    degrees = weights.sum(axis=1)
    if not degrees.any():
        return weights
    scales = np.sqrt(degrees + degrees.mean())
    pairs = squareform(weights / np.outer(scales, scales), checks=False)
    # Single linkage gives each pair's widest path: the one whose lightest edge is heaviest.
    widest = pairs.max() - cophenet(linkage(pairs.max() - pairs, "single"))
    ranked = np.sort(pairs[pairs > 0])
    usual = np.median(squareform(pairs).max(axis=1)[degrees > 0])
    below_gap = ranked[:-1][(ranked[1:] > _GAP * ranked[:-1]) & (ranked[:-1] < usual)].max(initial=0)
    # Rounding in `widest` must not lift the edge just below the gap above it.
    is_bypassed = (pairs <= below_gap) & (widest > np.sqrt(_GAP) * below_gap)
    return squareform(np.where((pairs > _FAINT * widest) & ~is_bypassed, pairs, 0))
