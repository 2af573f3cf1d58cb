"""The Prefect flows."""

from __future__ import annotations

import json
from collections.abc import Callable
from datetime import date, datetime
from typing import Any, get_args

from prefect import Flow, flow, get_run_logger

from graphtide.flows.backfill import run_backfill
from graphtide.flows.config.file import overriding
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.outcomes.announce import announce, configure, job_of, on_failure
from graphtide.flows.outcomes.flow_run import name_flow_run, report_to_prefect
from graphtide.flows.outcomes.notify import check_urls
from graphtide.flows.outcomes.outcome import Job, Outcome
from graphtide.flows.pipeline import run_pipeline
from graphtide.flows.refresh.unchanged import unchanged_on_disk
from graphtide.flows.runtime import progress
from graphtide.flows.runtime.artifacts import attach_summary
from graphtide.flows.runtime.missed_ticks import skip_missed_ticks
from graphtide.flows.runtime.prefect_runner import PrefectRunner
from graphtide.flows.runtime.serving import check_lasting, ending_with_serve, with_secrets
from graphtide.flows.runtime.stored_parameters import BriefFlow
from graphtide.flows.runtime.terminal import say
from graphtide.tasks.io.memory_table import MemoryTable
from graphtide.tasks.io.store.reader import load_run
from graphtide.tasks.sources import Source


def _run(config: RunConfig, table: MemoryTable | None, name: str) -> Outcome:
    """From raw files to a published graph."""
    job = job_of(config, "run", name)
    with on_failure(job, report_to_prefect):
        outcome = _pipeline(config, job, table)
    return report_to_prefect(job, outcome)


def _backfill(config: RunConfig, name: str) -> Outcome:
    """One graph for each rolling window."""
    job = job_of(config, "backfill", name)
    with on_failure(job, report_to_prefect):
        name_flow_run(job, config.describe_period())
        outcome = run_backfill(config, PrefectRunner(config.execution, progress.current()))
    return report_to_prefect(job, outcome)


@flow(name="graphtide", persist_result=False)
def scheduled_flow(
    config_file: str,
    flags: dict[str, Any] | None = None,
    *,
    start: date | None = None,
    end: date | None = None,
    last_days: int | None = None,
    no_latest: bool | None = None,
    skip_unchanged: bool | None = None,
    resamples: int | None = None,
    out: str | None = None,
) -> str:
    """Run a configuration, and return the run's location. A field that is set overrides the file.

    Args:
        config_file: A TOML file or a preset. It is read anew for each run.
        flags: Any other keys, nested as in the file. Prefect stores them, so keep secrets out.
        start: The first day to analyse.
        end: The last day to analyse.
        last_days: A rolling window of this many days, in place of a start.
        no_latest: Publish without moving `latest`. Set it for a one-off run.
        skip_unchanged: Publish nothing if inputs, settings and code equal the latest run's.
        resamples: The number of resamples for each edge's stability.
        out: A folder, or a URL such as s3://bucket/prefix.
    """
    fields = {
        "start": start,
        "end": end,
        "last_days": last_days,
        "no_latest": no_latest,
        "skip_unchanged": skip_unchanged,
        "resamples": resamples,
        "out": out,
    }
    given = {key: value for key, value in fields.items() if value not in (None, "")}
    config_file, flags = with_secrets("config_file", config_file), with_secrets("flags", flags)
    with ending_with_serve(), progress.reporting_to(_RunLog()):
        skip_missed_ticks()
        config, job = configure(config_file, overriding(flags or {}, given), "run", _conclude)
        with on_failure(job, _conclude):
            check_urls(config)
            check_lasting(config.out)
            outcome = unchanged_on_disk(config, "run", progress.current().tell) or _pipeline(config, job)
        return _conclude(job, outcome).location


def _pipeline(config: RunConfig, job: Job, table: MemoryTable | None = None) -> Outcome:
    name_flow_run(job, config.describe_period())
    outcome = run_pipeline(config, PrefectRunner(config.execution, progress.current()), table)
    if outcome.status == "published":
        attach_summary(load_run(outcome.location), config)
    return outcome


def _conclude(job: Job, outcome: Outcome) -> Outcome:
    """Tell everyone how a scheduled run ended. `serve` and Prefect's workers show what is printed here."""
    outcome = report_to_prefect(job, announce(job, outcome))
    now = datetime.now().astimezone().isoformat(sep=" ", timespec="seconds")
    as_json = job.reporting.as_json
    if outcome.error:
        say(f"{now} Failed: {outcome.error}", style="red", stderr=True)
    else:
        say(f"{now} {outcome.headline}", stderr=as_json)
    for text in outcome.news:
        say(f"{now} Warning: {text}", style="yellow", stderr=True)
    if as_json:
        print(json.dumps(outcome.as_json()), flush=True)
    return outcome


class _RunLog(progress.Progress):
    def tell(self, message: str) -> None:
        get_run_logger().info("%s", message)


def _as_flow(function: Callable[..., Outcome], name: str) -> Flow[Any, Outcome]:
    return BriefFlow(function, name=f"graphtide-{name}", validate_parameters=False, persist_result=False)


SOURCE_FLOWS = {source: _as_flow(_run, source) for source in get_args(Source)}
backfill_flow = _as_flow(_backfill, "backfill")
