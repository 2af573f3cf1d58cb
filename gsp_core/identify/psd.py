"""Positive semidefinite filters from covariances (Proposition 2)."""

import numpy as np
from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.identify.roots import Roots
from gsp_core.linalg import (
    Array,
    compose,
    eigenpairs_in_single_precision,
    inner,
    lanczos,
    matrix_power,
    norm,
    symmetrise,
)
from gsp_core.results import FilterEstimate

_TOLERANCE = 1e-12


def identify_psd(
    input_covariances: ArrayLike, output_covariances: ArrayLike, *, weights: ArrayLike | None = None
) -> FilterEstimate:
    """Find the positive semidefinite filter that fits the covariances best.

        minimise over H >= 0   sum_m w_m ||(C_x^(1/2) C_y C_x^(1/2))^(1/2) - C_x^(1/2) H C_x^(1/2)||_F^2

    One process has a closed form. Several need conjugate gradients, and projected gradients after that if
    the unconstrained answer is indefinite.

    Args:
        input_covariances: C_x for each process, M x N x N.
        output_covariances: C_y for each process, M x N x N.
        weights: w, such as the numbers of samples. Equal by default.

    Returns:
        The estimate, whose `filter` is H, N x N.

    >>> identify_psd(np.eye(2), np.diag([4.0, 9.0])).filter.round(9).tolist()
    [[2.0, 0.0], [0.0, 3.0]]
    """
    inputs, outputs = checks.covariance_pairs(input_covariances, output_covariances)
    shares = checks.process_weights(weights, len(inputs))
    roots = Roots.of(inputs, outputs)
    filters = roots.principal()
    if len(inputs) == 1:
        return _closed_form(filters[0])
    consensus = Consensus(inputs, filters, shares)
    white, iterations, converged = consensus.solve()
    values = np.linalg.eigvalsh(white)
    if values[0] < -1e-9 * values[-1]:
        white, steps, converged = consensus.solve_semidefinite(white)
        iterations += steps
    estimate = consensus.restore(white)
    errors = inputs @ (filters - estimate)
    return FilterEstimate(
        filter=estimate,
        solver="psd",
        cost=max(0.0, float(np.einsum("m,mij,mji->", shares, errors, errors))),
        iterations=iterations,
        converged=converged,
        stop_reason="the residual fell below the tolerance"
        if converged
        else "the iteration limit was reached",
    )


def identify_one_factor(loadings: Array, outputs: Array) -> FilterEstimate:
    """`identify_psd` for one process whose input correlations are one factor's, in one eigendecomposition.

    For any L with C_x = L L', the filter is L^-T (L' C_y L)^(1/2) L^-1. Here C_x = D + l l' with a diagonal
    D, so L = D^(1/2) (I + a u u') with u = D^(-1/2) l, and products with L or its inverse cost N^2.

    Args:
        loadings: l, N numbers whose size is below 1.
        outputs: C_y, N x N and positive semidefinite.

    Returns:
        The estimate, whose `filter` has the precision of `outputs`.
    """
    loadings = loadings.astype(float)
    own = np.sqrt(1 - loadings**2)
    common = loadings / own
    stretch = np.sqrt(1 + common @ common)
    share = 1 / (1 + stretch)
    middle = outputs * own
    middle *= own[:, None]
    product = middle @ common
    partner = share * product + share**2 * (common @ product) / 2 * common
    middle += np.column_stack([common, partner]) @ np.array([partner, common])
    squares, half = _eigenpairs(middle, outputs.dtype)
    half -= np.outer((share / stretch * common).astype(half.dtype), common.astype(half.dtype) @ half)
    half *= (1 / own[:, None]).astype(half.dtype)
    half *= squares.clip(min=0) ** 0.25
    half = half.astype(outputs.dtype, copy=False)
    return _closed_form(half @ half.T)


def _eigenpairs(matrix: Array, precision: np.dtype) -> tuple[Array, Array]:
    """Values w and columns V with matrix = V diag(w) V'. Single precision takes half the time.

    The common factor's eigenvalue is about N^2 times the others, whose digits it would swamp. It is
    therefore found in double precision, and taken out first.
    """
    if precision != np.float32 or (leading := lanczos(matrix, 1)) is None:
        return np.linalg.eigh(matrix)
    value, vector = leading
    rest = np.outer(-value * vector, vector)
    rest += matrix
    values, vectors = eigenpairs_in_single_precision(rest)
    # That leaves an eigenvalue of zero, whose place the leading pair takes.
    place = np.abs(vector[:, 0].astype(np.float32) @ vectors).argmax()
    values[place], vectors[:, place] = value[0], vector[:, 0]
    return values, vectors


def _closed_form(filter: Array) -> FilterEstimate:
    return FilterEstimate(
        filter=filter, solver="psd", cost=0.0, iterations=0, converged=True, stop_reason="closed form"
    )


class Consensus:
    """Minimise sum_m w_m ||C_m^(1/2) (H - H_m) C_m^(1/2)||^2, which weighs each H_m by its input.

    The work is done on Z = C^(1/2) H C^(1/2), with C the mean input covariance. That keeps definiteness and
    makes the normal equations well conditioned.
    """

    def __init__(self, inputs: Array, filters: Array, weights: Array) -> None:
        scaled = inputs * np.sqrt(weights)[:, None, None]
        self._whiten = matrix_power(scaled.sum(axis=0), -0.5)
        half = self._whiten @ scaled
        self._inputs = half @ self._whiten
        self._target = symmetrise((half @ filters @ half.swapaxes(1, 2)).sum(axis=0))
        # Only singular inputs reach the limit, which keeps them to seconds at any size.
        self._limit = int(np.clip(2e10 / (len(inputs) * inputs.shape[1] ** 3), 40, 1000))

    def restore(self, white: Array) -> Array:
        """The N x N filter H of a whitened filter Z."""
        return symmetrise(self._whiten @ white @ self._whiten)

    def solve(self, tolerance: float = _TOLERANCE) -> tuple[Array, int, bool]:
        """Minimise by conjugate gradients. Return the N x N Z, the iterations, and whether they converged."""
        from scipy.sparse.linalg import LinearOperator, cg

        shape, size = self._target.shape, self._target.size
        steps: list[None] = []
        operator = LinearOperator((size, size), lambda z: self._apply(z.reshape(shape)).ravel(), dtype=float)
        solution, status = cg(
            operator,
            self._target.ravel(),
            rtol=tolerance,
            maxiter=self._limit,
            callback=lambda _: steps.append(None),
        )
        return symmetrise(solution.reshape(shape)), len(steps), status == 0

    def solve_semidefinite(self, start: Array) -> tuple[Array, int, bool]:
        """As `solve`, over positive semidefinite Z, by accelerated projected gradients from `start`.

        The whitened inputs sum to I, so a step of 1 is safe.
        """
        point = ahead = _nearest_semidefinite(start)
        age = 0
        for iteration in range(1, self._limit + 1):
            previous, point = point, _nearest_semidefinite(ahead - self._apply(ahead) + self._target)
            if norm(point - ahead) <= 1e-9 * norm(point):
                return point, iteration, True
            age = 0 if inner(ahead - point, point - previous) > 0 else age + 1
            ahead = point + age / (age + 3) * (point - previous)
        return point, self._limit, False

    def _apply(self, white: Array) -> Array:
        return (self._inputs @ white @ self._inputs).sum(axis=0)


def _nearest_semidefinite(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return compose(values.clip(min=0), vectors)
