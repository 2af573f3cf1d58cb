"""The order of the stages that all sources share, from assembled data to an assessed graph."""

from __future__ import annotations

from dataclasses import replace

from graphtide.flows.config.settings import RunConfig
from graphtide.flows.runtime.runner import Call, Runner
from graphtide.tasks.assess import assess
from graphtide.tasks.check import check
from graphtide.tasks.cluster import cluster
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.records import CheckRecord
from graphtide.tasks.covariance import covariance
from graphtide.tasks.identify import identify
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.orient import orient
from graphtide.tasks.recover import recover
from graphtide.tasks.relate import relate
from graphtide.tasks.resample import plan, resample
from graphtide.tasks.scan import scan
from graphtide.tasks.stage import Analysis, Context, Estimate
from graphtide.tasks.window import window

# Each job of `evaluate` holds several copies of the windows. Jobs that run at once hold at most this many
# values between them, so that the memory of a large run does not grow with the workers.
_VALUES_AT_ONCE = 64_000_000


def analyse(
    config: RunConfig,
    context: Context,
    runner: Runner,
    assembled: StageOutput[DataRecord],
    checked: StageOutput[CheckRecord] | None = None,
) -> Analysis:
    return evaluate(config, context, runner, estimate(config, context, runner, assembled, checked))


def estimate(
    config: RunConfig,
    context: Context,
    runner: Runner,
    assembled: StageOutput[DataRecord],
    checked: StageOutput[CheckRecord] | None = None,
) -> Estimate:
    """Find the graph and its communities. Each stage gets only the settings that can change its result.

    `checked` is the result of the check stage, if the caller has run it already.
    """
    # These stages run one after another, so each has all the workers to itself.
    context = replace(context, solver_threads=runner.workers)
    for_clusters = config.estimator
    for_graph = for_clusters.model_copy(update={"resolution": None})
    checked = checked or runner.call(check, context, assembled, config.checking)
    windows = runner.call(window, context, assembled, checked, config.windows, config.method)
    covariances = runner.call(covariance, context, windows, for_graph)
    identified = runner.call(identify, context, covariances, config.seed)
    graph = runner.call(recover, context, covariances, identified, for_graph)
    communities = runner.call(cluster, context, graph, for_clusters)
    return Estimate(assembled, checked, windows, covariances, identified, graph, communities)


def evaluate(config: RunConfig, context: Context, runner: Runner, found: Estimate) -> Analysis:
    """Say how far to trust the graph, which nodes lead, and which have parted from their neighbours."""
    # None of these needs another's result. The short ones come last, to fill the workers that are free first.
    calls: list[Call] = [
        *((resample, (context, found, config.seed, job)) for job in plan(found, config.resamples)),
        (relate, (context, found)),
        (scan, (context, found.assembled, found.checked, found.windows, config.scanning)),
        (orient, (context, found.windows, found.graph)),
    ]
    size = found.windows.record.nodes * found.windows.record.samples
    at_once = max(1, _VALUES_AT_ONCE // size)
    batches = (calls[first : first + at_once] for first in range(0, len(calls), at_once))
    *resampled, related, scanned, oriented = (
        output for batch in batches for output in runner.together(batch)
    )
    assessed = runner.call(assess, context, found, resampled, related, config.resamples, config.seed)
    return Analysis(
        **vars(found),
        resampled=tuple(resampled),
        related=related,
        assessed=assessed,
        oriented=oriented,
        scanned=scanned,
    )
