"""The stages as plain functions from references to a reference.

Each names what its result depends on, and leaves the work to a source or to the shared analysis.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tasks.analysis.assess import assess as assess_graph
from tasks.analysis.cluster import cluster as find_communities
from tasks.analysis.covariance import covariance as estimate_covariances
from tasks.analysis.identify import identify as identify_filter
from tasks.analysis.recover import recover as recover_graph
from tasks.analysis.resample import resample as run_job
from tasks.analysis.settings import Method, MethodSettings
from tasks.context import Context
from tasks.errors import TransientError
from tasks.product import Product
from tasks.settings import Period, Settings
from tasks.sources import step
from tasks.sources.fetch.resolve import InputFile
from tasks.sources.options import ReadOptions
from tasks.sources.window_settings import WindowSettings
from tasks.store import inputs
from tasks.store.cache import Artifact
from tasks.store.folder import Folder


def ingest(context: Context, file: InputFile, options: ReadOptions) -> Artifact:
    """Read one file. Its name counts as content, because a ticker or a month may come from it."""
    started = time.perf_counter()
    location = Folder(file.location)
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
    pieces: Sequence[Artifact],
    period: Period,
    options: Settings | None,
    zone_file: Folder | None,
) -> Artifact:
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


def window(context: Context, assembled: Artifact, settings: WindowSettings, method: Method) -> Artifact:
    return context.cached(
        "window",
        [assembled, settings, method],
        lambda: step(context.source, "window")(assembled.load(), settings, method),
    )


def covariance(context: Context, windows: Artifact, settings: MethodSettings) -> Artifact:
    return context.cached(
        "covariance", [windows, settings], lambda: estimate_covariances(windows.load(), settings)
    )


def identify(context: Context, covariances: Artifact, settings: MethodSettings) -> Artifact:
    return context.cached(
        "identify", [covariances, settings], lambda: identify_filter(covariances.load(), settings)
    )


def recover(
    context: Context, covariances: Artifact, identified: Artifact, settings: MethodSettings
) -> Artifact:
    return context.cached(
        "recover",
        [covariances, identified, settings],
        lambda: recover_graph(covariances.load(), identified.load(), settings),
    )


def cluster(context: Context, graph: Artifact, settings: MethodSettings) -> Artifact:
    return context.cached("cluster", [graph, settings], lambda: find_communities(graph.load(), settings))


def resample(
    context: Context,
    windows: Artifact,
    identified: Artifact,
    graph: Artifact,
    settings: MethodSettings,
    job: dict[str, Any],
) -> Artifact:
    return context.cached(
        "resample",
        [windows, identified, graph, settings, job],
        lambda: run_job(windows.load(), identified.load(), graph.load(), settings, job),
    )


def assess(
    context: Context,
    windows: Artifact,
    identified: Artifact,
    graph: Artifact,
    communities: Artifact,
    resampled: Sequence[Artifact],
    settings: MethodSettings,
) -> Artifact:
    def compute() -> Product:
        jobs = [job.load() for job in resampled]
        return assess_graph(
            windows.load(), identified.load(), graph.load(), communities.load(), jobs, settings
        )

    return context.cached("assess", [windows, identified, graph, communities, resampled, settings], compute)
