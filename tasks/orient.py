"""The orient stage: which node of each edge moves first, where one steadily does."""

import numpy as np
import pandas as pd

from graphtide.tasks.common.arrays import processes_of, samples_of
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import GraphRecord, OrientRecord, WindowRecord
from graphtide.tasks.common.schemas import GRAPH, LEADS
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, stage
from gsp_core.evaluate.leads import find_leads
from gsp_core.linalg import Array
from gsp_core.prepare.delays import LONGEST_LAG

# Similar nodes were chosen for moving at once, so longer lags would only cost time and power.
_LONGEST_LAG_OF_SIMILAR = 12


@stage()
def orient(
    context: Context, windows: StageOutput[WindowRecord], graph: StageOutput[GraphRecord]
) -> StageOutput[OrientRecord]:
    return context.cached("orient", OrientRecord, [windows, graph], lambda: _compute(windows.load(), graph))


def _compute(windows: Product[WindowRecord], graph: StageOutput[GraphRecord]) -> Product[OrientRecord]:
    edges = graph.frame(GRAPH)
    nodes, values = _in_time_order(windows)
    first, second = (pd.Index(nodes).get_indexer(edges[end]) for end in ("source", "target"))
    longest = LONGEST_LAG if graph.record.links == "direct" else _LONGEST_LAG_OF_SIMILAR
    found = find_leads(values, first, second, edges["sign"].to_numpy(), longest)
    leads = edges.assign(
        leader=np.where(found.direction > 0, edges["source"], edges["target"]), lag=found.lag
    )
    leads = leads[found.direction != 0]
    return Product.of({LEADS: leads}, OrientRecord(arrows=len(leads)))


def _in_time_order(windows: Product[WindowRecord]) -> tuple[list[str], Array]:
    """The nodes, and their outputs with a row for each step."""
    nodes, processes = processes_of(windows)
    outputs = [process.outputs for process in processes.values()]
    profile = windows.record.profile
    if len(outputs) == 1 or profile.overlap > 1:
        return nodes, outputs[0]
    if not profile.measured:
        # Each process of a `signals` table is a time series of its own.
        return nodes, np.concatenate([values - values.mean(axis=0) for values in outputs])
    # The processes share out the time, and each sample is named after its own.
    names = samples_of(windows)["sample"].to_numpy()
    return nodes, np.concatenate(outputs)[names.argsort(kind="stable")]
