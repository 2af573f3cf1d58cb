"""Turn a caller's arguments into checked float64 copies, so that no solver can modify the originals."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from gsp_core.errors import ArgumentError
from gsp_core.linalg import Array, symmetrise

# Relative to the largest entry. Loose enough for a covariance that was computed in float32.
_ROUNDING = 1e-5


def real_array(value: ArrayLike, name: str, *, allow_nan: bool = False) -> Array:
    """A finite float64 copy of `value`, of the same shape. Errors refer to the argument by its `name`."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"{name} must be a rectangular array of real numbers ({error}).") from error
    if np.ma.is_masked(value):
        raise ArgumentError(f"{name} has masked entries. Fill or drop them first.")
    faulty = np.atleast_1d(np.isinf(array) if allow_nan else ~np.isfinite(array))
    if faulty.any():
        raise ArgumentError(
            f"{name} holds {'infinity' if allow_nan else 'NaN or infinity'}, first at "
            f"{np.argwhere(faulty)[0].tolist()}. Fill or drop such values first."
        )
    return array


def square_matrix(value: ArrayLike, name: str) -> Array:
    """A checked N x N copy, with N at least 2."""
    matrix = real_array(value, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
        raise ArgumentError(f"{name} must have shape (N, N) with N at least 2, not {matrix.shape}.")
    return matrix


def symmetric_matrix(value: ArrayLike, name: str) -> Array:
    """A checked N x N copy, symmetrised. An asymmetry beyond rounding error is refused."""
    matrix = square_matrix(value, name)
    difference = np.abs(matrix - matrix.T)
    if difference.max() > _ROUNDING * np.abs(matrix).max():
        row, column = np.unravel_index(difference.argmax(), matrix.shape)
        raise ArgumentError(
            f"{name} is not symmetric: entry [{row}, {column}] is {matrix[row, column]:.6g} "
            f"and entry [{column}, {row}] is {matrix[column, row]:.6g}."
        )
    return symmetrise(matrix)


def covariance(value: ArrayLike, name: str) -> Array:
    """A checked N x N copy that is symmetric, positive semidefinite and not all zeros."""
    matrix = symmetric_matrix(value, name)
    largest = np.abs(matrix).max()
    if largest == 0:
        raise ArgumentError(f"{name} is all zeros: a signal that never varies says nothing about the graph.")
    try:
        np.linalg.cholesky(matrix / largest + _ROUNDING * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        raise ArgumentError(
            f"{name} is not a covariance: it is not positive semidefinite "
            f"(its smallest eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.3g})."
        ) from None
    return matrix


def covariances(value: ArrayLike, name: str) -> Array:
    """A checked M x N x N stack of covariances. One N x N matrix counts as a single process."""
    stack = real_array(value, name)
    shape = stack.shape
    if stack.ndim == 2:
        stack = stack[None]
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or len(stack) == 0 or stack.shape[1] < 2:
        raise ArgumentError(
            f"{name} must have shape (M, N, N), for M processes on N nodes with N at least 2, not {shape}."
        )
    for process, matrix in enumerate(stack):
        stack[process] = covariance(matrix, f"{name}[{process}]")
    return stack


def covariance_pairs(input_covariances: ArrayLike, output_covariances: ArrayLike) -> tuple[Array, Array]:
    """The input and the output covariances, as two checked M x N x N stacks of the same shape."""
    inputs = covariances(input_covariances, "input_covariances")
    outputs = covariances(output_covariances, "output_covariances")
    same_shape(inputs, "input_covariances", outputs, "output_covariances")
    return inputs, outputs


def signals(value: ArrayLike, name: str) -> Array:
    """A checked N x P copy, with a row for each node and a column for each sample."""
    array = real_array(value, name)
    if array.ndim != 2 or len(array) < 2 or array.shape[1] == 0:
        raise ArgumentError(
            f"{name} must have shape (N, P), with a row per node (at least 2) and a column per sample, "
            f"not {array.shape}."
        )
    return array


def time_series(value: ArrayLike, name: str, *, fewest_rows: int) -> Array:
    """A checked T x N copy, in which NaN is a missing value."""
    array = real_array(value, name, allow_nan=True)
    if array.ndim != 2 or len(array) < fewest_rows or array.shape[1] < 2:
        raise ArgumentError(
            f"{name} must have shape (T, N), with a row per step (at least {fewest_rows}) and a column per "
            f"node (at least 2), not {array.shape}."
        )
    return array


def same_shape(first: Array, first_name: str, second: Array, second_name: str) -> None:
    """Raise `ArgumentError` unless the two arrays have the same shape."""
    if first.shape != second.shape:
        raise ArgumentError(
            f"{first_name} and {second_name} must have the same shape, not {first.shape} and {second.shape}."
        )


def per_process(value: ArrayLike, processes: int, name: str) -> Array:
    """M positive numbers, from either one number for all M `processes` or one for each."""
    array = real_array(value, name)
    if array.shape not in ((), (processes,)):
        raise ArgumentError(
            f"{name} must be one number, or {processes} (one per process), not {array.shape}."
        )
    if (array <= 0).any():
        raise ArgumentError(f"{name} must be positive, not {array.min():g}.")
    return np.broadcast_to(array, processes).copy()


def process_weights(value: ArrayLike | None, processes: int) -> Array:
    """M weights with mean 1, so that equal weights give the unweighted cost. None means equal weights."""
    weights = per_process(1.0 if value is None else value, processes, "weights")
    return weights / weights.mean()


def choice(value: object, options: Collection[str], name: str) -> None:
    """Raise `ArgumentError` unless `value` is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ArgumentError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def whole_number(value: object, name: str, *, minimum: int = 1) -> None:
    """Raise `ArgumentError` unless `value` is an integer of at least `minimum`."""
    if not isinstance(value, Integral) or int(value) < minimum:
        raise ArgumentError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def non_negative(value: object, name: str) -> None:
    """Raise `ArgumentError` unless `value` is a finite number, zero or more."""
    if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise ArgumentError(f"{name} must be a finite number, zero or more, not {value!r}.")


def generator(seed: int) -> np.random.Generator:
    """A random generator from a checked seed."""
    whole_number(seed, "seed", minimum=0)
    return np.random.default_rng(seed)
