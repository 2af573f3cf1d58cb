"""Between the stages' tables and the arrays that the mathematics takes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COVARIANCES, FILTER, GRAPH, GRAPH_NODES, WINDOWS
from gsp_core.linalg import Array
from gsp_core.prepare.moments import Moments, Process


def read_windows(table: pa.Table) -> tuple[list[str], dict[str, Process]]:
    """The nodes and processes of a windows table, whose rows run by process, then sample, then node."""
    nodes = pc.unique(table["node"]).to_pylist()
    samples = table.select(["process", "block"]).take(np.arange(0, len(table), len(nodes))).to_pandas()
    blocks = pd.factorize(samples["block"], sort=True)[0]
    inputs, outputs = (table[column].to_numpy().reshape(-1, len(nodes)) for column in ("input", "output"))
    return nodes, {
        str(name): Process(inputs[rows], outputs[rows], blocks[rows])
        for name, rows in sorted(samples.groupby("process").indices.items())
    }


def processes_of(windows: Product) -> tuple[list[str], dict[str, Process]]:
    return read_windows(windows.tables[WINDOWS.name])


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
