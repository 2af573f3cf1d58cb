"""The tables that the analysis stages hand to each other."""

import pyarrow as pa

from graphtide.tasks.common.schemas import REAL, TEXT, declare

# Matrices are whole and in row order, with nodes and processes sorted as text.
# `cross` is the covariance of the output at `source` with the input at `target`.
COVARIANCES = declare(
    "covariances", process=TEXT, source=TEXT, target=TEXT, input=REAL, output=REAL, cross=REAL
)
FILTER = declare("filter", source=TEXT, target=TEXT, value=REAL)
# The recovered graph, with source < target and weight > 0, and all its nodes, isolated ones too.
GRAPH = declare("graph", source=TEXT, target=TEXT, weight=REAL)
GRAPH_NODES = declare("graph_nodes", node=TEXT)
# The share of resamples that hold each pair seen in any of them.
SUPPORT = declare("support", source=TEXT, target=TEXT, share=REAL)
# How firmly a node sits in its community, from 0 to 1; null without resamples.
MEMBERSHIP = declare("membership", node=TEXT, stability=REAL)
# The graphs of one job's resamples.
RESAMPLED = declare("resampled", resample=pa.int64(), source=TEXT, target=TEXT, weight=REAL)
