"""Between the stages' tables and the arrays that the mathematics takes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from graphtide.tasks.common.product import Product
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


def processes_of(windows: Product) -> tuple[list[str], dict[str, Process]]:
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


def samples_of(windows: Product) -> pd.DataFrame:
    """The process, sample and block of each sample, in the order of `processes_of`."""
    return windows.frame(SAMPLES)


def window_values(windows: Product) -> tuple[list[str], Array]:
    """The nodes, and the matrix into which the samples' `row` points."""
    nodes = windows.tables[WINDOW_NODES.name]["node"].to_pylist()
    return nodes, windows.tables[WINDOW_VALUES.name]["value"].to_numpy().reshape(-1, len(nodes))


def moments_of(covariances: Product) -> tuple[list[str], Moments]:
    table = covariances.tables[COVARIANCES.name]
    nodes = pc.unique(table["target"]).to_pylist()
    inputs, outputs, cross = (
        table[column].to_numpy().reshape(-1, len(nodes), len(nodes))
        for column in ("input", "output", "cross")
    )
    samples, effective = (
        np.array([count for _, count in sorted(covariances.facts[key].items())], dtype=float)
        for key in ("samples", "effective_samples")
    )
    return nodes, Moments(inputs, outputs, cross, samples, effective)


def filter_of(identified: Product) -> Array:
    values = identified.tables[FILTER.name]["value"].to_numpy()
    return values.reshape(round(len(values) ** 0.5), -1)


def shift_of(graph: Product) -> tuple[list[str], Array]:
    """The sorted nodes, and the adjacency matrix in that order."""
    nodes = sorted(graph.tables[GRAPH_NODES.name]["node"].to_pylist())
    return nodes, pair_matrix(graph.frame(GRAPH), "weight", nodes)


def pair_matrix(pairs: pd.DataFrame, column: str, nodes: Sequence[str]) -> Array:
    index, matrix = pd.Index(nodes), np.zeros((len(nodes), len(nodes)))
    matrix[index.get_indexer(pairs["source"]), index.get_indexer(pairs["target"])] = pairs[column]
    return matrix + matrix.T


def pair_table(nodes: Sequence[str], present: np.ndarray, **matrices: Array) -> pa.Table:
    """A row for each pair that is present, with source < target."""
    rows, columns = np.nonzero(np.triu(present, 1))
    return _entries(nodes, rows, columns, matrices)


def matrix_table(nodes: Sequence[str], **matrices: Array) -> pa.Table:
    """A row for each entry, in row order."""
    rows, columns = np.indices((len(nodes), len(nodes))).reshape(2, -1)
    return _entries(nodes, rows, columns, matrices)


def _entries(
    nodes: Sequence[str], rows: np.ndarray, columns: np.ndarray, matrices: dict[str, Array]
) -> pa.Table:
    names = pa.array(nodes, pa.string())
    values = {name: matrix[rows, columns] for name, matrix in matrices.items()}
    return pa.table({"source": names.take(rows), "target": names.take(columns), **values})
