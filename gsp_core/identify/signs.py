"""Minimise b'Wb over signs b by semidefinite relaxation."""

from dataclasses import dataclass

import numpy as np

from gsp_core.descent import minimise
from gsp_core.linalg import LARGE, Array, eigenpairs_between, inner, lanczos

# The relaxation's solution has rank one without noise and a low rank with it. Too low a rank shows as a gap.
_RANK = 12
# The first column of a start near positive signs. The others are standard normal, to escape a saddle point.
_POSITIVE_START = 100.0


@dataclass(frozen=True)
class Relaxation:
    """B = factor factor', with unit rows."""

    factor: Array
    iterations: int
    converged: bool
    stop_reason: str


def relax_low_rank(
    matrix: Array, generator: np.random.Generator, max_iterations: int, *, near_positive: bool = False
) -> Relaxation:
    """Minimise trace(W Y Y') over Y with unit rows (Burer and Monteiro).

    Args:
        matrix: W, MN x MN and positive semidefinite.
        generator: Draws the start.
        max_iterations: Of L-BFGS.
        near_positive: Start near the solution in which all signs are +1.

    Returns:
        The relaxation, whose `factor` is Y, MN x at most 12.
    """
    size = len(matrix)
    diagonal = matrix.diagonal()
    # Rows of W differ by orders of magnitude. A row of Y with this length has curvature near 1.
    lengths = np.sqrt(diagonal + 1e-9 * diagonal.mean())[:, None]

    def objective(point: Array) -> tuple[float, Array]:
        rows = point.reshape(size, -1)
        inverse = 1 / np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
        factor = rows * inverse
        product = matrix @ factor
        duals = np.einsum("ij,ij->i", product, factor)
        return float(duals.sum()), ((product - duals[:, None] * factor) * (2 * inverse)).ravel()

    rows = generator.standard_normal((size, min(_RANK, size)))
    if near_positive:
        rows[:, 0] = _POSITIVE_START
    start = _unit_rows(rows) * lengths
    found = minimise(
        objective,
        start.ravel(),
        max_iterations=max_iterations,
        cost_tolerance=1e-5,
        gradient_tolerance=1e-7 * float(diagonal.sum()) ** 0.5,
        memory=5,
    )
    factor = _unit_rows(found.point.reshape(size, -1))
    return Relaxation(factor, found.iterations, found.converged, found.stop_reason)


def relax_with_cvxpy(matrix: Array) -> Relaxation:
    """The relaxation for the MN x MN matrix W as the paper prints it, solved by SCS. Its factor is square."""
    import cvxpy as cp

    from gsp_core.convex import solve

    lifted = cp.Variable(matrix.shape, PSD=True)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(matrix, lifted))), [cp.diag(lifted) == 1])
    outcome = solve(problem, "SCS", advice="Use backend='burer-monteiro'.")
    # An "optimal" solution can have a slightly negative eigenvalue, which rules out Cholesky.
    values, vectors = np.linalg.eigh(np.asarray(lifted.value))
    return Relaxation(_unit_rows(vectors * np.sqrt(values.clip(min=0))), *outcome)


def round_signs(matrix: Array, factor: Array, draws: int, generator: np.random.Generator) -> Array:
    """MN signs: the best of `draws` Gaussian roundings of the MN x K `factor`, improved by single flips."""
    candidates = np.where(factor @ generator.standard_normal((factor.shape[1], draws)) < 0, -1.0, 1.0)
    costs = np.einsum("ij,ij->j", candidates, matrix @ candidates)
    return flip_signs(matrix, candidates[:, costs.argmin()])


def flip_signs(matrix: Array, start: Array) -> Array:
    """The MN signs reached by flipping the one that lowers b'Wb most, until none lowers it."""
    signs = start.copy()
    diagonal = matrix.diagonal()
    product = matrix @ signs
    while True:
        gains = signs * product - diagonal * (1 + 1e-9)
        best = gains.argmax()
        if gains[best] <= 1e-15 * diagonal.max():
            return signs
        product -= 2 * signs[best] * matrix[best]
        signs[best] *= -1


def lower_bound(matrix: Array, factor: Array) -> float:
    """A value of b'Wb that no signs can beat, valid however far the MN x K `factor` is from optimal.

    With y = diag(WB) and any positive diagonal D, b'Wb >= sum(y) + trace(D) * the smallest eigenvalue of
    D^(-1/2) (W - diag(y)) D^(-1/2).
    """
    duals = np.einsum("ij,ij->i", matrix @ factor, factor)
    scales = np.sqrt(matrix.diagonal() + 1e-6 * matrix.diagonal().mean())
    # This is I less that matrix: an eigenvalue near zero would never meet a relative tolerance.
    flipped = np.divide(matrix, -scales, dtype=np.float32 if len(matrix) >= LARGE else float)
    flipped /= scales[:, None]
    flipped[np.diag_indices_from(flipped)] += 1 + duals / scales**2
    last = len(flipped) - 1
    _, vectors = lanczos(flipped, 1, tolerance=1e-7) or eigenpairs_between(flipped, last, last)
    # Rayleigh's quotient squares the eigenvector's error, so single precision costs the bound nothing.
    vector = vectors[:, 0] / scales
    smallest = vector @ (matrix @ vector - duals * vector) / inner(vector * scales, vector * scales)
    return max(0.0, float(duals.sum() + smallest * inner(scales, scales)))


def _unit_rows(rows: Array) -> Array:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
