"""The cluster stage: the graph's communities."""

import pyarrow as pa

from graphtide.tasks.common.arrays import shift_of
from graphtide.tasks.common.choices import route_of
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COMMUNITIES
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, stage
from gsp_core.evaluate.communities import louvain, modularity
from gsp_core.methods.choice import choose_resolution


@stage()
def cluster(context: Context, graph: StageOutput, settings: MethodSettings) -> StageOutput:
    return context.cached("cluster", [graph, settings], lambda: _compute(graph.load(), settings))


def _compute(graph: Product, settings: MethodSettings) -> Product:
    nodes, shift = shift_of(graph)
    resolution = choose_resolution(shift, route_of(graph.facts), settings.options)
    labels = louvain(shift, resolution, settings.seed)
    facts = {
        "communities": int(labels.max()) + 1,
        "modularity": modularity(shift, labels),
        "resolution": resolution,
    }
    return Product.of({COMMUNITIES: pa.table({"node": nodes, "community": labels})}, facts)
