"""Every kind of shift, criterion and distance, through cvxpy."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from gsp_core.convex import solve
from gsp_core.errors import SolverError
from gsp_core.linalg import Array, norm, symmetrise, without_diagonal
from gsp_core.recover.first_order import EXACT, Scale, Solution
from gsp_core.recover.span import Span


class General:
    """The paper's problem as printed, with the eigenvalues as variables."""

    def __init__(self, span: Span, kind: str, scale: Scale, criterion: str, distance: str) -> None:
        self._kind, self._criterion = kind, criterion
        nodes = len(span.vectors)
        self._shift = shift = cp.Variable((nodes, nodes), symmetric=True)
        basis = _basis(span)
        coordinates = cp.Variable(basis.shape[1])
        residual = shift - cp.reshape(basis @ coordinates, (nodes, nodes), order="C")
        if distance == "spectral":
            self._distance = cp.sigma_max(residual)
        else:
            # One triangle holds the whole residual, and halves the problem.
            self._distance = cp.norm(
                cp.hstack([2**0.5 * cp.vec(cp.upper_tri(residual), order="C"), cp.diag(residual)])
            )
        self._order = 2 if distance == "spectral" else None
        self._residual = residual
        edges = cp.upper_tri(shift)
        if kind == "adjacency":
            fixed = cp.sum(shift[0]) == 1 if scale == "first" else cp.sum(shift) == nodes
            self._constraints = [edges >= 0, cp.diag(shift) == 0, fixed]
        elif kind == "laplacian":
            fixed = shift[0, 0] == 1 if scale == "first" else cp.trace(shift) == nodes
            self._constraints = [edges <= 0, cp.sum(shift, axis=1) == 0, fixed]
        else:
            # The root of the degrees has eigenvalue 0. Without that, the identity would always win.
            root = _degree_template(span)
            null = np.outer(root, root).ravel() @ basis @ coordinates == 0
            self._constraints = [edges <= 0, edges >= -1, cp.diag(shift) == 1, null]
        self._iterations = 0

    def closest(self) -> Solution:
        """The admissible shift nearest the templates. Its distance is the smallest feasible epsilon."""
        return self._solve(self._distance, [])

    def sparsest(self, costs: Array, epsilon: float, closest: Solution) -> Solution:
        """The best shift within `epsilon` of the templates. The N x N `costs` weigh the l1 norm."""
        if self._criterion == "frobenius":
            objective = cp.norm(self._shift, "fro")
        elif self._criterion == "max":
            objective = cp.max(cp.upper_tri(self._shift if self._kind == "adjacency" else -self._shift))
        else:
            signs = 1.0 if self._kind == "adjacency" else 2 * np.eye(len(costs)) - 1
            objective = cp.sum(cp.multiply(costs * signs, self._shift))
        # An interior-point method needs an interior, which the smallest feasible epsilon does not leave.
        room = max(epsilon, closest.distance * (1 + 1e-5) + EXACT / 100 * norm(closest.shift))
        try:
            return self._solve(objective, [self._distance <= room])
        except SolverError:
            if room > 1.01 * closest.distance + EXACT * norm(closest.shift):
                raise
            return replace(
                closest, converged=False, stop_reason="epsilon leaves no room to move from the closest"
            )

    def _solve(self, objective: cp.Expression, constraints: list[cp.Constraint]) -> Solution:
        problem = cp.Problem(cp.Minimize(objective), self._constraints + constraints)
        iterations, converged, reason = solve(problem, "CLARABEL", advice="Try a larger epsilon.")
        self._iterations += iterations
        distance = float(np.linalg.norm(np.asarray(self._residual.value), self._order))
        return Solution(
            self._tidy(np.asarray(self._shift.value)), distance, self._iterations, converged, reason
        )

    def _tidy(self, shift: Array) -> Array:
        """Remove the solver's rounding from the signs, the zeros and the diagonal."""
        edges = without_diagonal(symmetrise(shift)) * (1 if self._kind == "adjacency" else -1)
        edges[edges < 1e-8 * edges.max()] = 0
        if self._kind == "adjacency":
            return edges
        return np.diag(edges.sum(axis=1) if self._kind == "laplacian" else np.ones(len(edges))) - edges


def _basis(span: Span) -> Array:
    """A column for each template, N^2 long."""
    vectors = span.vectors.T
    if span.blocks is None:
        groups = (vectors[span.groups == group] for group in range(span.groups[-1] + 1))
        return np.column_stack([(group.T @ group).ravel() for group in groups])
    pairs = np.argwhere(np.triu(span.blocks))
    return np.column_stack([symmetrise(np.outer(vectors[i], vectors[j])).ravel() for i, j in pairs])


def _degree_template(span: Span) -> Array:
    """The unit vector in one eigenspace that comes closest to being constant, and so of one sign."""
    overlaps = span.vectors.sum(axis=0)
    members = span.groups == np.bincount(span.groups, overlaps**2).argmax()
    vector = span.vectors[:, members] @ overlaps[members]
    return vector / norm(vector)
