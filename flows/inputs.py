"""What a configuration asks the stages to read, and where they keep their results."""

from __future__ import annotations

from graphtide.flows.config.settings import RunConfig
from graphtide.tasks.common.settings import Period
from graphtide.tasks.fetch import Request, fetch
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.workspace import Workspace
from graphtide.tasks.stage import Context


def context_of(config: RunConfig) -> Context:
    return Context(Workspace(config.out), config.source, config.execution.blas_threads)


def request_of(config: RunConfig) -> Request:
    far_workers = config.execution.dask not in (None, "local") and not config.execution.direct
    return Request(
        config.paths,
        config.download,
        Period(start=config.start, end=config.end),
        config.last_days,
        getattr(config.source_options, "tickers", ()),
        config.places_file,
        share=far_workers and not Location(config.out).is_local,
        labels=config.labels,
        query=config.query,
    )


def check_paths(config: RunConfig) -> None:
    """Find a mistyped local path at once, rather than after a server has started."""
    request = request_of(config)
    if request.is_on_disk:
        fetch(context_of(config), request)
