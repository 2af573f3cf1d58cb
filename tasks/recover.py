"""The recover stage: the graph, from the filter's templates."""

import pyarrow as pa

from graphtide.tasks.common.arrays import filter_of, moments_of, pair_table
from graphtide.tasks.common.choices import model_of, profile_of, stored
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import GRAPH, GRAPH_NODES
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, stage
from gsp_core.errors import ArgumentError
from gsp_core.methods.choice import choose_route
from gsp_core.methods.routes import LeadingTemplates, adjacency


@stage()
def recover(
    context: Context, covariances: StageOutput, identified: StageOutput, settings: MethodSettings
) -> StageOutput:
    return context.cached(
        "recover",
        [covariances, identified, settings],
        lambda: _compute(covariances, identified.load(coded=True), settings),
    )


def _compute(covariances: StageOutput, identified: Product, settings: MethodSettings) -> Product:
    nodes, moments = moments_of(covariances.load(coded=True))
    model, profile = model_of(covariances.facts), profile_of(covariances.facts)
    try:
        route, found = choose_route(filter_of(identified), moments, model, settings.options, profile)
    except ArgumentError as error:
        raise InputError(str(error)) from error
    shift = adjacency(found)
    edges = pair_table(nodes, shift > 0, weight=shift)
    warnings = list(found.warnings)
    if not len(edges):
        warnings.append("No pair of nodes stands out from the rest, so the graph has no edges.")
    parameters = {key: value for key, value in stored(route).items() if key != "name"}
    facts = {
        "route": route.name,
        "links": "similar" if isinstance(route, LeadingTemplates) else "direct",
        **parameters,
        **found.diagnostics(),
        "edges": len(edges),
    }
    return Product.of({GRAPH: edges, GRAPH_NODES: pa.table({"node": nodes})}, facts, warnings)
