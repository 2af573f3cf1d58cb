"""Symmetric filters from covariances, by projected gradient descent (Algorithm 1)."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from gsp_core.descent import NOT_FINITE, Descent, Objective, is_finite
from gsp_core.linalg import Array, inner, norm, symmetrise


@dataclass(frozen=True)
class Misfit:
    """The cost of Algorithm 1, for M x N x N covariances, M weights and optional N x K paired samples.

    A call with an N x N filter returns the cost, and its N x N gradient projected on the symmetric matrices.
    """

    inputs: Array
    outputs: Array
    weights: Array
    pairs: tuple[Array, Array] | None = None

    def __call__(self, estimate: Array) -> tuple[float, Array]:
        half = estimate @ self.inputs
        residuals = half @ estimate - self.outputs
        weighted = residuals * self.weights[:, None, None]
        cost, gradient = inner(weighted, residuals), 4 * (weighted @ half).sum(axis=0)
        if self.pairs is not None:
            x, y = self.pairs
            errors = estimate @ x - y
            cost, gradient = cost + inner(errors, errors), gradient + 2 * errors @ x.T
        return cost, symmetrise(gradient)


def descend(
    misfit: Objective, point: Array, max_iterations: int, tolerance: float, first_step: float | None = None
) -> Descent:
    """Take Barzilai-Borwein steps, with a line search against the worst of the last ten costs.

    Args:
        misfit: Returns the cost, and its gradient projected on the symmetric matrices.
        point: The start, N x N and symmetric.
        max_iterations: The most steps to take.
        tolerance: Stop when a step moves the point by less than this share of its norm.
        first_step: The first step's length. By default Polyak's, which suits a least cost near zero.

    Returns:
        The last point, N x N, with its cost and the reason for stopping.
    """
    cost, gradient = misfit(point)
    recent = deque([cost], maxlen=10)
    length = first_step or cost / max(inner(gradient, gradient), np.finfo(float).tiny)
    for iteration in range(max_iterations):
        if not is_finite(cost, gradient):
            return Descent(point, cost, iteration, False, NOT_FINITE)
        while True:
            step = -length * gradient
            if norm(step) <= tolerance * norm(point):
                return Descent(point, cost, iteration, True, "the step fell below the tolerance")
            trial_cost, trial_gradient = misfit(point + step)
            if trial_cost <= max(recent) + 1e-4 * inner(step, gradient):
                break
            length /= 4
        change = trial_gradient - gradient
        curvature = inner(step, change)
        if curvature <= 0:
            length *= 4
        else:
            length = inner(step, step) / curvature if iteration % 2 else curvature / inner(change, change)
        point, cost, gradient = point + step, trial_cost, trial_gradient
        recent.append(cost)
    return Descent(point, cost, max_iterations, False, "the iteration limit was reached")
