"""The relate stage: test whether the two nodes of each edge are related beyond a common factor."""

import pyarrow as pa

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import RelateRecord
from graphtide.tasks.common.schemas import declare
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.resample import estimator_of, load_processes, signed_weights
from graphtide.tasks.stage import Context, Estimate, stage
from gsp_core.evaluate.trust import Relations, find_relations
from gsp_core.methods.checking import checks_for

# A row for each edge, in the order of the upper triangle of the adjacency matrix.
_RELATIONS = declare("relations", q_value=pa.float64())


@stage()
def relate(context: Context, found: Estimate) -> StageOutput[RelateRecord]:
    """These tests need no halves, so they can run beside the resamples."""
    depends_on = [found.windows, estimator_of(found), found.graph]
    return context.cached("relate", RelateRecord, depends_on, lambda: _compute(found))


def relations_of(related: Product[RelateRecord]) -> Relations:
    """The stage's result, as `gather_evidence` takes it."""
    return Relations(q_values=related.tables[_RELATIONS.name]["q_value"].to_numpy(), **vars(related.record))


def _compute(found: Estimate) -> Product[RelateRecord]:
    estimator = estimator_of(found)
    relations = find_relations(
        load_processes(found),
        estimator,
        signed_weights(found.graph.load())[1],
        checks_for(estimator),
        overlap=found.windows.record.profile.overlap,
    )
    record = RelateRecord(
        effective_samples=relations.effective_samples, tested=relations.tested, pairs=relations.pairs
    )
    return Product.of({_RELATIONS: pa.table({"q_value": relations.q_values})}, record)
