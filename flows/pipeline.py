"""The order of the stages. It is the same under Prefect and without it: only the runner differs."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date
from typing import Any

from threadpoolctl import threadpool_limits

from graphtide.flows import gates
from graphtide.flows.analysis import analyse
from graphtide.flows.config.provenance import provenance
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.ingestion import assemble_period, ingest_if_new
from graphtide.flows.inputs import context_of
from graphtide.flows.losses import is_same_feed, losses
from graphtide.flows.outcomes.outcome import Outcome
from graphtide.flows.refresh.latest import Latest, move_warnings
from graphtide.flows.refresh.retention import apply_retention
from graphtide.flows.runtime.runner import Runner
from graphtide.tasks.check import check
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.memory_table import MemoryTable
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.store.changes import Snapshot
from graphtide.tasks.io.store.commit import point_latest
from graphtide.tasks.io.store.lock import Lock, hold
from graphtide.tasks.io.store.reader import Run, latest_run_id, load_run
from graphtide.tasks.io.store.tables import update_tables
from graphtide.tasks.io.store.workspace import Workspace, new_id
from graphtide.tasks.publish import publish
from graphtide.tasks.stage import Analysis, Context
from graphtide.tasks.track import track


def run_pipeline(config: RunConfig, runner: Runner, table: MemoryTable | None = None) -> Outcome:
    """Run every stage and publish the result, unless `skip_unchanged` finds nothing new."""
    with working(config, runner) as (context, lock):
        workspace = context.workspace
        ingested = ingest_if_new(config, "run", context, runner, table)
        if isinstance(ingested, Outcome):
            return ingested
        fingerprint = ingested.fingerprint(config, "run")
        span = ingested.span() if config.last_days else None
        period = config.period(span[1] if span else None)
        assembled = assemble_period(config, context, runner, ingested, period)
        if assembled.record.last is None and (config.last_days or config.gates.max_age_days is not None):
            raise InputError(
                f"{ingested.paths[0]}: it has plain steps and no dates, so last_days and max_age_days do not "
                "apply. Remove them."
            )
        gates.check_age(config.gates, assembled.record.last, date.today())
        gates.check_dropped(config.gates, assembled.record.inputs)
        run, doubts = _previous_run(workspace, config)
        analysis, findings = _analyse_through_gates(config, context, runner, assembled, run)

        previous = Location(run.location) if run else None
        destination = workspace.runs / new_id()
        tracked = runner.call(
            track, context, analysis, destination.name, previous, ingested.name_files, findings
        )
        if not config.no_latest:
            is_unrelated = previous is not None and tracked.record.changes is None
            latest = Latest.find(workspace, "run")
            doubts += move_warnings(latest, config.source, analysis.windows.record.last, is_unrelated)
        origin = provenance(config, period, ingested.pieces, (*ingested.warnings, *doubts), destination)
        origin = replace(origin, fingerprint=asdict(fingerprint))
        lock.confirm()
        runner.call(publish, context, analysis, tracked, origin, destination)
        tracked.folder.remove()  # It belongs to this run alone, so no later one could reuse it.
        return conclude(config, workspace, lock, destination, workspace.root)


def _analyse_through_gates(
    config: RunConfig,
    context: Context,
    runner: Runner,
    assembled: StageOutput[DataRecord],
    previous: Run | None,
) -> tuple[Analysis, list[dict[str, Any]]]:
    """The analysis, and all findings as the manifest lists them. Each gate fails as early as it can."""
    manifest = previous.manifest if previous and is_same_feed(config, assembled, previous) else None
    checked = runner.call(check, context, assembled, config.checking)
    # The graph may lack further nodes, but those that the data lacks are named beside the other findings.
    found = [*checked.record.findings, *losses(config, assembled, checked, previous)]
    gates.check_findings(config.gates, found, assembled.record.period, manifest)
    analysis = analyse(config, context, runner, assembled, checked)
    dropped = analysis.windows.record.left_out
    found = [*checked.record.findings, *losses(config, assembled, checked, previous, dropped)]
    findings = gates.check_findings(config.gates, found, assembled.record.period, manifest)
    gates.check_age(config.gates, analysis.windows.record.last, date.today(), findings)
    gates.check_verdict(config.gates, vars(analysis.assessed.record), findings)
    return analysis, findings


def conclude(
    config: RunConfig, workspace: Workspace, lock: Lock, published: Location, latest_in: Location
) -> Outcome:
    """Update the output folder for what was just published. `latest` moves once the tables have it."""
    outcome = Outcome.of_manifest("published", published, json.loads(published.read("manifest.json")))
    lock.confirm()
    notes = update_tables(workspace)
    if not config.no_latest:
        lock.confirm()
        point_latest(latest_in, published)
    return outcome.noting(*notes, *apply_retention(workspace, config.retention))


@contextlib.contextmanager
def working(config: RunConfig, runner: Runner) -> Iterator[tuple[Context, Lock]]:
    """Lock the output folder and start the runner. It stops first, so no task outlives the lock."""
    context = context_of(config)
    with (
        hold(context.workspace, config.execution.wait_seconds, runner.progress.tell) as lock,
        context.workspace.scratch(),
        threadpool_limits(context.blas_threads),
        runner,
    ):
        yield context, lock


def _previous_run(workspace: Workspace, config: RunConfig) -> tuple[Run | None, tuple[str, ...]]:
    """The run to compare with. A damaged one costs the comparison, and never the new run."""
    try:
        if (run_id := latest_run_id(workspace.root)) is None:
            return None, ()
        run = load_run((workspace.runs / run_id).url)
        Snapshot.of_run(run)
    except (InputError, KeyError) as error:
        return None, (f"The previous run cannot be read, so changes are not recorded: {error}",)
    return (run if run.manifest.get("source") == config.source else None), ()
