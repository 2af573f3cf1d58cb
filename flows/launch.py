"""Start a run or a backfill, under Prefect or directly."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from graphtide.flows.backfill import run_backfill, window_days
from graphtide.flows.config.file import from_values, load_config
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.pipeline import check_paths, run_pipeline
from graphtide.flows.runtime import progress
from graphtide.flows.runtime.runner import Runner
from graphtide.flows.runtime.server import prefect_api
from graphtide.tasks.io.memory_table import IN_MEMORY, MemoryTable
from graphtide.tasks.io.store.reader import Run, load_run


def run(config: str | Path | Mapping[str, Any], *, data: Any = None) -> Run:
    """Run the pipeline and open the result. Inside a Prefect flow or task, the run is a subflow.

    `config` is a TOML file, a preset, or a mapping with the keys and sections of such a file.
    `data` is a pandas, Polars or Arrow table, read in place of the configuration's `paths` and data set.
    """
    table = None if data is None else MemoryTable(data)
    overrides = {} if table is None else {"paths": [IN_MEMORY], "download": {"dataset": None}}
    if isinstance(config, Mapping):
        settings = from_values(config, overrides, "configuration")
    else:
        settings = load_config(config, overrides)
    return load_run(launch_run(settings, table))


def launch_run(config: RunConfig, table: MemoryTable | None = None) -> str:
    """Return the location of the published run."""
    if table is None:
        check_paths(config)
    if config.execution.direct:
        return run_pipeline(config, Runner(config.execution, progress.current()), table)
    with orchestrated(config):
        from graphtide.flows.prefect_flows import SOURCE_FLOWS

        return SOURCE_FLOWS[config.source](config, table)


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
