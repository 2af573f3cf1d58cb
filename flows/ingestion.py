"""Fetch and read the input files, unless they hold nothing new, and join them over a period."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date

from graphtide.flows.batches import FileReader
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.inputs import request_of
from graphtide.flows.outcomes.outcome import Kind, Outcome
from graphtide.flows.refresh.arrivals import StillArrivingError, fetch_settled
from graphtide.flows.refresh.latest import Latest
from graphtide.flows.refresh.unchanged import Fingerprint, postponed, unchanged
from graphtide.flows.runtime.runner import Runner
from graphtide.tasks.assemble import assemble
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.settings import Period
from graphtide.tasks.fetch import fetch
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.memory_table import IN_MEMORY, MemoryTable
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.sources.dataset import read_dataset
from graphtide.tasks.stage import Context
from graphtide.tasks.track import NameFiles


@dataclass(frozen=True)
class Ingested:
    """Each input file, read by itself."""

    pieces: tuple[StageOutput[FileRecord], ...]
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
        records = [piece.record for piece in self.pieces]
        days = [date.fromisoformat(day) for record in records for day in (record.first, record.last) if day]
        return (min(days), max(days)) if days else None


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
        read = FileReader(context, runner, files)
        pieces = [piece for _, piece in read_dataset(files, config.read, read, config.period)]
    zone_file, labels = (Location(file) if file else None for file in (fetched.zone_file, fetched.labels))
    return Ingested(tuple(pieces), zone_file, fetched.warnings, labels, tuple(file.path for file in files))


def assemble_period(
    config: RunConfig, context: Context, runner: Runner, ingested: Ingested, period: Period
) -> StageOutput[DataRecord]:
    return runner.call(
        assemble,
        context,
        ingested.pieces,
        period,
        config.source_options,
        ingested.zone_file,
        config.exclude_nodes,
    )
