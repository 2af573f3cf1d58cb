"""The paper's recovery: the best graph that nearly has the filter's eigenvectors."""

from typing import Literal, Protocol, get_args

import numpy as np
from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.choices import Criterion
from gsp_core.errors import ArgumentError
from gsp_core.linalg import Array, norm, without_diagonal
from gsp_core.recover.first_order import EXACT, FirstOrder, Scale, Solution
from gsp_core.recover.span import Span
from gsp_core.results import GraphEstimate

Kind = Literal["adjacency", "laplacian", "normalised_laplacian"]
Distance = Literal["frobenius", "spectral"]
Backend = Literal["first-order", "cvxpy"]

# The support seldom changes after this many rounds of reweighting.
_ROUNDS = 4
# Reweighting treats an edge below this share of the heaviest as absent.
_FAINT = 0.1
# At the smallest feasible epsilon only one graph is feasible, so reweighting needs some slack.
_REWEIGHTED_SLACK = 0.1


class _Solver(Protocol):
    def closest(self) -> Solution: ...
    def sparsest(self, costs: Array, epsilon: float, closest: Solution) -> Solution: ...


def recover_from_templates(
    filter: ArrayLike,
    *,
    kind: Kind = "adjacency",
    criterion: Criterion = "l1",
    distance: Distance = "frobenius",
    epsilon: float | None = None,
    slack: float | None = None,
    scale: Scale = "first",
    backend: Backend | None = None,
) -> GraphEstimate:
    """Recover the best shift that nearly has the filter's eigenvectors V, its spectral templates.

        minimise f(S)  over admissible S and diagonal L,  subject to  d(S, V L V') <= epsilon.

    Args:
        filter: Any symmetric N x N matrix with the shift's eigenvectors.
        kind: The admissible set. Many Laplacians share their eigenvectors, so use "reweighted" for those.
        criterion: f. "max" is the heaviest edge; "reweighted" repeats l1 to approach the number of edges.
        distance: d.
        epsilon: By default (1 + slack) times the smallest feasible value. A value below the smallest is
            raised to it, with a warning.
        slack: By default 0, because l1 with slack tends to a star on the first node; 0.1 for "reweighted".
        scale: Rules out S = 0. "first" gives the first node degree 1, as printed. "total" makes the mean
            degree 1, which ignores the order of nodes but makes the plain l1 norm a constant.
        backend: By default "first-order" for an adjacency matrix with an l1 criterion and the Frobenius
            distance, and "cvxpy" for the rest, which is practical up to about 100 nodes.

    Returns:
        The estimate, with the N x N `shift`, its `distance`, the `epsilon` used and the `smallest_epsilon`.

    >>> path = np.array([[0.0, 1, 0], [1, 0, 1], [0, 1, 0]])
    >>> np.allclose(recover_from_templates(np.eye(3) + 0.5 * path + 0.1 * path @ path).shift, path)
    True
    """
    matrix = checks.symmetric_matrix(filter, "filter")
    checks.choice(kind, get_args(Kind), "kind")
    checks.choice(criterion, get_args(Criterion), "criterion")
    checks.choice(distance, get_args(Distance), "distance")
    checks.choice(scale, get_args(Scale), "scale")
    if epsilon is not None and slack is not None:
        raise ArgumentError("Give epsilon or slack, not both.")
    if slack is None:
        slack = _REWEIGHTED_SLACK if criterion == "reweighted" else 0.0
    checks.non_negative(slack, "slack")
    if epsilon is not None:
        checks.non_negative(epsilon, "epsilon")
    backend = _backend(backend, kind, criterion, distance)

    def prepare(span: Span) -> tuple[_Solver, Solution]:
        solver: _Solver
        if backend == "first-order":
            solver = FirstOrder(span, scale)
        else:
            from gsp_core.recover.general import General

            solver = General(span, kind, scale, criterion, distance)
        return solver, solver.closest()

    span = Span.of(matrix)
    solver, closest = prepare(span)
    warnings = []
    if span.has_repeats and not _is_exact(closest) and span.can_split:
        other, other_closest = prepare(span.split())
        if _is_exact(other_closest):
            solver, closest = other, other_closest
            warnings.append(
                "The filter merges distinct eigenvalues of the graph, so other graphs may fit as well."
            )
    if span.groups[-1] == 0:
        warnings.append("The filter is a multiple of the identity, which says nothing about the graph.")

    if epsilon is None:
        epsilon = (1 + slack) * closest.distance
    elif epsilon < closest.distance:
        if not _is_exact(closest):
            warnings.append(
                f"No graph lies within epsilon {epsilon:.3g}; it was raised to {closest.distance:.3g}."
            )
        epsilon = closest.distance
    found = solver.sparsest(np.ones_like(matrix), epsilon, closest)
    if criterion == "reweighted":
        # Reweighting keeps much of its start. The filter's own entries are a second guess at the edges.
        chains = [_reweight(solver, start, epsilon, closest) for start in (found.shift, matrix)]
        found = min(chains, key=lambda end: np.log1p(_relative_weights(end.shift) / _FAINT**2).sum())
    return GraphEstimate(
        shift=found.shift,
        solver=backend,
        cost=_criterion(found.shift, criterion),
        iterations=found.iterations,
        converged=found.converged,
        stop_reason=found.stop_reason,
        warnings=tuple(warnings),
        distance=found.distance,
        epsilon=float(epsilon),
        smallest_epsilon=closest.distance,
    )


def _reweight(solver: _Solver, start: Array, epsilon: float, closest: Solution) -> Solution:
    for _ in range(_ROUNDS):
        found = solver.sparsest(without_diagonal(1 / (_relative_weights(start) + _FAINT)), epsilon, closest)
        start = found.shift
    return found


def _relative_weights(matrix: Array) -> Array:
    edges = np.abs(without_diagonal(matrix))
    return edges / (edges.max() or 1)


def _backend(asked: Backend | None, kind: Kind, criterion: Criterion, distance: Distance) -> Backend:
    covered = kind == "adjacency" and criterion in ("l1", "reweighted") and distance == "frobenius"
    if asked is None:
        return "first-order" if covered else "cvxpy"
    checks.choice(asked, get_args(Backend), "backend")
    if asked == "first-order" and not covered:
        raise ArgumentError(
            "The first-order backend needs an adjacency matrix, an l1 or reweighted criterion and the "
            "Frobenius distance. Use backend='cvxpy'."
        )
    return asked


def _is_exact(solution: Solution) -> bool:
    return solution.distance <= EXACT * norm(solution.shift)


def _criterion(shift: Array, criterion: Criterion) -> float:
    if criterion == "frobenius":
        return norm(shift)
    return float(np.abs(without_diagonal(shift)).max() if criterion == "max" else np.abs(shift).sum())
