"""A run's scores, beside those of the baselines on the same windows."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from graphtide.flows.studies.scoring.truth import Labels, Truth, precision
from graphtide.tasks.common.arrays import pair_table
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.windows_file import read_windows
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.reader import Run
from gsp_core.evaluate.baselines import correlation_graph, lasso_graph
from gsp_core.evaluate.communities import louvain
from gsp_core.linalg import Array
from gsp_core.prepare.moments import Moments


@dataclass(frozen=True)
class Score:
    """`ari` is the adjusted Rand index of the communities, which only labels give."""

    edges: int
    precision: float
    ari: float | None


def score_graph(edges: pd.DataFrame, communities: dict[str, int], truth: Truth) -> Score:
    ari = truth.rand_index(communities) if isinstance(truth, Labels) else None
    return Score(len(edges), precision(edges, truth), ari)


def score_matrix(nodes: Sequence[str], shift: Array, truth: Truth, resolution: float = 1.0) -> Score:
    """Score a baseline's adjacency matrix, with Louvain's communities."""
    labels = (
        louvain(shift, resolution, seed=0, restarts=1).tolist()
        if isinstance(truth, Labels)
        else [0] * len(nodes)
    )
    edges = pair_table(nodes, shift > 0, weight=shift).to_pandas()
    return score_graph(edges, dict(zip(nodes, labels, strict=True)), truth)


def compare(run: Run, truth: Truth) -> dict[str, Score | None]:
    """The scores of the run, of correlation and of graphical lasso; None where a baseline found no answer."""
    try:
        nodes, processes = read_windows(io.BytesIO(Location(run.location).read("windows.parquet")))
    except FileNotFoundError:
        raise InputError(f"{run.location}: windows.parquet is missing. Name a whole run folder.") from None
    except pa.ArrowInvalid as error:
        raise InputError(f"{run.location}: windows.parquet is damaged ({error}). Run again.") from None
    moments = Moments.of(list(processes.values()))
    covariance = moments.pool(moments.outputs)
    lasso = lasso_graph(covariance)
    communities = dict(zip(run.nodes["node"], run.nodes["community"], strict=True))
    return {
        "graphtide": score_graph(run.edges, communities, truth),
        "correlation": score_matrix(nodes, correlation_graph(covariance), truth),
        "graphical lasso": None if lasso is None else score_matrix(nodes, lasso, truth),
    }
