"""Fit a sparse graph and a polynomial to an estimated filter, by weighted least squares."""

from collections.abc import Callable

import numpy as np

from gsp_core.descent import Descent, minimise
from gsp_core.linalg import Array, inner, norm
from gsp_core.recover.joint.edges import EDGE_PENALTY, SOFTNESS, Edges, soft_count
from gsp_core.recover.joint.form import Form
from gsp_core.recover.joint.model import Candidate, backpropagate, combine, powers

# A residual below this share of the filter is rounding error.
EXACT = 1e-7
# The penalty on each coefficient, in units of log-likelihood. It is high because wrong graphs gain most.
DEGREE_PENALTY = 8.0


class FilterFit:
    """Minimise ||H - sum h_l S^l||^2 over S >= 0 and h, in the eigenbasis of H.

    Sampling noise in H grows with its eigenvalues, so entry (i, j) is weighted by 1/m_i^2 + 1/m_j^2, levelled
    off for small eigenvalues m. The noise level is unknown and is profiled out, which turns the cost into the
    logarithm of the residual. The penalty on an edge thus weighs heavily while the fit is poor, and fades as
    it improves.

    For a resolvent or an exponential, the eigenvalues are those of the filter's inverse or logarithm.
    """

    def __init__(self, values: Array, vectors: Array, form: Form) -> None:
        self.values, self.vectors = values, vectors
        self.form = form
        squares = self.values**2
        precision = 1 / (squares + 3 * np.median(squares) + 1e-6 * squares.mean())
        if form.link == "exponential":
            precision = np.ones_like(values)  # the logarithm has evened the noise out already
        self._weights = np.add.outer(precision, precision)
        # Errors are relative to the part of H that is not a multiple of I, which alone shows the graph.
        centred = values - np.average(values, weights=precision)
        self._weights /= inner(self._weights.diagonal(), centred**2)
        self.equations = len(values) * (len(values) + 1) / 2
        self._edges = Edges(len(values))
        # The search needs no more than float32, which halves the time of its matrix products.
        self._single = (vectors.astype(np.float32), self._weights.astype(np.float32))

    def fit(self, start: Array, degree: int, iterations: int) -> Candidate:
        """The candidate reached from an N x N start, first with half the penalty on edges, then all of it."""
        weights = self._edges.weights(start).astype(np.float32)
        steps = 0
        for penalty, softness in ((EDGE_PENALTY / 2, 1.0), (EDGE_PENALTY, SOFTNESS)):
            found = descend_sparsely(
                lambda x: self._residual(self._edges, x, degree)[:2],
                weights,
                self.equations,
                penalty,
                softness,
                iterations,
            )
            weights, steps = found.point, steps + found.iterations
        return self._candidate(self._edges, weights, degree, steps, found.converged)

    def refit(self, candidate: Candidate, iterations: int, *, keep_support: bool) -> Candidate:
        """The candidate refitted in double precision, with no penalty on edges to bias their weights."""
        edges = Edges(len(self.values), candidate.graph if keep_support else None)

        def objective(weights: Array) -> tuple[float, Array]:
            return (
                self._residual(edges, weights, candidate.degree)[:2] if weights.any() else (np.inf, weights)
            )

        start = edges.weights(candidate.graph)
        found = minimise(
            objective,
            start,
            max_iterations=iterations,
            bounded=len(start),
            cost_tolerance=1e-6,
            gradient_tolerance=1e-15 / norm(start),
            first_step=0.01 * inner(start, start),
        )
        return self._candidate(
            edges, found.point, candidate.degree, candidate.iterations + found.iterations, found.converged
        )

    def assess(self, start: Array, degree: int) -> Candidate:
        """The candidate with the N x N start as its graph, and the best coefficients for that."""
        return self._candidate(self._edges, self._edges.weights(start), degree, 0, False)

    def error(self, estimate: Array) -> float:
        """The weighted distance from an N x N matrix to H, relative to H."""
        residual = self.vectors.T @ estimate @ self.vectors - np.diag(self.values)
        return inner(self._weights * residual, residual) ** 0.5

    def residual(self, candidate: Candidate) -> float:
        """The error of a candidate that was fitted here."""
        return self.error(candidate.polynomial())

    def score(self, graph: Array, error: float, degree: int) -> float:
        """The negative log-likelihood at this `error`, plus penalties on the N x N graph and the degree."""
        penalties = EDGE_PENALTY * soft_count(graph)[0] / 2 + DEGREE_PENALTY * degree
        return self.equations * float(np.log(max(error, EXACT))) + penalties

    def _candidate(self, edges: Edges, weights: Array, degree: int, steps: int, converged: bool) -> Candidate:
        weights = weights.astype(np.float64) / weights.max()
        cost, _, coefficients = self._residual(edges, weights, degree)
        graph = edges.matrix(weights)
        return Candidate(
            graph, coefficients, self.form, self.score(graph, cost**0.5, degree), steps, converged
        )

    def _residual(self, edges: Edges, weights: Array, degree: int) -> tuple[float, Array, Array]:
        """The squared error at the best coefficients, its gradient in the weights, and the coefficients."""
        vectors, metric = self._single if weights.dtype == np.float32 else (self.vectors, self._weights)
        shift = self.form.shift(edges.matrix(weights))
        size = norm(shift) / len(shift) ** 0.5  # keeps high powers within float32's range
        terms = powers(vectors.T @ (shift @ vectors) / size, degree)
        coefficients = self._coefficients(terms, metric)
        residual = combine(np.array([0, *coefficients[1:]]), terms)
        residual.flat[:: len(shift) + 1] += coefficients[0] - self.values
        weighted = metric * residual
        gradient = edges.gradient(
            self.form.to_graph(vectors @ backpropagate(weighted, coefficients, terms) @ vectors.T)
        )
        return inner(weighted, residual), gradient * (2 / size), coefficients / size ** np.arange(degree + 1)

    def _coefficients(self, terms: list[Array], metric: Array) -> Array:
        diagonals = np.array([np.ones(len(metric)), *(term.diagonal() for term in terms)])
        weighted = diagonals * metric.diagonal()
        gram = weighted @ diagonals.T
        for row, term in enumerate(terms, 1):
            product = metric * term
            for column in range(row, len(gram)):
                gram[row, column] = gram[column, row] = inner(product, terms[column - 1])
        # A graph with few distinct eigenvalues makes the powers dependent, which least squares tolerates.
        scales = np.sqrt(gram.diagonal()) + 1e-300
        return np.linalg.lstsq(gram / scales / scales[:, None], weighted @ self.values / scales)[0] / scales


def descend_sparsely(
    residual: Callable[[Array], tuple[float, Array]],
    start: Array,
    equations: float,
    penalty: float,
    softness: float,
    iterations: int,
) -> Descent:
    """Minimise equations / 2 * log(residual) + penalty * edges over E weights that are not negative.

    `residual` takes the weights, and returns a scale-invariant cost with its gradient. The result holds the
    last weights.
    """

    def objective(weights: Array) -> tuple[float, Array]:
        if not weights.any():
            return np.inf, weights
        cost, gradient = residual(weights)
        cost += 1e-11  # Single precision cannot resolve a smaller cost.
        count, count_gradient = soft_count(weights, softness)
        # The cost is divided by its floor, so that the value is positive and a relative tolerance applies.
        value = equations / 2 * float(np.log(cost / 1e-11)) + penalty * count
        return value, equations / 2 / cost * gradient + penalty * count_gradient

    first_step = 0.05 * norm(start) / max(norm(objective(start)[1]), 1e-12)
    return minimise(
        objective,
        start,
        max_iterations=iterations,
        bounded=len(start),
        cost_tolerance=3e-6,
        first_step=first_step,
        memory=5,
    )
