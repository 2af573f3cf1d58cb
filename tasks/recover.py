"""The recover stage: the graph, from the filter's templates."""

import numpy as np
import pyarrow as pa

from graphtide.tasks.common.arrays import filter_of, moments_of, pair_table
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import CovarianceRecord, FilterRecord, GraphRecord
from graphtide.tasks.common.schemas import GRAPH, GRAPH_NODES
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, stage
from gsp_core.errors import ArgumentError
from gsp_core.methods.choice import choose_route, kind_of_links
from gsp_core.methods.routes import signed_adjacency


@stage()
def recover(
    context: Context,
    covariances: StageOutput[CovarianceRecord],
    identified: StageOutput[FilterRecord],
    settings: MethodSettings,
) -> StageOutput[GraphRecord]:
    return context.cached(
        "recover",
        GraphRecord,
        [covariances, identified, settings],
        lambda: _compute(covariances, identified.load(coded=True), settings),
    )


def _compute(
    covariances: StageOutput[CovarianceRecord], identified: Product[FilterRecord], settings: MethodSettings
) -> Product[GraphRecord]:
    nodes, moments = moments_of(covariances.load(coded=True))
    model, profile = covariances.record.model, covariances.record.profile
    try:
        route, found = choose_route(filter_of(identified), moments, model, settings.options, profile)
    except ArgumentError as error:
        raise InputError(str(error)) from error
    signed = signed_adjacency(found)
    edges = pair_table(nodes, signed != 0, weight=np.abs(signed), sign=np.sign(signed).astype(int))
    warnings = list(found.warnings)
    if not len(edges):
        warnings.append("No pair of nodes stands out from the rest, so the graph has no edges.")
    links = kind_of_links(model, route, settings.options, profile)
    record = GraphRecord(route=route, links=links, diagnostics=found.diagnostics(), edges=len(edges))
    return Product.of({GRAPH: edges, GRAPH_NODES: pa.table({"node": nodes})}, record, warnings)
