"""Algorithm 1 from several starts. It is here because choosing among them needs each filter's graph."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.errors import ArgumentError
from gsp_core.identify.pgd import Misfit, descend
from gsp_core.identify.roots import Roots
from gsp_core.linalg import Array, inner, norm, symmetrise, with_positive_trace
from gsp_core.recover.templates import recover_from_templates
from gsp_core.results import FilterEstimate

# Restarts that end above this multiple of the best cost are poor local minima, however sparse their graphs.
_COMPARABLE_COST = 2.0


def identify_pgd(
    input_covariances: ArrayLike,
    output_covariances: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    pairs: tuple[ArrayLike, ArrayLike] | None = None,
    pair_weight: float = 1.0,
    start: Literal["psd", "random"] | ArrayLike = "psd",
    restarts: int | None = None,
    select: Literal["sparsest", "cost"] = "sparsest",
    max_iterations: int | None = None,
    tolerance: float = 1e-10,
    seed: int = 0,
) -> FilterEstimate:
    """Find a symmetric filter from covariances by projected gradient descent (Algorithm 1).

    The problem is not convex. Each start reaches a stationary point, over symmetric H, of

        sum_m w_m ||C_y,m - H C_x,m H||_F^2  +  pair_weight * ||Y - H X||_F^2.

    Args:
        input_covariances: M x N x N.
        output_covariances: M x N x N.
        weights: w, such as the numbers of samples. Equal by default.
        pairs: (X, Y), each N x K: paired samples, the means of the processes, or both. They fix H's sign.
        pair_weight: The paper's nu.
        start: The first start: the positive semidefinite solution, a random matrix, or your own.
        restarts: Starts in all; those after the first are random. By default 5, or 1 above 100 nodes, where
            random starts are slow and seldom succeed.
        select: Among starts of comparable cost, the one whose graph is "sparsest", or just the least "cost".
        max_iterations: Per start. By default 3,000, and fewer for large problems so that a run takes seconds.
        tolerance: Stop when a step moves H by less than this share of its norm.
        seed: Seeds the random starts.

    Returns:
        The estimate from the selected start, whose `filter` is H, N x N.

    >>> found = identify_pgd(np.eye(2), np.diag([4.0, 9.0]), pairs=(np.eye(2), np.diag([2.0, -3.0])))
    >>> np.allclose(found.filter, np.diag([2.0, -3.0]))
    True
    """
    inputs, outputs = checks.covariance_pairs(input_covariances, output_covariances)
    processes, nodes, _ = inputs.shape
    shares = checks.process_weights(weights, processes)
    if restarts is None:
        restarts = 5 if nodes <= 100 else 1
    if max_iterations is None:
        max_iterations = int(np.clip(3e10 / (processes * nodes**3), 60, 3000))
    checks.whole_number(restarts, "restarts")
    checks.whole_number(max_iterations, "max_iterations")
    checks.non_negative(tolerance, "tolerance")
    checks.non_negative(pair_weight, "pair_weight")
    checks.choice(select, ("sparsest", "cost"), "select")
    generator = checks.generator(seed)

    misfit = Misfit(inputs, outputs, shares, _scaled_pairs(pairs, pair_weight, nodes))
    starts = _given_start(start, misfit)
    spread = np.sqrt(2 * np.einsum("mii", outputs).sum() / np.einsum("mii", inputs).sum() / nodes)
    while len(starts) < restarts:
        starts.append(spread * symmetrise(generator.standard_normal((nodes, nodes))))
    runs = sorted(
        (descend(misfit, point, max_iterations, tolerance) for point in starts), key=lambda run: run.cost
    )
    floor = 1e-12 * inner(outputs, outputs)
    rivals = [run for run in runs if run.cost <= _COMPARABLE_COST * runs[0].cost + floor]
    best = (
        min(rivals, key=lambda run: _density(run.point)) if select == "sparsest" and rivals[1:] else runs[0]
    )
    return FilterEstimate(
        filter=best.point if pairs is not None and pair_weight > 0 else with_positive_trace(best.point),
        solver="pgd",
        cost=best.cost,
        iterations=best.iterations,
        converged=best.converged,
        stop_reason=best.stop_reason,
    )


def _density(estimate: Array) -> float:
    """The l1 norm of the filter's graph over its l2 norm: a measure of density that ignores scale."""
    shift = recover_from_templates(estimate, scale="total").shift
    return float(shift.sum()) / norm(shift)


def _given_start(start: ArrayLike, misfit: Misfit) -> list[Array]:
    if not isinstance(start, str):
        matrix = checks.symmetric_matrix(start, "start")
        checks.same_shape(matrix, "start", misfit.inputs[0], "each covariance")
        return [matrix]
    checks.choice(start, ("psd", "random"), "start")
    if start == "random":
        return []
    roots = Roots.of(misfit.inputs.mean(axis=0)[None], misfit.outputs.mean(axis=0)[None])
    return [roots.principal()[0]]


def _scaled_pairs(
    pairs: tuple[ArrayLike, ArrayLike] | None, weight: float, nodes: int
) -> tuple[Array, Array] | None:
    if pairs is None:
        return None
    if len(pairs) != 2:
        raise ArgumentError("pairs must be two arrays, (inputs, outputs).")
    x, y = checks.signals(pairs[0], "pairs[0]"), checks.signals(pairs[1], "pairs[1]")
    checks.same_shape(x, "pairs[0]", y, "pairs[1]")
    if len(x) != nodes:
        raise ArgumentError(f"pairs must have a row for each of the {nodes} nodes, not shape {x.shape}.")
    return x * weight**0.5, y * weight**0.5
