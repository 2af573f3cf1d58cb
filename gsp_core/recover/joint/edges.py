"""A graph as a vector of edge weights, and a smooth count of its edges."""

from collections.abc import Iterator

import numpy as np

from gsp_core.linalg import Array, inner

# The penalty on each edge, in units of log-likelihood. At twice AIC's, noise seldom adds an edge, and an
# edge whose weight is three standard errors survives.
EDGE_PENALTY = 2.0
# An edge of this share of the typical weight counts as about half an edge.
SOFTNESS = 0.3


class Edges:
    """The E pairs of nodes that may be joined: all of them, or the non-zeros of an N x N `support`."""

    def __init__(self, nodes: int, support: Array | None = None) -> None:
        self._nodes = nodes
        rows, columns = np.nonzero(np.triu(np.ones((nodes, nodes)) if support is None else support, 1))
        self._upper, self._lower = rows * nodes + columns, columns * nodes + rows

    def weights(self, matrix: Array) -> Array:
        """The E weights of an N x N matrix, clipped at 0 and scaled to a typical 1; all 1 if none is left."""
        weights = matrix.take(self._upper).clip(min=0)
        return weights / typical_weight(weights) if weights.any() else np.ones_like(weights)

    def matrix(self, weights: Array) -> Array:
        """The symmetric N x N matrix with these E weights."""
        flat = np.zeros(self._nodes**2, dtype=weights.dtype)
        flat[self._upper] = flat[self._lower] = weights
        return flat.reshape(self._nodes, self._nodes)

    def gradient(self, matrix_gradient: Array) -> Array:
        """The gradient in the E weights, from an N x N gradient in the matrix."""
        return matrix_gradient.take(self._upper) + matrix_gradient.take(self._lower)


def typical_weight(weights: Array) -> float:
    """The mean weight of an edge drawn in proportion to its weight. Faint edges barely move it."""
    return inner(weights, weights) / float(weights.sum())


def soft_count(weights: Array, softness: float = SOFTNESS) -> tuple[float, Array]:
    """A smooth, scale-invariant count of the non-zero weights, and its gradient in the shape of `weights`.

    >>> round(soft_count(np.array([5.0, 0.0, 5.0, 5.0]))[0], 9)
    3.0
    """
    typical = typical_weight(weights)
    inverse = 1 / (weights + softness * typical)
    shares = weights * inverse
    through_typical = -softness * inner(shares, inverse) / float(weights.sum())
    gradient = softness * typical * inverse**2 + through_typical * (2 * weights - typical)
    return (1 + softness) * float(shares.sum()), (1 + softness) * gradient


def thinned(graph: Array) -> Iterator[Array]:
    """The N x N graph at falling thresholds: first its heavy edges alone, and last all of them."""
    count, typical = 0, typical_weight(graph)
    for share in (0.3, 0.15, 0.07, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 0):
        kept = graph * (graph > share * typical)
        if np.count_nonzero(kept) > count:
            count = int(np.count_nonzero(kept))
            yield kept


def is_dense(graph: Array) -> bool:
    """Whether the N x N graph joins most pairs. So many weights can fit the filter of another graph."""
    return len(graph) > 8 and soft_count(graph, SOFTNESS / 3)[0] > 0.55 * graph.size


def overlap(first: Array, second: Array) -> float:
    """The cosine between the weights of two N x N graphs."""
    return inner(first, second) / (inner(first, first) * inner(second, second)) ** 0.5
