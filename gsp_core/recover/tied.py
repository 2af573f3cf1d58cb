"""Graphs from a filter's templates, with eigenvalues that are an increasing function of the filter's.

Free eigenvalues overfit when samples are few. A diffusion that weakens with distance has an increasing
frequency response, so the order of the graph's eigenvalues is known, and only the function is left to choose.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gsp_core.linalg import (
    Array,
    compose,
    leading_eigenpairs,
    map_matrices,
    norm,
    symmetrise,
    upper_triangle,
    without_diagonal,
)

# Box-Cox exponents: H = I + aS at 1, the heat kernel at 0, and the resolvent (I - aS)^-1 at -1.
_EXPONENTS = (1.0, 0.5, 0.0, -0.5, -1.0)
# A pair this many standard deviations above the bulk is an edge. Noise puts one pair in 740 there.
_SIGNIFICANT = 3.0
# In a filter that is only noise, the strongest pairs stand about 2.5 standard deviations out.
MIN_PEAK_SCORE = 3.5
# Edges are well separated if under this share of the pairs above the candidate score lie below the certain
# one. Simulated sparse graphs mostly give under 0.3, and measured prices and pickups 0.55 to 0.9.
_MAX_AMBIGUOUS = 0.42
# In standard deviations above the bulk: a pair that may be an edge, and one that noise does not reach.
CANDIDATE_SCORE, _CERTAIN_SCORE = 2, 4
# In a clear graph, more than this share of the nodes has an edge above the certain score.
_LINKED = 0.6
# Below this share of closed triangles, shared neighbours say little about an edge.
_TRANSITIVE = 0.2
# Weights rise faster than similarity, so that many faint edges do not outweigh a few strong ones.
_SHARPNESS = 1.5
# Eigenvalues are raised to this share of the largest.
_LEAST_EIGENVALUE = 1e-3


@dataclass(frozen=True, eq=False)
class Contrast:
    """The filter under one function of its eigenvalues.

    Attributes:
        scores: N x N. Each pair's entry as a robust z-score: in standard deviations above the median pair.
        exponent: The Box-Cox exponent of the function.
        skew: The third moment of the log eigenvalues, which is positive for a graph with many triangles.
    """

    scores: Array
    exponent: float
    skew: float

    @property
    def pairs(self) -> Array:
        """The scores of the N(N-1)/2 pairs."""
        return upper_triangle(self.scores)

    @property
    def peak(self) -> float:
        """The mean z-score of the N strongest pairs."""
        return float(np.sort(self.pairs)[-len(self.scores) :].mean())

    @property
    def is_clear(self) -> bool:
        """Whether a gap in the scores separates edges from other pairs, and most nodes have an edge."""
        candidates = self.pairs[self.pairs > CANDIDATE_SCORE]
        linked = np.mean(self.scores.max(axis=1) > _CERTAIN_SCORE)
        return bool(linked > _LINKED and np.mean(candidates < _CERTAIN_SCORE) < _MAX_AMBIGUOUS)

    @property
    def lacks_triangles(self) -> bool:
        """Whether the significant pairs have low transitivity and the spectrum has negative skew."""
        edges = (self.scores > _SIGNIFICANT).astype(float)
        paths = without_diagonal(edges @ edges)
        return self.skew < 0 and bool((paths * edges).sum() < _TRANSITIVE * paths.sum())


def contrast(filter: Array, *, falling: bool = False) -> Contrast:
    """The Box-Cox transform of the N x N filter's eigenvalues under which the strongest pairs score highest.

    `falling` suits a decreasing frequency response, such as that of (I + aS)^-1.
    """
    values, vectors = _spectrum(filter)
    logs = np.log(values / np.median(values)) * (-1 if falling else 1)
    # A pair of share classes gives one tiny eigenvalue, which must not decide this.
    skew = float((logs.clip(-logs.max(), None) ** 3).mean())

    def under(exponent: float) -> Contrast:
        mapped = np.expm1(exponent * logs) / exponent if exponent else logs
        return Contrast(_standardise(compose(mapped, vectors)), exponent, skew)

    return max(map_matrices(under, len(filter), _EXPONENTS), key=lambda one: one.peak)


def significant_graph(found: Contrast) -> Array:
    """The N x N adjacency matrix of the significant pairs, weighted by score, with the heaviest at 1."""
    shift = np.where(found.scores > _SIGNIFICANT, found.scores, 0)
    return shift / max(shift.max(), 1)


def leading_rank(nodes: int, breadth: float) -> int:
    """How many templates to keep. Larger graphs have more communities, but also larger ones."""
    return int(np.clip(round(breadth * nodes**0.5), 1, max(1, nodes // 2)))


def leading_graph(filter: Array, rank: int, weights: Sequence[float] | None = None) -> tuple[Array, float]:
    """The graph of the leading templates, and the threshold that made it sparse.

    With h the filter's eigenvalues and t the largest one left out, K = V max(1/t - 1/h, 0) V' is the
    resolvent's shift without the templates that are mostly noise. A pair's weight is K_ij / sqrt(K_ii K_jj),
    less the robust standard deviation of that quantity over all pairs.

    Args:
        filter: H, N x N.
        rank: The number of leading eigenvectors to keep.
        weights: N numbers from 0 to 1. The normalisation magnifies a node that is mostly noise, so each
            pair is scaled by the geometric mean of its nodes' weights.

    Returns:
        The N x N adjacency matrix, and the threshold.
    """
    values, vectors = leading_eigenpairs(filter, rank + 1)
    if values[0] <= _LEAST_EIGENVALUE * norm(filter):
        values, vectors = _spectrum(filter)
    half = vectors * np.sqrt(np.maximum(1 - values[-rank - 1] / values, 0))
    kernel = half @ half.T
    if kernel.max() < 1e-9:
        return np.zeros_like(kernel), 0.0
    lengths = np.sqrt(kernel.diagonal() + 1e-9)
    similarity = np.divide(kernel, np.outer(lengths, lengths), out=kernel)
    pairs = upper_triangle(similarity)
    middle: Callable[[Array], Any] = np.median
    if weights is not None:
        products = np.outer(weights, weights)
        middle = partial(np.quantile, q=0.5, weights=upper_triangle(products) ** 2, method="inverted_cdf")
        similarity *= np.sqrt(products)
    threshold = 1.4826 * float(middle(np.abs(pairs - middle(pairs))))
    shift, edges = np.zeros_like(similarity), without_diagonal(similarity > threshold)
    shift[edges] = (similarity[edges] - threshold) ** _SHARPNESS
    return shift, threshold


def _spectrum(filter: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues, raised so that they have logarithms."""
    values, vectors = np.linalg.eigh(filter)
    return np.maximum(values, max(_LEAST_EIGENVALUE * np.abs(values).max(), np.finfo(float).tiny)), vectors


def _standardise(matrix: Array) -> Array:
    """Centre and scale by the lower half of the pairs, which holds no edges."""
    low, middle = np.quantile(upper_triangle(matrix), [0.1587, 0.5])
    return without_diagonal(symmetrise(matrix) - middle) / max(middle - low, 1e-9)
