"""Refine a filter across processes by projected gradient descent on whitened residuals."""

import numpy as np

from gsp_core.identify.pgd import descend
from gsp_core.identify.roots import Roots
from gsp_core.linalg import Array, inner, map_matrices, symmetrise
from gsp_core.results import FilterEstimate


def refine_whitened(
    start: Array,
    inputs: Array,
    outputs: Array,
    weights: Array,
    *,
    max_iterations: int = 100,
    tolerance: float = 1e-5,
) -> FilterEstimate:
    """Refine a filter by projected gradient descent (Algorithm 1), over symmetric H, on the cost

        sum_m w_m ||C^(-1/2) (H C_x,m H - C_y,m) C^(-1/2)||_F^2,   with C = sum_m w_m C_y,m.

    Without the whitening, the error in the common factor's variance would outweigh all the others.

    Args:
        start: H to start from, N x N.
        inputs: Positive definite input covariances, M x N x N.
        outputs: Positive definite output covariances, M x N x N.
        weights: M positive numbers. They are scaled to sum to 1.
        max_iterations: Measured prices and pickups need fewer than 30.
        tolerance: Stop when a step moves H by less than this share of its norm.

    Returns:
        The estimate, whose `filter` is N x N and whose `cost` is the sum above.

    >>> found = refine_whitened(np.eye(2), np.eye(2)[None], np.diag([4.0, 9.0])[None], np.ones(1))
    >>> found.filter.round(3).tolist()
    [[2.0, 0.0], [0.0, 3.0]]
    """
    shares = weights / weights.sum()
    pooled_inputs, pooled_outputs = (np.tensordot(shares, stack, 1) for stack in (inputs, outputs))
    roots = Roots.of(pooled_inputs[None], pooled_outputs[None])
    # With H = P Z P', the pooled input covariance becomes I and the pooled output covariance diag(s^2).
    basis, magnitudes = roots.bases[0], roots.magnitudes[0]
    inverse = basis.T @ pooled_inputs
    whitener = inverse / magnitudes[:, None]
    rotated_inputs = map_matrices(lambda one: basis.T @ one @ basis, len(start), inputs)
    targets = map_matrices(lambda one: whitener @ one @ whitener.T, len(start), outputs)
    # The curvature is then nearly diagonal, and these units make it nearly constant.
    units = np.outer(magnitudes, magnitudes) / np.add.outer(magnitudes, magnitudes)

    def objective(point: Array) -> tuple[float, Array]:
        factor = point * units / magnitudes[:, None]

        def term(share: float, covariance: Array, target: Array) -> tuple[float, Array]:
            half = factor @ covariance
            residual = half @ factor.T - target
            return share * inner(residual, residual), 4 * share * (residual @ half)

        costs, gradients = zip(*map_matrices(term, len(point), shares, rotated_inputs, targets), strict=True)
        return sum(costs), symmetrise(sum(gradients) / magnitudes[:, None]) * units

    found = descend(objective, inverse @ start @ inverse.T / units, max_iterations, tolerance, first_step=0.5)
    return FilterEstimate(
        filter=symmetrise(basis @ (found.point * units) @ basis.T),
        solver="pgd",
        cost=found.cost,
        iterations=found.iterations,
        converged=found.converged,
        stop_reason=found.stop_reason,
    )
