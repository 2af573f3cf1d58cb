"""The Prefect flows."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import Any, get_args

from prefect import Flow, flow, get_run_logger

from graphtide.flows.backfill import run_backfill
from graphtide.flows.config.file import load_config
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.pipeline import run_pipeline
from graphtide.flows.runtime import progress
from graphtide.flows.runtime.artifacts import attach_summary
from graphtide.flows.runtime.prefect_runner import PrefectRunner
from graphtide.flows.runtime.terminal import say
from graphtide.tasks.io.memory_table import MemoryTable
from graphtide.tasks.io.store.reader import load_run
from graphtide.tasks.sources import Source


def _run(config: RunConfig, table: MemoryTable | None = None) -> str:
    """From raw files to a published graph. Returns the run's location."""
    location = run_pipeline(config, PrefectRunner(config.execution, progress.current()), table)
    attach_summary(load_run(location), config)
    return location


def _backfill(config: RunConfig) -> str:
    """One graph for each rolling window. Returns the backfill's location."""
    return run_backfill(config, PrefectRunner(config.execution, progress.current()))


def _as_flow(function: Callable[..., str], name: str) -> Flow[Any, str]:
    return Flow(function, name=f"graphtide-{name}", validate_parameters=False, persist_result=False)


SOURCE_FLOWS = {source: _as_flow(_run, source) for source in get_args(Source)}
backfill_flow = _as_flow(_backfill, "backfill")


class _RunLog(progress.Progress):
    def tell(self, message: str) -> None:
        get_run_logger().info("%s", message)


@flow(name="graphtide", persist_result=False)
def scheduled_flow(config_file: str, flags: dict[str, Any] | None = None) -> str:
    """Run a TOML file or a preset. The file is read anew each time; `flags`, nested like it, win."""
    try:
        with progress.reporting_to(_RunLog()):
            location = _run(load_config(config_file, flags))
    except Exception as error:
        say(f"{_now()} Failed: {error}", style="red", stderr=True)
        raise
    say(f"{_now()} Published {location}")
    return location


def _now() -> str:
    return datetime.now().astimezone().isoformat(sep=" ", timespec="seconds")
