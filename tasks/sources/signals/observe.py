"""The outputs of signals, for the check stage."""

import numpy as np
import pandas as pd

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import SIGNALS
from graphtide.tasks.common.words import natural
from graphtide.tasks.findings.observations import Mask, Observations, Positions, Tables, encode, spread_out
from graphtide.tasks.sources.signals.ingest import sample_dates
from graphtide.tasks.sources.signals.sides import levelled
from gsp_core.linalg import Array


def observe(assembled: Product[DataRecord]) -> Observations:
    """A sample of each process is a row. Rows are in order of their dates, or else process by process."""
    signals = assembled.tables[SIGNALS.name]
    (process, processes), (sample, names), (columns, nodes) = (
        encode(signals[column]) for column in ("process", "sample", "node")
    )
    order = np.array(sorted(range(len(names)), key=lambda at: natural(names[at])))
    sample, names = np.argsort(order)[sample], names[order]
    days = sample_dates(pd.Series(names))
    keys = process * len(names) + sample if days is None else sample * len(processes) + process
    _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
    process, sample = process[first], sample[first]
    if days is not None:
        samples = pd.DatetimeIndex(days)[sample]
    elif len(processes) > 1:
        samples = names[sample] + " of process " + processes[process]
    else:
        samples = names[sample]
    values = spread_out(signals["output"], (rows, columns), (len(first), len(nodes)))

    def rebuild(_: Array, kept_samples: Mask, kept_nodes: Mask, breaks: Positions) -> Tables:
        is_kept = kept_samples[rows] & kept_nodes[columns]
        kept = signals.filter(is_kept)
        return {SIGNALS: levelled(kept, breaks.searchsorted(rows[is_kept], "right")) if len(breaks) else kept}

    return Observations("measurements", values, samples, list(nodes), rebuild, processes=process)
