"""The stages as plain functions from references to a reference.

Each names what its result depends on, and leaves the work to a source or to the shared analysis.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from graphtide.tasks.analysis.assess import assess as assess_graph
from graphtide.tasks.analysis.cluster import cluster as find_communities
from graphtide.tasks.analysis.covariance import covariance as estimate_covariances
from graphtide.tasks.analysis.identify import identify as identify_filter
from graphtide.tasks.analysis.recover import recover as recover_graph
from graphtide.tasks.analysis.resample import resample as run_job
from graphtide.tasks.analysis.settings import Method, MethodSettings
from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.settings import Period, Settings
from graphtide.tasks.io.downloads.resolve import InputFile
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store import inputs
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import step
from graphtide.tasks.sources.window_settings import WindowSettings
from graphtide.tasks.stage import Context


def ingest(context: Context, file: InputFile, options: ReadOptions) -> StageOutput:
    """Read one file. Its name counts as content, because a ticker or a month may come from it."""
    started = time.perf_counter()
    location = Location(file.location)
    stamp = inputs.stamp(location)
    sha256 = inputs.checksum(context.workspace, location)

    def compute() -> Product:
        with inputs.on_disk(context.workspace, location) as path:
            product = step(context.source, "ingest")(path, file.path, options)
        if inputs.stamp(location) != stamp:
            raise TransientError(
                f"{file.path}: the file changed while it was read. Run again once it is whole."
            )
        return product

    artifact = context.cached("ingest", [sha256, location.name, options], compute, file.path)
    return replace(artifact, seconds=time.perf_counter() - started, input_sha256=sha256)


def assemble(
    context: Context,
    pieces: Sequence[StageOutput],
    period: Period,
    options: Settings | None,
    zone_file: Location | None,
) -> StageOutput:
    """Join the files over a period. `options` is the source's own section of the settings, if it has one."""
    zones = zone_file and [zone_file.name, inputs.checksum(context.workspace, zone_file)]

    def compute() -> Product:
        arguments: dict[str, Any] = {} if options is None else {"options": options}
        with contextlib.ExitStack() as stack:
            if zone_file:
                arguments["zone_file"] = stack.enter_context(inputs.on_disk(context.workspace, zone_file))
            loaded = [(piece.item, piece.load()) for piece in pieces]
            return step(context.source, "assemble")(loaded, period, **arguments)

    named = [(piece.item, piece) for piece in pieces]
    return context.cached("assemble", [named, period, options, zones], compute)


def window(context: Context, assembled: StageOutput, settings: WindowSettings, method: Method) -> StageOutput:
    return context.cached(
        "window",
        [assembled, settings, method],
        lambda: step(context.source, "window")(assembled.load(), settings, method),
    )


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
