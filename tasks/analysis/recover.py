"""The graph, from the filter's templates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

import gsp_core
from gsp_core.empirical import tied
from gsp_core.empirical.recipe import FULL, Recipe
from gsp_core.linalg import Array
from tasks.analysis.arrays import filter_of, moments_of, pair_table
from tasks.analysis.settings import MethodSettings
from tasks.analysis.tables import GRAPH, GRAPH_NODES
from tasks.product import Product

# Weights below this share of the heaviest are a solver's rounding.
_NEGLIGIBLE = 1e-6


def recover(
    covariances: Product, identified: Product, settings: MethodSettings, recipe: Recipe = FULL
) -> Product:
    """Recover the graph. The fact `route` names how its eigenvalues were chosen."""
    nodes, _ = moments_of(covariances)
    filter = filter_of(identified)
    route = "paper" if settings.method == "paper" else _choose_route(filter, covariances.facts, recipe)
    templates = (
        tied.leading_rank(len(nodes), covariances.facts["breadth"]) if route == "leading" else len(nodes)
    )
    shift, facts = estimate_graph(filter, route, templates, recipe)
    edges = pair_table(nodes, shift > 0, weight=shift)
    warnings = list(facts.get("warnings", ()))
    if not len(edges):
        warnings.append("No pair of nodes stands out from the rest, so the graph has no edges.")
    tables = {GRAPH: edges, GRAPH_NODES: pa.table({"node": nodes})}
    return Product.of(
        tables, {**facts, "route": route, "templates": templates, "edges": len(edges)}, warnings
    )


def _choose_route(filter: Array, reading: Mapping[str, Any], recipe: Recipe) -> str:
    if not (reading["measured"] or reading["model"] == "factor") or not recipe.tied:
        return "free"
    found = tied.contrast(filter)
    return "direct" if found.is_clear or found.lacks_triangles or not recipe.leading else "leading"


def estimate_graph(
    filter: Array, route: str, templates: int, recipe: Recipe = FULL
) -> tuple[Array, dict[str, Any]]:
    """The adjacency matrix by one route, and that route's diagnostics."""
    facts: dict[str, Any] = {"solver": "tied", "converged": True, "stop_reason": "closed form"}
    if route == "leading":
        shift, facts["threshold"] = tied.leading_graph(filter, templates, recipe)
    elif route == "direct":
        found = tied.contrast(filter)
        shift = tied.direct_graph(found)
        facts["exponent"] = found.exponent
    else:
        estimate = gsp_core.recover_graph(filter, method="paper" if route == "paper" else "auto")
        shift, facts = estimate.shift, estimate.diagnostics()
    return np.where(shift > _NEGLIGIBLE * shift.max(), shift, 0.0), facts
