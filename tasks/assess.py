"""The stability of edges and of memberships, the q-values and the verdict, from the resampling jobs."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from graphtide.tasks.common.arrays import pair_matrix, pair_table, shift_of
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COMMUNITIES, EDGES, MEMBERSHIP, Q_VALUES, RESAMPLED, SUPPORT
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, Estimate, stage
from gsp_core.evaluate.stability import stability
from gsp_core.linalg import Array


@stage()
def assess(context: Context, found: Estimate, resampled: Sequence[StageOutput], seed: int) -> StageOutput:
    return context.cached(
        "assess",
        [found.graph, found.communities, resampled, seed],
        lambda: _compute(found.graph.load(), found.communities.load(), resampled, seed),
    )


def _compute(graph: Product, communities: Product, jobs: Sequence[StageOutput], seed: int) -> Product:
    """An edge's stability is the share of the resamples with a graph that hold it; null if there are none."""
    nodes, shift = shift_of(graph)
    (verdict,) = (job for job in jobs if job.facts["kind"] == "verdict")
    drawn = sorted((job for job in jobs if job is not verdict), key=lambda job: job.facts["first"])
    labels = communities.frame(COMMUNITIES).set_index("node")["community"].loc[nodes].to_numpy()
    found = stability(_graphs(drawn, nodes), labels, communities.facts["resolution"], seed)

    support = found.support if found else np.zeros_like(shift)
    q_values = pair_matrix(verdict.load().tables[Q_VALUES.name], "q_value", nodes)
    edges = pair_table(nodes, shift > 0, weight=shift, q_value=q_values, stability=support)
    if not found:
        edges = edges.drop_columns("stability").append_column("stability", pa.nulls(len(edges)))
    tables = {
        EDGES: edges,
        SUPPORT: pair_table(nodes, support > 0, share=support),
        MEMBERSHIP: pa.table(
            {"node": nodes, "stability": found.membership if found else pa.nulls(len(nodes))}
        ),
    }
    resamples, failed = (
        sum(job.facts["count"] for job in drawn),
        sum(len(job.facts["failed"]) for job in drawn),
    )
    warning = f"Resamples that gave no graph are left out of the stability: {failed} of {resamples}."
    facts = {**verdict.facts["reliability"], "resamples": resamples, "failed_resamples": failed}
    return Product.of(tables, facts, [warning] if failed else [])


def _graphs(drawn: Sequence[StageOutput], nodes: Sequence[str]) -> Iterator[Array]:
    for job in drawn:
        rows = job.load().tables[RESAMPLED.name]
        facts, indices = job.facts, rows["resample"].to_numpy()
        for index in range(facts["first"], facts["first"] + facts["count"]):
            if index not in facts["failed"]:
                start, end = indices.searchsorted([index, index + 1])
                yield pair_matrix(rows[start:end], "weight", nodes)
