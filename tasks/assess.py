"""The assess stage: the verdict, the q-values and the stability, from the data and the graphs of halves."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import pyarrow as pa

from graphtide.tasks.common.arrays import pair_table
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import AssessRecord, RelateRecord, ResampleRecord
from graphtide.tasks.common.schemas import COMMUNITIES, EDGES, MEMBERSHIP, SUPPORT
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.relate import relations_of
from graphtide.tasks.resample import estimator_of, graphs_of, load_processes, signed_weights
from graphtide.tasks.stage import Context, Estimate, stage
from gsp_core.evaluate.stability import stability
from gsp_core.evaluate.trust import Relations, Trust, gather_evidence
from gsp_core.evaluate.verdict import judge
from gsp_core.linalg import Array
from gsp_core.methods.checking import checks_for


@stage()
def assess(
    context: Context,
    found: Estimate,
    resampled: Sequence[StageOutput[ResampleRecord]],
    related: StageOutput[RelateRecord],
    resamples: int,
    seed: int,
) -> StageOutput[AssessRecord]:
    """Judge the graph. Only the stability depends on `resamples` and `seed`."""
    earlier = [found.windows, found.identified, found.graph, found.communities, resampled, related]
    return context.cached(
        "assess",
        AssessRecord,
        [earlier, resamples, seed],
        lambda: _compute(found, resampled, relations_of(related.load()), resamples, seed),
    )


def _compute(
    found: Estimate,
    resampled: Sequence[StageOutput[ResampleRecord]],
    relations: Relations,
    resamples: int,
    seed: int,
) -> Product[AssessRecord]:
    nodes, weights = signed_weights(found.graph.load())
    trust = _trust(found, weights, resampled, relations)
    verdict = judge(trust.evidence, found.identified.record.doubts)

    labels = found.communities.frame(COMMUNITIES).set_index("node")["community"].loc[nodes].to_numpy()
    graphs = islice(graphs_of(resampled, "data", len(nodes)), resamples)
    stable = stability(graphs, labels, found.communities.record.resolution, seed)
    support = stable.support if stable else np.zeros_like(weights)
    failed = resamples - (stable.graphs if stable else 0)

    columns = {"weight": np.abs(weights), "sign": np.sign(weights), "q_value": trust.q_values}
    edges = pair_table(nodes, weights != 0, **columns, stability=support)
    if not stable:
        edges = edges.drop_columns("stability").append_column("stability", pa.nulls(len(edges)))
    tables = {
        EDGES: edges,
        SUPPORT: pair_table(nodes, support > 0, share=support),
        MEMBERSHIP: pa.table(
            {"node": nodes, "stability": stable.membership if stable else pa.nulls(len(nodes))}
        ),
    }
    warning = f"Resamples that gave no graph are left out of the stability: {failed} of {resamples}."
    record = AssessRecord(**vars(verdict), resamples=resamples, failed_resamples=failed)
    return Product.of(tables, record, [warning] if failed else [])


def _trust(
    found: Estimate, weights: Array, resampled: Sequence[StageOutput[ResampleRecord]], relations: Relations
) -> Trust:
    estimator = estimator_of(found)
    checks = checks_for(estimator)
    return gather_evidence(
        load_processes(found),
        estimator,
        weights,
        checks,
        halves=list(islice(graphs_of(resampled, "data", len(weights)), checks.halves)),
        null_halves=graphs_of(resampled, "surrogates", len(weights)),
        relations=relations,
    )
