"""The stability of edges and of memberships, and the verdict, from the resampling jobs."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa

from graphtide.tasks.common.arrays import pair_matrix, pair_table, shift_of
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COMMUNITIES, EDGES, MEMBERSHIP, RESAMPLED, SUPPORT
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, Estimate, stage
from gsp_core.evaluate.communities import louvain, stays_together
from gsp_core.evaluate.verdict import judge
from gsp_core.linalg import Array

# Louvain is the slow part of a resample, and this many partitions tell a firm member from a loose one.
_PARTITIONS = 20


@stage()
def assess(context: Context, found: Estimate, resampled: Sequence[StageOutput], seed: int) -> StageOutput:
    earlier = found.identified, found.graph, found.communities

    def compute() -> Product:
        identified, graph, communities = (output.load() for output in earlier)
        return _compute(identified, graph, communities, [job.load() for job in resampled], seed)

    return context.cached("assess", [earlier, resampled, seed], compute)


def _compute(
    identified: Product, graph: Product, communities: Product, resampled: Sequence[Product], seed: int
) -> Product:
    """An edge's stability is the share of resamples that hold it. Without resamples it is null."""
    nodes, shift = shift_of(graph)
    jobs = sorted(resampled, key=lambda job: (job.facts["kind"], job.facts["first"]))
    drawn = [job for job in jobs if job.facts["kind"] == "resample"]
    resamples = sum(job.facts["count"] for job in drawn)
    edges = pair_table(nodes, shift > 0, weight=shift)
    share = np.zeros_like(shift)
    if resamples:
        share = sum((other > 0 for other in _graphs(drawn, nodes)), share) / resamples
        edges = pair_table(nodes, shift > 0, weight=shift, stability=share)
        labels = communities.frame(COMMUNITIES).set_index("node")["community"].loc[nodes].to_numpy()
        held = [
            stays_together(labels, louvain(other, communities.facts["resolution"], seed, restarts=1))
            for other in islice(_graphs(drawn, nodes), _PARTITIONS)
        ]
        firmness = pa.array(np.mean(held, axis=0))
    else:
        edges = edges.append_column("stability", pa.nulls(len(edges), pa.float64()))
        firmness = pa.nulls(len(nodes), pa.float64())

    def agreements(kind: str) -> list[float]:
        return [value for job in jobs if job.facts["kind"] == kind for value in job.facts["agreements"]]

    facts = judge(
        agreements("halves"),
        agreements("null"),
        nodes=len(nodes),
        edges=len(edges),
        samples=identified.facts["effective_samples"],
        doubts=identified.facts["doubts"],
    )
    tables = {
        EDGES: edges,
        SUPPORT: pair_table(nodes, share > 0, share=share),
        MEMBERSHIP: pa.table({"node": nodes, "stability": firmness}),
    }
    return Product.of(tables, {**facts, "resamples": resamples})


def _graphs(drawn: Sequence[Product], nodes: Sequence[str]) -> Iterator[Array]:
    for job in drawn:
        rows = job.frame(RESAMPLED)
        for index in range(job.facts["first"], job.facts["first"] + job.facts["count"]):
            yield pair_matrix(rows[rows["resample"] == index], "weight", nodes)
