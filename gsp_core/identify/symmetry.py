"""Order and scale the columns of a matrix so that it becomes symmetric."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array

_TOLERANCE = 1e-7
# A graph with many symmetries has very many arrangements. The likeliest come first.
_MOST_ARRANGEMENTS = 16


@dataclass(frozen=True)
class Arrangement:
    """A symmetric N x N matrix, and the number of its connected components, whose scales are free."""

    matrix: Array
    components: int


@dataclass(frozen=True)
class _Partial:
    """Columns placed so far. The two tables are indexed by node and column.

    Attributes:
        placed: (node, column, scale) for each.
        allowed: Whether the column can still go to the node.
        scales: The scale that it would need there, or NaN if any would do.
        components: Placements whose scale was free.
    """

    placed: tuple[tuple[int, int, float], ...]
    allowed: NDArray[np.bool_]
    scales: Array
    components: int


def arrange_symmetric(columns: Array) -> list[Arrangement]:
    """Up to 16 orders and scales of the N x N matrix's columns that make it symmetric, depth first.

    Placing column a at node i with scale s requires, of column b at node j with scale t, that
    s D[j, a] = t D[i, b]. After two placements that leaves one choice per node, unless D has zeros.

    >>> found = arrange_symmetric(np.array([[2.0, 3, 0], [4, 1, 1], [2, 0, 4]]))[0].matrix
    >>> (3 * found / found[0, 0]).round(9).tolist()
    [[3.0, 1.0, 0.0], [1.0, 2.0, 1.0], [0.0, 1.0, 4.0]]
    """
    nodes = len(columns)
    columns = columns / np.abs(columns).max(axis=0)
    columns[np.abs(columns) < _TOLERANCE / 100] = 0
    present = columns != 0
    allowed = np.equal.outer(present.sum(axis=1), present.sum(axis=0))
    stack = [_Partial((), allowed, np.full((nodes, nodes), np.nan), 0)]
    found: list[Arrangement] = []
    # A matrix without zeros takes N^2 visits. The limit ends the search on highly symmetric graphs.
    for _ in range(20 * nodes**2):
        if not stack or len(found) == _MOST_ARRANGEMENTS:
            break
        partial = stack.pop()
        if len(partial.placed) == nodes:
            _, order, scales = zip(*sorted(partial.placed), strict=True)
            found.append(Arrangement(columns[:, order] * scales, partial.components))
        else:
            stack += _extensions(columns, partial)
    return found


def _extensions(columns: Array, partial: _Partial) -> list[_Partial]:
    """Each way to place the most constrained node, with the largest diagonal entry last."""
    choices = partial.allowed.sum(axis=1).astype(float)
    choices[[node for node, _, _ in partial.placed]] = np.inf
    if choices.min() == 0:
        return []
    # Nodes that are linked to those placed go first, since their scale is known.
    unlinked = (np.isnan(partial.scales) & partial.allowed).any(axis=1)
    node = int((choices + len(columns) * unlinked).argmin())
    options = sorted(np.flatnonzero(partial.allowed[node]), key=lambda column: abs(columns[node, column]))
    return [_place(columns, partial, node, int(column)) for column in options]


def _place(columns: Array, partial: _Partial, node: int, column: int) -> _Partial:
    free = bool(np.isnan(partial.scales[node, column]))
    scale = 1.0 if free else float(partial.scales[node, column])
    below, across = scale * columns[:, [column]], columns[[node], :]
    known = ~np.isnan(partial.scales)
    mismatch = np.abs(below - partial.scales * across) > _TOLERANCE**0.5 * np.abs(below) + _TOLERANCE * abs(
        scale
    )
    allowed = partial.allowed & np.where(known, ~mismatch, (below == 0) == (across == 0))
    allowed[node], allowed[:, column] = False, False
    implied = np.divide(below, across, out=np.full_like(columns, np.nan), where=(below != 0) & (across != 0))
    scales = np.where(known, partial.scales, implied)
    return _Partial((*partial.placed, (node, column, scale)), allowed, scales, partial.components + free)
