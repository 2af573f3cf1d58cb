"""The graph, from the filter's templates.

The routes differ in how they choose the graph's eigenvalues:

paper: free, by the printed l1 problem.
fit: through a polynomial of low degree, fitted together with a sparse graph.
direct: through the monotone map of the filter's eigenvalues under which edges stand out most.
leading: through a rising map that is flat over all but the leading templates.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

import gsp_core
from graphtide.tasks.common.arrays import filter_of, moments_of, pair_table
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import GRAPH, GRAPH_NODES
from gsp_core.linalg import Array
from gsp_core.methods.evidence import fitted_graph
from gsp_core.prepare.moments import Moments
from gsp_core.prepare.recipe import FULL, Recipe
from gsp_core.recover import tied

Facts = dict[str, Any]

# Weights below this share of the heaviest are a solver's rounding.
_NEGLIGIBLE = 1e-6


def recover(
    covariances: Product, identified: Product, settings: MethodSettings, recipe: Recipe = FULL
) -> Product:
    """Recover the graph. Its facts name the route, and are enough to take it again on a resample."""
    nodes, moments = moments_of(covariances)
    filter, reading = filter_of(identified), covariances.facts

    def take(route: str, **options: Any) -> tuple[Array, Facts]:
        return estimate_graph(filter, moments, {"route": route, **options}, settings.seed, recipe)

    if settings.method == "paper":
        shift, facts = take("paper")
    elif not recipe.tied:
        shift, facts = take("fit", likelihood=False)
    elif reading["measured"] or reading["model"] == "factor":
        found = tied.contrast(filter)
        if found.is_clear or found.lacks_triangles or not recipe.leading:
            shift, facts = take("direct")
        else:
            shift, facts = take("leading", templates=tied.leading_rank(len(nodes), reading["breadth"]))
    else:
        shift, facts = take("fit", likelihood=reading["model"] == "covariances")
        rising, falling = tied.contrast(filter), tied.contrast(filter, falling=True)
        if max(rising, falling, key=lambda found: found.peak).is_simpler_than(shift):
            shift, facts = take("direct", falling=falling.peak > rising.peak)
    edges = pair_table(nodes, shift > 0, weight=shift)
    warnings = list(facts.get("warnings", ()))
    if not len(edges):
        warnings.append("No pair of nodes stands out from the rest, so the graph has no edges.")
    tables = {GRAPH: edges, GRAPH_NODES: pa.table({"node": nodes})}
    return Product.of(tables, {**facts, "edges": len(edges)}, warnings)


def estimate_graph(
    filter: Array, moments: Moments, way: Mapping[str, Any], seed: int, recipe: Recipe = FULL
) -> tuple[Array, Facts]:
    """The adjacency matrix by the route that `way` names, and `way` with that route's diagnostics."""
    facts: Facts = {"solver": "tied", "converged": True, "stop_reason": "closed form"}
    if way["route"] == "leading":
        shift, facts["threshold"] = tied.leading_graph(filter, way["templates"], recipe)
    elif way["route"] == "direct":
        found = tied.contrast(filter, falling=way.get("falling", False))
        shift, facts["exponent"] = tied.direct_graph(found), found.exponent
    else:
        if way["route"] == "fit":
            estimate = fitted_graph(filter, moments if way["likelihood"] else None, seed)
        else:
            estimate = gsp_core.recover_graph(filter, method="paper")
        shift, facts = estimate.shift, estimate.diagnostics()
    return np.where(shift > _NEGLIGIBLE * shift.max(), shift, 0.0), {**way, **facts}
