"""Simulated graphs, filters and covariances as in the paper's experiments, and the scores it uses.

Every `seed` is a whole number or a NumPy generator. Pass one generator to several calls for independent
draws.
"""

from collections.abc import Callable

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.errors import ArgumentError
from gsp_core.linalg import Array, compose, inner, matrix_power, norm, symmetrise, without_diagonal

__all__ = [
    "barabasi_albert",
    "erdos_renyi",
    "f_measure",
    "input_covariances",
    "karate_club",
    "laplacian",
    "normalised_laplacian",
    "output_covariances",
    "polynomial_filter",
    "recovery_error",
    "resolvent_filter",
    "sample_covariance",
    "small_world",
]

Seed = int | np.random.Generator


def erdos_renyi(nodes: int, probability: float, *, seed: Seed = 0, connected: bool = True) -> Array:
    """An N x N adjacency matrix with each edge present independently, redrawn until connected if asked."""
    generator = np.random.default_rng(seed)

    def draw() -> Array:
        upper = np.triu(generator.random((nodes, nodes)) < probability, 1)
        return (upper | upper.T).astype(float)

    return _connected(draw) if connected else draw()


def barabasi_albert(nodes: int, initial: int, links: int, *, seed: Seed = 0) -> Array:
    """An N x N adjacency matrix by preferential attachment.

    It starts as a ring of `initial` nodes, and each new node brings `links` edges.
    """
    graph = nx.barabasi_albert_graph(nodes, links, np.random.default_rng(seed), nx.cycle_graph(initial))
    return nx.to_numpy_array(graph, nodelist=range(nodes))


def small_world(nodes: int, degree: int, rewiring: float, *, seed: Seed = 0) -> Array:
    """The N x N adjacency matrix of a connected Watts-Strogatz graph. An odd degree is rounded down."""
    generator = np.random.default_rng(seed)
    return _connected(lambda: nx.to_numpy_array(nx.watts_strogatz_graph(nodes, degree, rewiring, generator)))


def karate_club() -> Array:
    """The 34 x 34 adjacency matrix of Zachary's karate club, unweighted."""
    return nx.to_numpy_array(nx.karate_club_graph(), weight=None)


def laplacian(adjacency: ArrayLike) -> Array:
    """The combinatorial Laplacian D - A of an N x N adjacency matrix A with degrees D."""
    matrix = checks.symmetric_matrix(adjacency, "adjacency")
    return np.diag(matrix.sum(axis=1)) - matrix


def normalised_laplacian(adjacency: ArrayLike) -> Array:
    """I - D^(-1/2) A D^(-1/2) for an N x N adjacency matrix A with no isolated node."""
    matrix = checks.symmetric_matrix(adjacency, "adjacency")
    degrees = matrix.sum(axis=1)
    if (degrees <= 0).any():
        raise ArgumentError(
            f"Node {degrees.argmin()} has no edges, so the normalised Laplacian is undefined."
        )
    return np.eye(len(matrix)) - matrix / np.sqrt(np.outer(degrees, degrees))


def polynomial_filter(shift: ArrayLike, coefficients: ArrayLike) -> Array:
    """H = h_0 I + h_1 S + h_2 S^2 + ... for an N x N shift S and the coefficients h_0, h_1, ..."""
    matrix = checks.symmetric_matrix(shift, "shift")
    result = np.zeros_like(matrix)
    for coefficient in checks.real_array(coefficients, "coefficients").ravel()[::-1]:
        result = result @ matrix + coefficient * np.eye(len(matrix))
    return symmetrise(result)


def resolvent_filter(shift: ArrayLike, alpha: float) -> Array:
    """H = (I + alpha S)^-1 for an N x N shift S."""
    try:
        return symmetrise(np.linalg.inv(polynomial_filter(shift, [1.0, alpha])))
    except np.linalg.LinAlgError:
        raise ArgumentError(f"I + alpha S is singular at alpha = {alpha}. Choose another alpha.") from None


