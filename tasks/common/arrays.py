"""Between the stages' tables and the arrays that the mathematics takes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import CovarianceRecord, FilterRecord, GraphRecord, WindowRecord
from graphtide.tasks.common.schemas import (
    COVARIANCES,
    FILTER,
    GRAPH,
    GRAPH_NODES,
    SAMPLES,
    WINDOW_NODES,
    WINDOW_VALUES,
)
from gsp_core.linalg import Array
from gsp_core.prepare.moments import Moments, Process


def processes_of(windows: Product[WindowRecord]) -> tuple[list[str], dict[str, Process]]:
    """The nodes and the processes. Their arrays may be read-only views of the product."""
    nodes, values = window_values(windows)
    samples = samples_of(windows)
    blocks = pd.factorize(samples["block"], sort=True)[0]
    processes = {}
    for name, own in sorted(samples.groupby("process").indices.items()):
        rows = samples["row"].to_numpy()[own]
        if rows[-1] - rows[0] == len(rows) - 1:
            inputs, outputs = values[rows[0] - 1 : rows[-1]], values[rows[0] : rows[-1] + 1]
        else:
            inputs, outputs = values[rows - 1], values[rows]
        processes[str(name)] = Process(inputs, outputs, blocks[own])
    return nodes, processes


def samples_of(windows: Product[WindowRecord]) -> pd.DataFrame:
    """The process, sample and block of each sample, in the order of `processes_of`."""
    return windows.frame(SAMPLES)


def window_values(windows: Product[WindowRecord]) -> tuple[list[str], Array]:
    """The nodes, and the matrix into which the samples' `row` points."""
    nodes = windows.tables[WINDOW_NODES.name]["node"].to_pylist()
    return nodes, windows.tables[WINDOW_VALUES.name]["value"].to_numpy().reshape(-1, len(nodes))


def moments_of(covariances: Product[CovarianceRecord]) -> tuple[list[str], Moments]:
    table = covariances.tables[COVARIANCES.name]
    nodes = pc.unique(table["target"]).to_pylist()
    inputs, outputs, cross = (
        table[column].to_numpy().reshape(-1, len(nodes), len(nodes))
        for column in ("input", "output", "cross")
    )
    samples, effective = (
        np.array([counts[process] for process in sorted(counts)], dtype=float)
        for counts in (covariances.record.samples, covariances.record.effective_samples)
    )
    return nodes, Moments(inputs, outputs, cross, samples, effective)


def filter_of(identified: Product[FilterRecord]) -> Array:
    values = identified.tables[FILTER.name]["value"].to_numpy()
    return values.reshape(round(len(values) ** 0.5), -1)


def shift_of(graph: Product[GraphRecord]) -> tuple[list[str], Array]:
    """The sorted nodes, and the adjacency matrix in that order."""
    nodes = sorted(graph.tables[GRAPH_NODES.name]["node"].to_pylist())
    return nodes, pair_matrix(graph.tables[GRAPH.name], "weight", nodes)


def signs_of(graph: Product[GraphRecord]) -> Array:
    """N x N in the order of `shift_of`: -1 for a negative link, and 1 for every other pair."""
    nodes = sorted(graph.tables[GRAPH_NODES.name]["node"].to_pylist())
    return np.where(pair_matrix(graph.tables[GRAPH.name], "sign", nodes) < 0, -1.0, 1.0)


def pair_matrix(pairs: pa.Table, column: str, nodes: Sequence[str]) -> Array:
    names, matrix = pa.array(nodes, pa.string()), np.zeros((len(nodes), len(nodes)))
    rows, columns = (pc.index_in(pairs[end], names).to_numpy() for end in ("source", "target"))
    matrix[rows, columns] = pairs[column].to_numpy()
    return matrix + matrix.T


def pair_table(nodes: Sequence[str], present: np.ndarray, **matrices: Array) -> pa.Table:
    """A row for each pair that is present, with source < target."""
    rows, columns = np.nonzero(np.triu(present, 1))
    names = pa.array(nodes, pa.string())
    values = {name: matrix[rows, columns] for name, matrix in matrices.items()}
    return pa.table({"source": names.take(rows), "target": names.take(columns), **values})


def matrix_table(nodes: Sequence[str], **matrices: Array) -> pa.Table:
    """A row for each entry, in row order. Stacks of matrices share one copy of the names."""
    names = pa.array(nodes, pa.string())
    ends = [names.take(end) for end in np.indices((len(nodes), len(nodes)), dtype=np.int32).reshape(2, -1)]
    count = next(iter(matrices.values())).size // len(nodes) ** 2
    source, target = (pa.chunked_array([end] * count) for end in ends)
    values = {name: matrix.ravel() for name, matrix in matrices.items()}
    return pa.table({"source": source, "target": target, **values})
