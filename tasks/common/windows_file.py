"""A run's windows.parquet, which has a row for each process, sample and node, in that order."""

from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.common.arrays import samples_of, window_values
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import WindowRecord
from graphtide.tasks.common.schemas import WINDOWS
from gsp_core.prepare.moments import Process

_NAMES = ["process", "sample", "block", "node"]
_ROWS_IN_GROUP = 1_000_000


def write_windows(windows: Product[WindowRecord], file: BinaryIO) -> None:
    """Write the window stage's product a row group at a time, since with names it is far larger."""
    nodes, values = window_values(windows)
    samples = samples_of(windows)
    coded = pa.dictionary(pa.int32(), pa.string())
    schema = pa.schema(one.with_type(coded) if one.name in _NAMES else one for one in WINDOWS.schema)
    size = max(1, _ROWS_IN_GROUP // len(nodes))
    # Without the Arrow schema in the file, the coded names are read as plain text.
    with pq.ParquetWriter(file, schema, store_schema=False, use_dictionary=_NAMES) as writer:
        for first in range(0, len(samples), size):
            group = samples[first : first + size]
            of_sample, of_node = np.indices((len(group), len(nodes)), dtype=np.int32).reshape(2, -1)
            columns = [
                *(pa.array(group[name].tolist()).dictionary_encode().take(of_sample) for name in _NAMES[:3]),
                pa.DictionaryArray.from_arrays(of_node, nodes),
                *(values[group["row"].to_numpy() - back].ravel() for back in (1, 0)),
            ]
            writer.write_table(pa.table(columns, schema=schema))


def read_windows(file: BinaryIO) -> tuple[list[str], dict[str, Process]]:
    """The nodes and the processes of a published run."""
    table = pq.ParquetFile(file, read_dictionary=_NAMES).read(["process", "block", "node", "input", "output"])
    nodes = table["node"].unique().to_pylist()
    samples = table.select(["process", "block"]).take(np.arange(0, len(table), len(nodes)))
    processes, blocks = (pd.Series(samples[name].to_pylist()) for name in ("process", "block"))
    numbers = pd.factorize(blocks, sort=True)[0]
    inputs, outputs = (table[column].to_numpy().reshape(-1, len(nodes)) for column in ("input", "output"))
    return nodes, {
        str(name): Process(inputs[rows], outputs[rows], numbers[rows])
        for name, rows in sorted(processes.groupby(processes).indices.items())
    }
