"""Start a run or a backfill, under Prefect or directly, and make its outcome known.

The pipeline is imported only once there is work for it, so a run that finds nothing new ends quickly.
"""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from graphtide.flows.config.backfill import for_backfill
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.inputs import check_paths
from graphtide.flows.outcomes.announce import announce, announce_failure, configure, on_failure
from graphtide.flows.outcomes.events import post_event
from graphtide.flows.outcomes.notify import check_urls
from graphtide.flows.outcomes.outcome import Job, Outcome
from graphtide.flows.refresh.unchanged import unchanged_on_disk
from graphtide.flows.runtime import progress

if TYPE_CHECKING:
    from graphtide.tasks.io.memory_table import MemoryTable
    from graphtide.tasks.io.store.reader import Run


def run(config: str | Path | Mapping[str, Any], *, data: Any = None) -> Run:
    """Run the pipeline and open the result. Inside a Prefect flow or task, the run is a subflow.

    `config` is a TOML file, a preset, or a mapping with the keys and sections of such a file.
    `data` is a pandas, Polars or Arrow table, read in place of the configuration's `paths` and data set.
    With `skip_unchanged` and nothing new, the result is the latest run, and its `status` is "unchanged".
    """
    from graphtide.tasks.io.memory_table import IN_MEMORY, MemoryTable
    from graphtide.tasks.io.store.reader import load_run

    overrides = {} if data is None else {"paths": [IN_MEMORY], "query": None, "download": {"dataset": None}}
    settings, job = configure(config, overrides, "run", announce_failure)
    with on_failure(job, announce_failure):
        table = None if data is None else MemoryTable(data)
    outcome = launch(settings, job, table)
    for note in outcome.notes:
        progress.current().warn(note)
    return replace(
        load_run(outcome.location), status="published" if outcome.status == "published" else "unchanged"
    )


def launch(config: RunConfig, job: Job, table: MemoryTable | None = None) -> Outcome:
    """Return the outcome of a job that published or found nothing new. Any other raises."""
    with on_failure(job, announce_failure):
        outcome = _without_pipeline(config, job, table) or _with_pipeline(config, job, table)
    return announce(job, outcome)


@contextlib.contextmanager
def orchestrated(config: RunConfig) -> Iterator[None]:
    """Have a Prefect API at hand unless the run is direct. Runs inside the block share it."""
    if config.execution.direct:
        yield
        return
    from graphtide.flows.runtime.server import prefect_api

    with prefect_api(progress.current()):
        yield


def _without_pipeline(config: RunConfig, job: Job, table: MemoryTable | None) -> Outcome | None:
    """Whatever can be decided before a server starts: a mistyped setting or path, or that nothing is new."""

    def with_event(job: Job, outcome: Outcome) -> Outcome:
        return outcome if config.execution.direct else outcome.noting(*post_event(job, outcome))

    with on_failure(job, with_event):
        if job.kind == "backfill":
            config = for_backfill(config)
        # Inside a user's flow the server is running already, and the subflow should be on record.
        if table is None and (config.execution.direct or not _is_inside_flow()):
            outcome = unchanged_on_disk(config, job.kind, progress.current().tell)
            if outcome:
                return with_event(job, outcome)
            check_paths(config)
        check_urls(config)
    return None


def _with_pipeline(config: RunConfig, job: Job, table: MemoryTable | None) -> Outcome:
    if config.execution.direct:
        from graphtide.flows.backfill import run_backfill
        from graphtide.flows.pipeline import run_pipeline
        from graphtide.flows.runtime.runner import Runner

        runner = Runner(config.execution, progress.current())
        return run_pipeline(config, runner, table) if job.kind == "run" else run_backfill(config, runner)
    with orchestrated(config):
        from graphtide.flows.prefect_flows import SOURCE_FLOWS, backfill_flow

        if job.kind == "run":
            return SOURCE_FLOWS[config.source](config, table, job.name)
        return backfill_flow(config, job.name)


def _is_inside_flow() -> bool:
    context = sys.modules.get("prefect.context")
    return bool(context and (context.FlowRunContext.get() or context.TaskRunContext.get()))
