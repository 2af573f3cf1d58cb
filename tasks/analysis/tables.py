"""The tables that the analysis stages hand to each other."""

import pyarrow as pa

from tasks.product import TableSpec

_TEXT, _REAL = pa.string(), pa.float64()


def _table(name: str, **columns: pa.DataType) -> TableSpec:
    return TableSpec(name, pa.schema(columns.items()))


# Matrices are whole and in row order, with nodes and processes sorted as text.
# `cross` is the covariance of the output at `source` with the input at `target`.
COVARIANCES = _table(
    "covariances", process=_TEXT, source=_TEXT, target=_TEXT, input=_REAL, output=_REAL, cross=_REAL
)
FILTER = _table("filter", source=_TEXT, target=_TEXT, value=_REAL)
# The recovered graph, with source < target and weight > 0, and all its nodes, isolated ones too.
GRAPH = _table("graph", source=_TEXT, target=_TEXT, weight=_REAL)
GRAPH_NODES = _table("graph_nodes", node=_TEXT)
# The share of resamples that hold each pair seen in any of them.
SUPPORT = _table("support", source=_TEXT, target=_TEXT, share=_REAL)
# How firmly a node sits in its community, from 0 to 1; null without resamples.
MEMBERSHIP = _table("membership", node=_TEXT, stability=_REAL)
# The graphs of one job's resamples.
RESAMPLED = _table("resampled", resample=pa.int64(), source=_TEXT, target=_TEXT, weight=_REAL)
