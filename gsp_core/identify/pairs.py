"""Filters from paired inputs and outputs (Proposition 1)."""

import numpy as np
from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.linalg import Array, compose, inner, spectrum_power, symmetrise
from gsp_core.results import FilterEstimate


def identify_pairs(inputs: ArrayLike, outputs: ArrayLike, *, symmetric: bool = True) -> FilterEstimate:
    """Find the symmetric filter that best maps each input to its own output.

        minimise over symmetric H   ||Y - H X||_F^2

    The minimiser solves the Lyapunov equation H XX' + XX' H = YX' + XY'. It is unique if and only if X has
    rank N; otherwise this returns the one of least Frobenius norm, with a warning.

    Args:
        inputs: X, N x P, with a column for each sample.
        outputs: Y, N x P.
        symmetric: False gives ordinary least squares, for comparison.

    Returns:
        The estimate, with the N x N `filter` and the `rank` of X.

    >>> identify_pairs([[1, 0], [0, 2]], [[1, 6], [3, 0]]).filter.round(9).tolist()
    [[1.0, 3.0], [3.0, 0.0]]
    """
    x, y = checks.signals(inputs, "inputs"), checks.signals(outputs, "outputs")
    checks.same_shape(x, "inputs", y, "outputs")
    estimate, rank = _least_squares(x @ x.T, y @ x.T, symmetric)
    residual = y - estimate @ x
    return _result(estimate, inner(residual, residual), rank)


def identify_pairs_from_moments(input_moment: ArrayLike, cross_moment: ArrayLike) -> FilterEstimate:
    """Solve the problem of `identify_pairs` from the second moments of the samples.

        minimise over symmetric H   trace(H XX' H) - 2 trace(H XY')

    Args:
        input_moment: XX', N x N.
        cross_moment: YX', N x N. Both may be multiplied by one factor, such as 1 / P.

    Returns:
        The estimate, with the N x N `filter`. Its `cost` lacks the constant ||Y||_F^2 of `identify_pairs`.

    >>> inputs = np.random.default_rng(0).normal(size=(2, 50))
    >>> outputs = np.array([[1.0, 3.0], [3.0, 2.0]]) @ inputs
    >>> identify_pairs_from_moments(inputs @ inputs.T, outputs @ inputs.T).filter.round(9).tolist()
    [[1.0, 3.0], [3.0, 2.0]]
    """
    gram = checks.covariance(input_moment, "input_moment")
    cross = checks.square_matrix(cross_moment, "cross_moment")
    checks.same_shape(gram, "input_moment", cross, "cross_moment")
    estimate, rank = _least_squares(gram, cross, symmetric=True)
    # The minimiser has trace(H XX' H) = trace(H XY').
    return _result(estimate, -inner(estimate, cross), rank)


def _least_squares(gram: Array, cross: Array, symmetric: bool) -> tuple[Array, int]:
    values, vectors = np.linalg.eigh(gram)
    values = spectrum_power(values, 1)
    rank = int(np.count_nonzero(values))
    if not symmetric:
        return cross @ compose(spectrum_power(values, -1), vectors), rank
    sums = np.add.outer(values, values)
    rotated = np.divide(
        vectors.T @ (cross + cross.T) @ vectors, sums, out=np.zeros_like(sums), where=sums > 0
    )
    return symmetrise(vectors @ rotated @ vectors.T), rank


def _result(estimate: Array, cost: float, rank: int) -> FilterEstimate:
    nodes = len(estimate)
    warning = (
        f"The inputs span {rank} of {nodes} dimensions, so the filter is not unique. "
        f"It takes at least {nodes} linearly independent inputs."
    )
    return FilterEstimate(
        filter=estimate,
        solver="pairs",
        cost=cost,
        iterations=0,
        converged=True,
        stop_reason="closed form",
        warnings=(warning,) if rank < nodes else (),
        rank=rank,
    )
