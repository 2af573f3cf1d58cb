"""The baselines on the benchmark's data sets: graphical lasso, plain and tuned, and filtered correlation."""

from collections.abc import Sequence

import numpy as np

from benchmarks.real_data_sets import Case
from graphtide.flows.studies.scoring.compare import Score, score_matrix
from graphtide.flows.studies.scoring.truth import Truth
from graphtide.tasks.common.arrays import processes_of
from graphtide.tasks.common.schemas import COUNTS, PRICES
from graphtide.tasks.sources import step
from graphtide.tasks.sources.window_settings import WindowSettings
from gsp_core.evaluate.baselines import ALPHA, filtered_correlation_graph, lasso_graph
from gsp_core.linalg import Array
from gsp_core.prepare.factor import correlation
from gsp_core.prepare.gaps import fill_missing
from gsp_core.prepare.moments import Moments, Process

_ALPHAS = (0.05, 0.1, 0.2, 0.3)
RESOLUTIONS = (1.0, 1.5, 2.0)


def plain(case: Case, nodes: Sequence[str], truth: Truth) -> Score:
    """Alpha 0.2 on raw counts, or on close minus open."""
    if case.source == "pickups":
        table = case.assembled.frame(COUNTS).pivot(index="time", columns="node", values="pickups")
    else:
        prices = case.assembled.frame(PRICES)
        table = prices.assign(move=prices["close"] - prices["open"]).pivot(
            index="date", columns="node", values="move"
        )
    correlations = correlation(np.cov(fill_missing(table[list(nodes)].to_numpy()).T))
    return score_matrix(nodes, _lasso(correlations, ALPHA), truth)


def tuned(case: Case, truth: Truth) -> dict[tuple[str, float], Score]:
    """The score at each setting and resolution, on daily returns or counts cleaned as `auto` does."""
    nodes, processes = _cleaned(case)
    moments = Moments.of(list(processes.values()))
    matrices = {"as is": correlation(moments.pool(moments.outputs))}
    if case.source == "stocks":
        outputs = processes["day"].outputs
        market = outputs.mean(axis=1, keepdims=True)
        matrices["less the market"] = correlation(
            np.cov((outputs - market * np.linalg.lstsq(market, outputs)[0]).T)
        )
    scores = {}
    for name, correlations in matrices.items():
        for alpha in _ALPHAS:
            shift = _lasso(correlations, alpha)
            for resolution in RESOLUTIONS:
                scores[f"{name}, {alpha}", resolution] = score_matrix(nodes, shift, truth, resolution)
    return scores


def filtered_correlation(case: Case, truth: Truth) -> Score:
    """The correlations of the same signals, less the common factor and noise. It has nothing to tune."""
    nodes, processes = _cleaned(case)
    moments = Moments.of(list(processes.values()))
    shift = filtered_correlation_graph(moments.pool(moments.outputs), moments.samples.sum())
    return score_matrix(nodes, shift, truth)


def _cleaned(case: Case) -> tuple[list[str], dict[str, Process]]:
    settings = WindowSettings(output_price="daily") if case.source == "stocks" else WindowSettings()
    windows = step(case.source, "window")(case.assembled, settings, "auto")
    return processes_of(windows)


def _lasso(correlations: Array, alpha: float) -> Array:
    shift = lasso_graph(correlations, alpha)
    if shift is None:
        raise RuntimeError(f"graphical lasso failed at alpha {alpha}, so the comparison would be unfair")
    return shift
