"""An order of the nodes that depends on the data alone.

The joint fit is chaotic: a rounding error can send a start to another local minimum. Working in this order
makes the arithmetic the same however the nodes were labelled.
"""

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array


def canonical_order(matrices: Array) -> NDArray[np.intp]:
    """A permutation that sorts N nodes by their diagonal entries in M x N x N matrices, then by rows.

    Nodes that tie on all of these, as under a symmetry of the data, keep their order.

    >>> canonical_order(np.diag([3.0, 1.0, 2.0])[None]).tolist()
    [1, 2, 0]
    """
    scaled = (matrices / np.abs(matrices).max(axis=(1, 2), keepdims=True).clip(min=1e-300)).round(10)
    keys = np.concatenate([np.einsum("mii->mi", scaled), *np.sort(scaled, axis=2).swapaxes(1, 2)])
    return np.lexsort(keys[::-1])


def reorder(matrices: Array, order: NDArray[np.intp]) -> Array:
    """An N x N matrix or a stack of them, with rows and columns permuted. `order.argsort()` undoes it."""
    return np.ascontiguousarray(matrices.take(order, axis=-1).take(order, axis=-2))
