"""From a filter to a graph, by either recipe."""

from dataclasses import replace
from typing import Literal, get_args

from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.prepare.order import canonical_order, reorder
from gsp_core.recover.joint.fit import fit_graph
from gsp_core.recover.templates import recover_from_templates
from gsp_core.results import GraphEstimate

Method = Literal["auto", "paper"]


def recover_graph(filter: ArrayLike, *, method: Method = "auto", seed: int = 0) -> GraphEstimate:
    """Recover an adjacency matrix from a filter. With covariances at hand, `infer_graph` does better.

    Args:
        filter: H, N x N and symmetric.
        method: "auto" looks for a sparse graph of which H is a simple function, and leaves the eigenvalues
            free if there is none. The heaviest edge is 1. "paper" is
            `recover_from_templates` with its defaults.
        seed: Seeds the random starts of "auto".

    >>> from gsp_core import synthetic
    >>> club = synthetic.karate_club()
    >>> found = recover_graph(synthetic.polynomial_filter(club, [0.5, 0.1, 0.9]))
    >>> synthetic.recovery_error(found.shift, club) < 1e-9, [round(h, 6) for h in found.coefficients]
    (True, [0.5, 0.1, 0.9])
    """
    matrix = checks.symmetric_matrix(filter, "filter")
    checks.choice(method, get_args(Method), "method")
    generator = checks.generator(seed)
    if method == "paper":
        return recover_from_templates(matrix)
    order = canonical_order(matrix[None])
    found, _ = fit_graph(reorder(matrix, order), generator)
    return replace(found, shift=reorder(found.shift, order.argsort()))
