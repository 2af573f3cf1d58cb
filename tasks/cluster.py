"""The cluster stage: the graph's communities."""

import pyarrow as pa

from graphtide.tasks.common.arrays import shift_of
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import ClusterRecord, GraphRecord
from graphtide.tasks.common.schemas import COMMUNITIES
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, stage
from gsp_core.evaluate.communities import louvain, modularity
from gsp_core.methods.choice import choose_resolution


@stage()
def cluster(
    context: Context, graph: StageOutput[GraphRecord], settings: MethodSettings
) -> StageOutput[ClusterRecord]:
    return context.cached(
        "cluster", ClusterRecord, [graph, settings], lambda: _compute(graph.load(), settings)
    )


def _compute(graph: Product[GraphRecord], settings: MethodSettings) -> Product[ClusterRecord]:
    nodes, shift = shift_of(graph)
    resolution = choose_resolution(shift, graph.record.route, settings.options)
    labels = louvain(shift, resolution, settings.seed)
    record = ClusterRecord(
        communities=int(labels.max()) + 1, modularity=modularity(shift, labels), resolution=resolution
    )
    return Product.of({COMMUNITIES: pa.table({"node": nodes, "community": labels})}, record)
