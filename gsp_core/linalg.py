"""Small operations on symmetric matrices, and on stacks of them."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Value = TypeVar("Value")
Entry = TypeVar("Entry", bound=np.generic)

# Eigenvalues below this share of the largest are rounding error: a few hundred times float64's precision.
RANK_TOLERANCE = 1e-13
# From this size on, an eigendecomposition is most of a resample's time. Lanczos iteration then finds a few
# eigenvectors sooner than LAPACK finds all of them, and resamples are worth single precision.
MEDIUM = 200
# An iteration that has not converged after this many restarts is no quicker than the dense solver.
_RESTARTS = 50
# Residuals of eigenvectors in single precision: a hundred times its rounding error.
_SINGLE_TOLERANCE = 1e-5
# From this size on, work on N x N matrices takes seconds, and is worth threads and single precision.
LARGE = 1000
# Each thread holds several N x N matrices.
_MOST_THREADS = 3
_thread_limit = ContextVar("thread_limit", default=os.cpu_count() or 1)


@contextlib.contextmanager
def limit_threads(count: int) -> Iterator[None]:
    """Let `map_matrices` use at most `count` threads within this block. Other threads keep their limits."""
    token = _thread_limit.set(count)
    try:
        yield
    finally:
        _thread_limit.reset(token)


def map_matrices(function: Callable[..., Value], size: int, *arguments: Iterable[Any]) -> list[Value]:
    """The list that `map` gives, computed on threads if the matrices have a large `size`.

    Unlike threads in BLAS, these change no bit of the result.
    """
    threads = min(_thread_limit.get(), _MOST_THREADS)
    if size < LARGE or threads == 1:
        return list(map(function, *arguments))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, *arguments))


def symmetrise(matrix: Array) -> Array:
    """(A + A') / 2, for an N x N matrix or each of a stack."""
    return (matrix + matrix.swapaxes(-1, -2)) / 2


def inner(left: Array, right: Array) -> float:
    """The sum of the products of two arrays' entries."""
    return float(np.vdot(left, right))


def norm(array: Array) -> float:
    """The Frobenius norm of an array of any shape."""
    return inner(array, array) ** 0.5


def compose(values: Array, vectors: Array) -> Array:
    """The N x N matrix V diag(values) V', from K values and N x K `vectors`, or a stack of them."""
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)


def spectrum_power(values: Array, exponent: float) -> Array:
    """Powers of N eigenvalues, or of each row of M x N. Zero stays zero, as in a pseudo-inverse."""
    positive = values > RANK_TOLERANCE * values.max(axis=-1, keepdims=True).clip(min=0)
    return np.where(positive, np.where(positive, values, 1.0) ** exponent, 0.0)


def matrix_power(matrix: Array, exponent: float) -> Array:
    """A real power of an N x N positive semidefinite matrix, or of each of a stack, taken on its range."""
    values, vectors = np.linalg.eigh(matrix)
    return compose(spectrum_power(values, exponent), vectors)


def leading_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """The K = `count` largest eigenvalues of a symmetric N x N matrix, ascending, and N x K eigenvectors."""
    if found := lanczos(matrix, count):
        return found
    solve = eigenpairs_in_single_precision if matrix.dtype == np.float32 else np.linalg.eigh
    values, vectors = solve(matrix)
    return values[-count:], vectors[:, -count:]


def eigenpairs_in_single_precision(matrix: Array) -> tuple[Array, Array]:
    """A symmetric matrix's N ascending eigenvalues and its N x N eigenvectors, in half the usual time."""
    single = matrix.astype(np.float32)
    # NumPy's public function computes in double precision, and SciPy's holds the global interpreter lock,
    # which would make the resampling jobs take turns. The routine behind NumPy's does neither.
    try:
        from numpy.linalg._umath_linalg import eigh_lo
    except ImportError:
        return np.linalg.eigh(single)
    return eigh_lo(single, signature="f->ff")


def eigenpairs_between(matrix: Array, first: int, last: int) -> tuple[Array, Array]:
    """The K eigenvalues from position `first` to `last` inclusive, ascending, and N x K eigenvectors."""
    from scipy.linalg import eigh

    # LAPACK's routine for a subset is quicker, but fails or finds too few where an eigenvalue is repeated.
    with contextlib.suppress(np.linalg.LinAlgError):
        values, vectors = eigh(matrix, subset_by_index=(first, last))
        if len(values) == last + 1 - first:
            return values, vectors
    values, vectors = np.linalg.eigh(matrix)
    return values[first : last + 1], vectors[:, first : last + 1]


def lanczos(matrix: Array, count: int, tolerance: float = RANK_TOLERANCE) -> tuple[Array, Array] | None:
    """`leading_eigenpairs` by Lanczos iteration, or None where a dense solver is quicker or more reliable.

    `tolerance` bounds the eigenvectors' relative residuals. The eigenvalues' error is about its square.
    """
    if len(matrix) < max(MEDIUM, 10 * count):
        return None
    from scipy.sparse.linalg import ArpackError, eigsh

    start = np.random.default_rng(0).standard_normal(len(matrix)).astype(matrix.dtype)
    if matrix.dtype == np.float32:
        tolerance = max(tolerance, _SINGLE_TOLERANCE)
    try:
        values, vectors = eigsh(matrix, count, which="LA", v0=start, tol=tolerance, maxiter=_RESTARTS)
    except ArpackError:
        return None
    # The iteration can miss copies of a repeated eigenvalue, which measured data never have.
    return (values, vectors) if (np.diff(values) > 1e-9 * np.abs(values).max()).all() else None


def rank(matrix: Array) -> int:
    """The numerical rank of an N x N positive semidefinite matrix."""
    return int(np.count_nonzero(spectrum_power(np.linalg.eigvalsh(matrix), 0)))


def without_diagonal(matrix: NDArray[Entry]) -> NDArray[Entry]:
    """A copy of the N x N matrix with zeros on its diagonal."""
    result = matrix.copy()
    np.fill_diagonal(result, 0)
    return result


def upper_triangle(matrix: Array) -> Array:
    """The N(N-1)/2 entries above the diagonal, row by row: one for each pair of nodes."""
    return matrix[~np.tri(len(matrix), dtype=bool)]


def with_positive_trace(matrix: Array) -> Array:
    """The N x N matrix H or -H, whichever has no negative trace. Covariances cannot tell them apart."""
    return -matrix if np.trace(matrix) < 0 else matrix
