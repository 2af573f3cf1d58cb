"""Symmetric filters from covariances, by semidefinite relaxation (Algorithm 2)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.identify.roots import Comparison, Roots
from gsp_core.identify.signs import lower_bound, relax_low_rank, relax_with_cvxpy, round_signs
from gsp_core.linalg import inner, with_positive_trace
from gsp_core.results import FilterEstimate

# A cost this far below the trace of W is zero but for rounding.
_ZERO_COST = 1e-12
# A bound within this share of the cost differs from it by the eigenvalue solver's rounding.
_TIGHT = 1e-8
# A solved relaxation this far below the cost is not tight, and its own factor gives the better bound.
_SLACK = 0.01


def identify_sdr(
    input_covariances: ArrayLike,
    output_covariances: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    compare: Comparison = "all",
    backend: Literal["burer-monteiro", "cvxpy"] = "burer-monteiro",
    start: Literal["random", "psd"] = "random",
    draws: int = 100,
    max_iterations: int = 500,
    seed: int = 0,
) -> FilterEstimate:
    """Choose the signs b_m on which the processes' filters agree best, and average those filters.

    Each process admits the filters H_m(b_m) for b_m in {-1, 1}^N. This relaxes, and then rounds,

        minimise  sum over pairs (m, n) of  w_m w_n ||H_m(b_m) - H_n(b_n)||_F^2.

    Args:
        input_covariances: M x N x N.
        output_covariances: M x N x N.
        weights: w, such as the numbers of samples. Equal by default.
        compare: "all" pairs, so that the order of processes does not matter, or "neighbours" as printed.
        backend: "cvxpy" solves the full semidefinite program. It is the reference, and slow.
        start: Of the low-rank solver. "psd" starts near positive signs, to save steps where they are right.
        draws: Gaussian roundings. They cost little, so the default is ten times the paper's.
        max_iterations: For the low-rank solver, which seldom needs more than 200.
        seed: Seeds the start and the roundings.

    Returns:
        The estimate, with the N x N `filter`, and the `lower_bound` and `gap` that certify its signs.

    >>> from gsp_core import synthetic
    >>> truth = synthetic.polynomial_filter(synthetic.erdos_renyi(8, 0.4, seed=1), [0.2, 1.0])
    >>> inputs = synthetic.input_covariances(8, 2, seed=1)
    >>> found = identify_sdr(inputs, synthetic.output_covariances(truth, inputs))
    >>> np.allclose(found.filter, truth), found.gap
    (True, 0.0)
    """
    inputs, outputs = checks.covariance_pairs(input_covariances, output_covariances)
    shares = checks.process_weights(weights, len(inputs))
    checks.choice(compare, ("all", "neighbours"), "compare")
    checks.choice(backend, ("burer-monteiro", "cvxpy"), "backend")
    checks.choice(start, ("random", "psd"), "start")
    checks.whole_number(draws, "draws")
    checks.whole_number(max_iterations, "max_iterations")
    generator = checks.generator(seed)

    roots = Roots.of(inputs, outputs)
    matrix = roots.disagreement(shares, compare)
    scale = float(matrix.diagonal().mean())
    if scale == 0:
        return FilterEstimate(
            filter=roots.principal().mean(axis=0),
            solver="sdr",
            cost=0.0,
            iterations=0,
            converged=True,
            stop_reason="there are no processes to compare",
            warnings=("Every choice of signs fits equally well; this is the positive semidefinite filter.",),
            lower_bound=0.0,
            gap=0.0,
        )
    matrix /= scale
    relaxed = (
        relax_with_cvxpy(matrix)
        if backend == "cvxpy"
        else relax_low_rank(matrix, generator, max_iterations, near_positive=start == "psd")
    )
    signs = round_signs(matrix, relaxed.factor, draws, generator)
    cost = max(0.0, float(signs @ matrix @ signs))
    exact = cost <= _ZERO_COST * len(matrix)
    # Where the relaxation is tight, the signs are their own certificate, however early the solver stopped.
    if exact:
        bound = cost
    elif relaxed.converged and inner(matrix @ relaxed.factor, relaxed.factor) < (1 - _SLACK) * cost:
        bound = 0.0
    else:
        bound = lower_bound(matrix, signs[:, None])
    is_tight = bound >= (1 - _TIGHT) * cost
    bound = cost if is_tight else max(bound, lower_bound(matrix, relaxed.factor))
    return FilterEstimate(
        filter=with_positive_trace(np.average(roots.filters(signs), axis=0, weights=shares)),
        solver="sdr",
        cost=cost * scale,
        iterations=relaxed.iterations,
        converged=relaxed.converged or exact,
        stop_reason="the processes agree exactly" if exact else relaxed.stop_reason,
        lower_bound=min(bound, cost) * scale,
        gap=0.0 if exact else max(0.0, 1 - bound / cost),
    )
