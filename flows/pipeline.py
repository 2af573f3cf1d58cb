"""The order of the stages. It is the same under Prefect and without it: only the runner differs."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from threadpoolctl import threadpool_limits

from graphtide.flows import gates
from graphtide.flows.analysis import analyse
from graphtide.flows.config.provenance import provenance
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.runtime.runner import Runner
from graphtide.tasks.assemble import assemble
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.settings import Period
from graphtide.tasks.fetch import Request, fetch
from graphtide.tasks.ingest import ingest
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.memory_table import IN_MEMORY, MemoryTable
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.store.changes import Snapshot
from graphtide.tasks.io.store.commit import point_latest
from graphtide.tasks.io.store.lock import Lock, hold
from graphtide.tasks.io.store.reader import latest_run_id, load_run
from graphtide.tasks.io.store.workspace import Workspace, new_id
from graphtide.tasks.publish import publish
from graphtide.tasks.stage import Context
from graphtide.tasks.track import NameFiles, track


@dataclass(frozen=True)
class Ingested:
    """Each input file, read by itself."""

    pieces: tuple[StageOutput, ...]
    zone_file: Location | None
    warnings: tuple[str, ...]
    labels: Location | None = None

    @property
    def name_files(self) -> NameFiles:
        return NameFiles(self.labels, self.zone_file)

    def span(self) -> tuple[date, date] | None:
        """The first and the last day in the files, if they have dates."""
        facts = [piece.facts for piece in self.pieces]
        days = [date.fromisoformat(fact[end]) for fact in facts for end in ("first", "last") if fact.get(end)]
        return (min(days), max(days)) if days else None


def run_pipeline(config: RunConfig, runner: Runner, table: MemoryTable | None = None) -> str:
    """Run every stage, publish the result as the latest, and return where it is."""
    with working(config, runner) as (context, lock):
        workspace = context.workspace
        ingested = ingest_all(config, context, runner, table)
        span = ingested.span() if config.last_days else None
        period = config.period(span[1] if span else None)
        assembled = assemble_period(config, context, runner, ingested, period)
        gates.check_data(config.gates, assembled.facts, date.today())
        analysis = analyse(config, context, runner, assembled)
        findings = analysis.checked.facts["findings"]
        gates.check_verdict(config.gates, analysis.assessed.facts, findings)

        destination = workspace.runs / new_id()
        previous, doubts = _previous_run(workspace, config)
        tracked = runner.call(track, context, analysis, destination.name, previous, ingested.name_files)
        origin = provenance(config, period, ingested.pieces, (*ingested.warnings, *doubts), destination)
        lock.confirm()
        runner.call(publish, context, analysis, tracked, origin, destination)
        tracked.folder.remove()  # It belongs to this run alone, so no later one could reuse it.
        lock.confirm()
        point_latest(workspace.root, destination)
    return destination.url


def check_paths(config: RunConfig) -> None:
    """Find a mistyped local path at once, rather than after a server has started."""
    request = _request(config)
    if request.is_on_disk:
        fetch(_context(config), request)


@contextlib.contextmanager
def working(config: RunConfig, runner: Runner) -> Iterator[tuple[Context, Lock]]:
    """Lock the output folder and start the runner. It stops first, so no task outlives the lock."""
    context = _context(config)
    with (
        hold(context.workspace, config.execution.wait_seconds, runner.progress.tell) as lock,
        context.workspace.scratch(),
        threadpool_limits(context.blas_threads),
        runner,
    ):
        yield context, lock


def ingest_all(
    config: RunConfig, context: Context, runner: Runner, table: MemoryTable | None = None
) -> Ingested:
    """Read the configuration's files, or else `table`, whose copy on disk lasts only while it is read."""
    request = _request(config)
    with context.workspace.scratch() as folder:
        if table is not None:
            request = replace(request, paths=(str(table.write(folder)),))
        fetched = runner.call(fetch, context, request, runner.progress.download)
        files = [file if table is None else replace(file, path=IN_MEMORY) for file in fetched.files]
        pieces = runner.map(ingest, [(context, file, config.read) for file in files])
    zone_file, labels = (Location(file) if file else None for file in (fetched.zone_file, fetched.labels))
    return Ingested(tuple(pieces), zone_file, fetched.warnings, labels)


def assemble_period(
    config: RunConfig, context: Context, runner: Runner, ingested: Ingested, period: Period
) -> StageOutput:
    return runner.call(assemble, context, ingested.pieces, period, config.source_options, ingested.zone_file)


def _context(config: RunConfig) -> Context:
    return Context(Workspace(config.out), config.source, config.execution.blas_threads)


def _request(config: RunConfig) -> Request:
    far_workers = config.execution.dask not in (None, "local") and not config.execution.direct
    return Request(
        config.paths,
        config.download,
        Period(start=config.start, end=config.end),
        config.last_days,
        config.stocks.tickers,
        config.pickups.zone_file,
        share=far_workers and not Location(config.out).is_local,
        labels=config.labels,
    )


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
