"""First guesses at the graph, from a filter's eigenvalues and eigenvectors."""

from collections.abc import Callable

import numpy as np

from gsp_core.linalg import Array, compose, norm, without_diagonal

# The share of each Douglas-Rachford step that is kept. Below 1 the iteration settles although noise keeps
# the two sets apart; much below, it stops at the first local minimum.
_RELAXATION = 0.8
# A start that is going to succeed has mostly done so in half as many.
_STEPS = 60


def orientation(matrix: Array) -> float:
    """1 if an N x N matrix's large entries off the diagonal are mostly positive, and otherwise -1."""
    entries = without_diagonal(matrix)
    return -1.0 if np.sum(entries * entries * entries) < 0 else 1.0


def unfold(values: Array, vectors: Array, centre: float, band: float, noise: Array | None = None) -> Array:
    """Look for a graph with H = (S + cI)^2 + dI.

    A quadratic folds the spectrum: H shows |l + c| for each eigenvalue l of S, and hides its sign. This is
    phase retrieval, and descent from H itself ends at the graph of two-step walks. Douglas-Rachford iteration
    between the square roots of H - dI and the non-negative matrices with a constant diagonal escapes that
    trap.

    Args:
        values: The eigenvalues of H. The least is taken for d.
        vectors: Its eigenvectors.
        centre: A first guess at c, in units of the mean of |l + c|. It is refined on the way.
        band: Eigenvectors whose roots are closer than this, in those units, may mix.
        noise: N numbers that perturb the first signs.

    Returns:
        A guess at S, N x N with a zero diagonal. It may have negative entries.
    """
    roots = np.sqrt(values - values.min())
    roots = (roots / (roots.mean() + 1e-30)).astype(np.float32)
    mixing = _mixing(roots, band)

    def nearest_root(rotated: Array) -> Array:
        rotated *= mixing
        scales = np.sqrt(roots / (np.sqrt(np.einsum("ij,ij->j", rotated, rotated)) + 1e-12))
        return rotated * scales * scales[:, None]

    signs = np.copysign(0.5, centre) * (1 if noise is None else 0.5 + noise)
    return _douglas_rachford(nearest_root, roots * signs, vectors, centre)


def free_spectrum(values: Array, vectors: Array, band: float, first: Array) -> Array:
    """A guess at an N x N graph with the eigenvectors of H and any eigenvalues, starting from `first`.

    Eigenvectors mix over about `band` times the whole spectrum, by rank.
    """
    nodes = len(values)
    mixing = _mixing((values.argsort().argsort() / nodes).astype(np.float32), band)
    # The nearly constant eigenvector alone would give a nearly complete graph, so the norm leaves it out.
    bulk = np.arange(nodes) != np.abs(vectors.sum(axis=0)).argmax()

    def nearest_commuting(rotated: Array) -> Array:
        rotated *= mixing
        return rotated * (nodes**0.5 / (norm(rotated[bulk]) + 1e-12))

    first = first - np.median(first)
    return _douglas_rachford(nearest_commuting, first * nodes**0.5 / norm(first), vectors, None)


def _mixing(positions: Array, band: float) -> Array:
    return 1 / (1 + (np.subtract.outer(positions, positions) / band) ** 2)


def _douglas_rachford(
    project: Callable[[Array], Array], first: Array, vectors: Array, centre: float | None
) -> Array:
    """Alternate between `project`, which acts in the eigenbasis, and graphs plus `centre` times I."""
    vectors = vectors.astype(np.float32)
    state = spectral = compose(first.astype(np.float32), vectors)
    for iteration in range(_STEPS):
        graph = np.maximum(state, 0)
        np.fill_diagonal(graph, centre or 0.0)
        state -= graph
        rotated = project(vectors.T @ (graph - state) @ vectors)
        spectral = vectors @ rotated @ vectors.T
        state = spectral + _RELAXATION * state
        if centre is not None and iteration > _STEPS // 3:
            centre += 0.3 * (float(rotated.trace()) / len(vectors) - centre)
    return without_diagonal(spectral).astype(np.float64)
