"""The order of the stages. It is the same under Prefect and without it: only the runner differs."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date

from threadpoolctl import threadpool_limits

from graphtide.flows import gates
from graphtide.flows.analysis import analyse
from graphtide.flows.config.provenance import provenance
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.inputs import context_of, request_of
from graphtide.flows.losses import losses
from graphtide.flows.outcomes.outcome import Kind, Outcome
from graphtide.flows.refresh.arrivals import StillArrivingError, fetch_settled
from graphtide.flows.refresh.latest import Latest, move_warnings
from graphtide.flows.refresh.retention import apply_retention
from graphtide.flows.refresh.unchanged import Fingerprint, postponed, unchanged
from graphtide.flows.runtime.runner import Runner
from graphtide.tasks.assemble import assemble
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.settings import Period
from graphtide.tasks.fetch import fetch
from graphtide.tasks.ingest import ingest
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.memory_table import IN_MEMORY, MemoryTable
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.store.changes import Snapshot
from graphtide.tasks.io.store.commit import point_latest
from graphtide.tasks.io.store.lock import Lock, hold
from graphtide.tasks.io.store.reader import latest_run_id, load_run
from graphtide.tasks.io.store.tables import update_tables
from graphtide.tasks.io.store.workspace import Workspace, new_id
from graphtide.tasks.io.tables.options import FileOptions
from graphtide.tasks.publish import publish
from graphtide.tasks.sources.dataset import read_dataset
from graphtide.tasks.stage import Context
from graphtide.tasks.track import NameFiles, track


@dataclass(frozen=True)
class Ingested:
    """Each input file, read by itself."""

    pieces: tuple[StageOutput, ...]
    zone_file: Location | None
    warnings: tuple[str, ...]
    labels: Location | None = None
    paths: tuple[str, ...] = ()
    """All files that were found, whether or not they had to be read."""

    @property
    def name_files(self) -> NameFiles:
        return NameFiles(self.labels, self.zone_file)

    def fingerprint(self, config: RunConfig, kind: Kind) -> Fingerprint:
        read = {str(piece.item): piece.input_sha256 for piece in self.pieces}
        return Fingerprint.of(config, kind, dict.fromkeys(self.paths) | read, (self.zone_file, self.labels))

    def span(self) -> tuple[date, date] | None:
        """The first and the last day in the files, if they have dates."""
        facts = [piece.facts for piece in self.pieces]
        days = [date.fromisoformat(fact[end]) for fact in facts for end in ("first", "last") if fact.get(end)]
        return (min(days), max(days)) if days else None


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
        if assembled.facts["last"] is None and (config.last_days or config.gates.max_age_days is not None):
            raise InputError(
                f"{ingested.paths[0]}: it has plain steps and no dates, so last_days and max_age_days do not "
                "apply. Remove them."
            )
        gates.check_data(config.gates, assembled.facts, date.today())
        analysis = analyse(config, context, runner, assembled)
        previous, doubts = _previous_run(workspace, config)
        lost = losses(config, analysis, previous)
        findings = [*analysis.checked.facts["findings"], *lost]
        gates.check_findings(config.gates, findings)
        gates.check_verdict(config.gates, analysis.assessed.facts, findings)

        destination = workspace.runs / new_id()
        tracked = runner.call(track, context, analysis, destination.name, previous, ingested.name_files)
        if not config.no_latest:
            is_unrelated = previous is not None and tracked.facts["changes"] is None
            latest = Latest.find(workspace, "run")
            doubts += move_warnings(latest, config.source, assembled.facts["last"], is_unrelated)
        origin = provenance(config, period, ingested.pieces, (*ingested.warnings, *doubts), destination)
        origin = replace(origin, findings=lost, fingerprint=asdict(fingerprint))
        lock.confirm()
        runner.call(publish, context, analysis, tracked, origin, destination)
        tracked.folder.remove()  # It belongs to this run alone, so no later one could reuse it.
        return conclude(config, workspace, lock, destination, workspace.root)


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


def ingest_if_new(
    config: RunConfig, kind: Kind, context: Context, runner: Runner, table: MemoryTable | None = None
) -> Ingested | Outcome:
    """The ingested files, or the outcome of a job that has nothing new to publish."""
    latest = Latest.find(context.workspace, kind)
    try:
        ingested = ingest_all(config, context, runner, table, latest)
    except StillArrivingError as error:
        return postponed(config, latest, error)
    if config.skip_unchanged and latest and ingested.fingerprint(config, kind).matches(latest):
        return unchanged(config, latest, ingested.warnings)
    return ingested


def ingest_all(
    config: RunConfig,
    context: Context,
    runner: Runner,
    table: MemoryTable | None = None,
    latest: Latest | None = None,
) -> Ingested:
    """Read the configuration's files, or else `table`, whose copy on disk lasts only while it is read."""
    request = request_of(config)
    with context.workspace.scratch() as folder:
        if table is not None:
            request = replace(request, paths=(str(table.write(folder)),))
        fetched = fetch_settled(
            lambda: runner.call(fetch, context, request, runner.progress.download),
            context.workspace,
            latest,
            config.settle_seconds if table is None and config.query is None else 0,
            runner.progress.tell,
        )
        files = [file if table is None else InputFile(IN_MEMORY, file.location) for file in fetched.files]

        def read(calls: list[tuple[InputFile, FileOptions]]) -> list[StageOutput]:
            return runner.map(ingest, [(context, *call) for call in calls])

        pieces = [piece for _, piece in read_dataset(files, config.read, read, config.period)]
    zone_file, labels = (Location(file) if file else None for file in (fetched.zone_file, fetched.labels))
    return Ingested(tuple(pieces), zone_file, fetched.warnings, labels, tuple(file.path for file in files))


def assemble_period(
    config: RunConfig, context: Context, runner: Runner, ingested: Ingested, period: Period
) -> StageOutput:
    return runner.call(assemble, context, ingested.pieces, period, config.source_options, ingested.zone_file)


def _previous_run(workspace: Workspace, config: RunConfig) -> tuple[Location | None, tuple[str, ...]]:
    """The run to compare with. A damaged one costs the comparison, and never the new run."""
    try:
        if (run_id := latest_run_id(workspace.root)) is None:
            return None, ()
        run = load_run((workspace.runs / run_id).url)
        Snapshot.of_run(run)
    except (InputError, KeyError) as error:
        return None, (f"The previous run cannot be read, so changes are not recorded: {error}",)
    return (Location(run.location) if run.manifest.get("source") == config.source else None), ()
