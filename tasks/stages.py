"""The stages as plain functions from references to a reference.

Each names what its result depends on, and leaves the work to a source or to the shared analysis.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from graphtide.tasks.assess import assess as assess_graph
from graphtide.tasks.cluster import cluster as find_communities
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.covariance import covariance as estimate_covariances
from graphtide.tasks.identify import identify as identify_filter
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.recover import recover as recover_graph
from graphtide.tasks.resample import resample as run_job
from graphtide.tasks.stage import Context


def covariance(context: Context, windows: StageOutput, settings: MethodSettings) -> StageOutput:
    return context.cached(
        "covariance", [windows, settings], lambda: estimate_covariances(windows.load(), settings)
    )


def identify(context: Context, covariances: StageOutput, settings: MethodSettings) -> StageOutput:
    return context.cached(
        "identify", [covariances, settings], lambda: identify_filter(covariances.load(), settings)
    )


def recover(
    context: Context, covariances: StageOutput, identified: StageOutput, settings: MethodSettings
) -> StageOutput:
    return context.cached(
        "recover",
        [covariances, identified, settings],
        lambda: recover_graph(covariances.load(), identified.load(), settings),
    )


def cluster(context: Context, graph: StageOutput, settings: MethodSettings) -> StageOutput:
    return context.cached("cluster", [graph, settings], lambda: find_communities(graph.load(), settings))


def resample(
    context: Context,
    windows: StageOutput,
    identified: StageOutput,
    graph: StageOutput,
    settings: MethodSettings,
    job: dict[str, Any],
) -> StageOutput:
    return context.cached(
        "resample",
        [windows, identified, graph, settings, job],
        lambda: run_job(windows.load(), identified.load(), graph.load(), settings, job),
    )


def assess(
    context: Context,
    windows: StageOutput,
    identified: StageOutput,
    graph: StageOutput,
    communities: StageOutput,
    resampled: Sequence[StageOutput],
    settings: MethodSettings,
) -> StageOutput:
    def compute() -> Product:
        jobs = [job.load() for job in resampled]
        return assess_graph(
            windows.load(), identified.load(), graph.load(), communities.load(), jobs, settings
        )

    return context.cached("assess", [windows, identified, graph, communities, resampled, settings], compute)
