"""Start a run or a backfill, under Prefect or directly."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from graphtide.flows.backfill import run_backfill, window_days
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.pipeline import check_paths, run_pipeline
from graphtide.flows.runtime import progress
from graphtide.flows.runtime.runner import Runner
from graphtide.flows.runtime.server import prefect_api


def launch_run(config: RunConfig) -> str:
    """Return the location of the published run."""
    check_paths(config)
    if config.execution.direct:
        return run_pipeline(config, Runner(config.execution, progress.current()))
    with orchestrated(config):
        from graphtide.flows.prefect_flows import SOURCE_FLOWS

        return SOURCE_FLOWS[config.source](config)


def launch_backfill(config: RunConfig) -> str:
    """Return the location of the published backfill."""
    window_days(config)
    check_paths(config)
    if config.execution.direct:
        return run_backfill(config, Runner(config.execution, progress.current()))
    with orchestrated(config):
        from graphtide.flows.prefect_flows import backfill_flow

        return backfill_flow(config)


@contextlib.contextmanager
def orchestrated(config: RunConfig) -> Iterator[None]:
    """Have a Prefect API at hand unless the run is direct. Runs inside the block share it."""
    with contextlib.nullcontext() if config.execution.direct else prefect_api(progress.current()):
        yield
