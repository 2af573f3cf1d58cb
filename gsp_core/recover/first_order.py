"""The sparsest adjacency matrix near the templates, by a first-order method.

For fixed eigenvalues, the best S under a quadratic penalty is a projection. What is left is a smooth convex
function of N eigenvalues, whose gradient costs two matrix products.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gsp_core.descent import minimise
from gsp_core.linalg import Array, inner, norm, symmetrise
from gsp_core.recover.span import Span

Scale = Literal["first", "total"]

# A distance below this share of the norm of S means that the templates are exact.
EXACT = 1e-7


@dataclass(frozen=True)
class Solution:
    """An N x N shift, its distance from the templates, and how the solver stopped."""

    shift: Array
    distance: float
    iterations: int
    converged: bool
    stop_reason: str


def project_adjacency(matrix: Array, scale: Scale) -> Array:
    """The nearest N x N adjacency matrix whose first node has degree 1, or whose mean degree is 1."""
    if scale == "first":
        result = np.maximum(matrix, 0)
        result[0, 1:] = result[1:, 0] = np.maximum(matrix[0, 1:] - _simplex_level(matrix[0, 1:], 1.0), 0)
    else:
        entries = matrix.ravel()[1:].reshape(len(matrix) - 1, -1)[:, :-1].ravel()  # all but the diagonal
        result = np.maximum(matrix - _simplex_level(entries, len(matrix)), 0)
    np.fill_diagonal(result, 0)
    return result


def _simplex_level(values: Array, total: float) -> float:
    """The t with sum(max(values - t, 0)) = total, by Michelot's method."""
    while True:
        level = (values.sum() - total) / len(values)
        kept = values[values > level]
        if len(kept) in (0, len(values)):
            return float(level)
        values = kept


class FirstOrder:
    """Solves a sequence of related problems, each from where the last one ended."""

    def __init__(self, span: Span, scale: Scale) -> None:
        self._span, self._scale = span, scale
        nodes = len(span.vectors)
        self._point = span.coordinates(project_adjacency(np.zeros((nodes, nodes)), "total"))
        self._iterations = 0
        # Noise-like filters converge slowly to an answer that means little. This keeps them to seconds.
        self._limit = int(np.clip(4e10 / nodes**3, 200, 3000))

    def closest(self) -> Solution:
        """The admissible graph nearest the templates. Its distance is the smallest feasible epsilon."""
        return self._penalised(np.zeros_like(self._span.vectors))

    def sparsest(self, costs: Array, epsilon: float, closest: Solution) -> Solution:
        """The S within `epsilon` of the templates that minimises <costs, S>, for N x N `costs`."""
        size = norm(closest.shift)
        unit = size / norm(costs)
        if epsilon <= EXACT * size:
            return self._sparsest_exact(costs * unit, closest)
        if epsilon <= closest.distance * (1 + 1e-9):
            return closest
        from scipy.optimize import brentq  # Slow to import, and the default routes do not come here.

        tried: dict[float, Solution] = {}
        room = epsilon**2 - closest.distance**2

        def excess(level: float) -> float:
            """The room used, over that allowed, as a logarithm: about equal to the level plus a constant."""
            if level not in tried:
                tried[level] = self._penalised(costs * (unit * np.exp(level)), tolerance=1e-10)
            used = (tried[level].distance ** 2 - closest.distance**2) / room
            return 0.0 if 0.998 <= used <= 1 else float(np.log(max(used, 1e-9) / 0.999)) / 2

        # Bracket the weight of the costs at which the distance reaches epsilon.
        level = float(np.log(0.1 * room**0.5 / size))
        for _ in range(20):
            if (miss := excess(level)) == 0:
                break
            stride = -float(np.copysign(min(1.2 * abs(miss) + 0.2, 3), miss))
            if miss * excess(level + stride) <= 0:
                brentq(excess, level, level + stride, xtol=1e-6, maxiter=30, disp=False)
                break
            level += stride
        feasible = [closest, *(found for found in tried.values() if found.distance <= epsilon)]
        best = min(feasible, key=lambda found: inner(costs, found.shift))
        return Solution(best.shift, best.distance, self._iterations, best.converged, best.stop_reason)

    def _sparsest_exact(self, costs: Array, closest: Solution) -> Solution:
        """The linear program, by the method of multipliers."""
        offset = 0.1 * costs
        for _ in range(50):
            found = self._penalised(offset)
            if found.distance <= max(2 * closest.distance, 1e-9 * norm(found.shift)):
                return found
            offset = offset + self._span.residual(found.shift)
        return self.closest()

    def _penalised(self, offset: Array, tolerance: float = 1e-13) -> Solution:
        """Minimise <offset, S> + distance(S)^2 / 2."""
        span = self._span

        def objective(point: Array) -> tuple[float, Array]:
            target = span.matrix(point)
            shift = project_adjacency(target - offset, self._scale)
            residual = target - shift
            return inner(residual, residual) / 2 + inner(offset, shift), span.coordinates(residual)

        found = minimise(
            objective,
            self._point,
            max_iterations=self._limit,
            cost_tolerance=tolerance,
            gradient_tolerance=1e-13 * norm(self._point),
            memory=20,
        )
        self._point = found.point
        self._iterations += found.iterations
        shift = project_adjacency(symmetrise(span.matrix(found.point) - offset), self._scale)
        return Solution(shift, span.distance(shift), self._iterations, found.converged, found.stop_reason)