def input_covariances(nodes: int, processes: int, *, seed: Seed = 0, diagonal: bool = False) -> Array:
    """Random input covariances U |L| U', one for each process: M x N x N.

    L is diagonal and standard normal. U holds the eigenvectors of a random symmetric matrix or, with
    `diagonal`, is I.
    """
    generator = np.random.default_rng(seed)
    values = np.abs(generator.standard_normal((processes, nodes)))
    if diagonal:
        return values[:, :, None] * np.eye(nodes)
    vectors = np.linalg.eigh(symmetrise(generator.standard_normal((processes, nodes, nodes))))[1]
    return symmetrise(compose(values, vectors))


def output_covariances(
    filter: ArrayLike, inputs: ArrayLike, samples: int | None = None, *, seed: Seed = 0
) -> Array:
    """The M x N x N covariances H C_x H', for an N x N filter and M x N x N input covariances.

    They are exact, or with `samples` the sample covariances of that many Gaussian signals in each process.
    """
    matrix, stack = checks.square_matrix(filter, "filter"), checks.covariances(inputs, "inputs")
    checks.same_shape(matrix, "filter", stack[0], "each input covariance")
    if samples is not None:
        generator = np.random.default_rng(seed)
        stack = np.array([sample_covariance(one, samples, seed=generator) for one in stack])
    return symmetrise(matrix @ stack @ matrix.T)


def sample_covariance(covariance: ArrayLike, samples: int, *, seed: Seed = 0) -> Array:
    """An N x N Wishart draw: the mean of xx' over Gaussian samples, at the same cost for any number."""
    root = matrix_power(checks.covariance(covariance, "covariance"), 0.5)
    checks.whole_number(samples, "samples")
    generator, nodes = np.random.default_rng(seed), len(root)
    if samples < nodes:
        factor = generator.standard_normal((nodes, samples))
    else:  # Bartlett's decomposition
        factor = np.tril(generator.standard_normal((nodes, nodes)), -1)
        np.fill_diagonal(factor, np.sqrt(generator.chisquare(samples - np.arange(nodes))))
    factor = root @ factor
    return symmetrise(factor @ factor.T / samples)


def f_measure(estimate: ArrayLike, truth: ArrayLike, *, threshold: float = 0.3) -> float:
    """The harmonic mean of edge precision and recall, for two N x N adjacency matrices.

    An estimated edge counts if it is above `threshold` times the heaviest. Every true edge counts.

    >>> f_measure([[0, 1, 0.1], [1, 0, 0], [0.1, 0, 0]], [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    0.6666666666666666
    """
    found, real = (np.abs(without_diagonal(matrix)) for matrix in _pair(estimate, truth))
    chosen, present = found > threshold * found.max(), real > 0
    total = chosen.sum() + present.sum()
    return float(2 * (chosen & present).sum() / total) if total else 1.0


def recovery_error(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The relative error ||c S* - S||_F / ||S||_F of an N x N estimate S* of the true shift S.

    It is taken at the best c >= 0, since the data do not determine the scale of S.
    """
    found, real = _pair(estimate, truth)
    if not real.any():
        raise ArgumentError("truth is all zeros, so a relative error is undefined.")
    scale = max(0.0, inner(found, real)) / inner(found, found) if found.any() else 0.0
    return norm(scale * found - real) / norm(real)


def _pair(estimate: ArrayLike, truth: ArrayLike) -> tuple[Array, Array]:
    found, real = checks.square_matrix(estimate, "estimate"), checks.square_matrix(truth, "truth")
    checks.same_shape(found, "estimate", real, "truth")
    return found, real


def _connected(draw: Callable[[], Array]) -> Array:
    for _ in range(1000):
        adjacency = draw()
        if nx.is_connected(nx.from_numpy_array(adjacency)):
            return adjacency
    raise ArgumentError("No connected graph turned up in 1,000 draws. Ask for more edges.")
