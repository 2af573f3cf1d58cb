"""From a filter to a graph, by either recipe."""

from typing import Literal, get_args

from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.recover.templates import recover_from_templates
from gsp_core.results import GraphEstimate

Method = Literal["auto", "paper"]


def recover_graph(filter: ArrayLike, *, method: Method = "auto") -> GraphEstimate:
    """Recover an adjacency matrix from a filter."""
    checks.choice(method, get_args(Method), "method")
    if method == "paper":
        return recover_from_templates(filter)
    return recover_from_templates(filter, criterion="reweighted", scale="total")
