"""What files are read as. They go through a run's own stages, with default settings, up to the estimate."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import fsspec
import pandas as pd

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.errors import InputError, TooFewNodesError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.common.settings import Period
from graphtide.tasks.findings.review import repaired, review
from graphtide.tasks.io.downloads.resolve import InputFile, resolve
from graphtide.tasks.io.downloads.settings import DownloadSettings
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.ledger import Extent, Ledger, day_span
from graphtide.tasks.io.tables.options import FileOptions, ReadOptions
from graphtide.tasks.io.urls import is_url
from graphtide.tasks.io.zones.table import natural_order
from graphtide.tasks.sources import Source, has_step, spec_of, step
from graphtide.tasks.sources.dataset import read_dataset
from graphtide.tasks.sources.kinds import commonest_kind
from graphtide.tasks.sources.series.description import Description, common, with_given
from graphtide.tasks.sources.window_settings import WindowSettings

Pieces = list[tuple[str, Product[FileRecord]]]


@dataclass(frozen=True)
class Inspection:
    """`rows` counts data rows, dropped or not. `nodes` is empty for pickups that have only coordinates."""

    kind: Source
    rows: int
    nodes: list[str]
    first: str | None
    last: str | None
    warnings: list[str]
    columns: list[dict[str, str]]
    """Each distinct way in which columns were read, from meaning to name."""
    read: dict[str, Any]
    """For series, the settings under `[read]` that pin how all the files were read."""


def inspect_paths(paths: Sequence[str], options: ReadOptions, kind: Source | None = None) -> Inspection:
    """Read files, folders, globs or URLs as `kind`, or else as what most of the files hold."""
    with scratch_folder() as scratch:
        fetched = resolve(paths, kind or "pickups", DownloadSettings(), Period(), scratch)
        on_disk = cache(lambda file: _on_disk(file, scratch))
        found = kind or commonest_kind(fetched.files, on_disk, options)
        with _naming_the_guess(None if kind else found):
            pieces = _read(found or "pickups", fetched.files, on_disk, options)
    if found is None and all(product.record.skipped for _, product in pieces):
        raise InputError(
            f"{pieces[0][0]}: it is not a table of pickups, prices, series or signals. Read as pickups, "
            f"{pieces[0][1].record.skipped} Say which it is with --kind, to see what it lacks."
        )
    with _naming_the_guess(None if kind else found):
        return _inspect(found or "pickups", pieces, options, fetched.warnings)


@contextmanager
def _naming_the_guess(guess: Source | None) -> Iterator[None]:
    """A wrong guess at the kind may be the real fault."""
    try:
        yield
    except InputError as error:
        if guess is None:
            raise
        other = "another kind" if guess == "series" else "another kind, such as `--kind series`"
        raise InputError(f"{error} It was read as {guess}; --kind names {other}.") from error


def _inspect(kind: Source, pieces: Pieces, options: ReadOptions, earlier: Sequence[str]) -> Inspection:
    ledger = Ledger(pieces)
    spec, assembled, failure = spec_of(kind), None, None
    defaults = {"options": spec.options()} if spec.options else {}
    try:
        assembled = step(kind, "assemble")(pieces, Period(), **defaults)
    except InputError as error:
        if not has_step(kind, "extent"):
            raise
        failure = error
    nodes, days = _extent(kind, ledger, assembled)
    names = sorted(nodes.dropna().unique(), key=natural_order)
    warnings = _warnings_of_run(kind, assembled) if assembled else ledger.all_warnings()
    # One ticker's file is often inspected by itself, as a sample of its folder.
    if failure and not (isinstance(failure, TooFewNodesError) and len(names) == 1):
        warnings.append(f"A run on these files would stop: {failure}")
    columns = {meanings for file in ledger.files for meanings in file.columns}
    return Inspection(
        kind,
        sum(file.rows_read for file in ledger.files),
        names,
        *day_span(days),
        list(dict.fromkeys([*earlier, *warnings, *ledger.all_warnings(much=0, losses_only=True)])),
        [dict(meanings) for meanings in sorted(columns)],
        _pinned(assembled, options) if assembled and spec.read_settings else {},
    )


def _pinned(assembled: Product[DataRecord], options: ReadOptions) -> dict[str, Any]:
    found = common(Description.of(file["read"]) for file in assembled.record.inputs if "read" in file)
    return with_given(found, options.model_dump(exclude_defaults=True))


def _read(
    kind: Source, files: Sequence[InputFile], on_disk: Callable[[InputFile], Path], options: ReadOptions
) -> Pieces:
    def read(calls: list[tuple[InputFile, FileOptions]]) -> list[Product[FileRecord]]:
        return [step(kind, "ingest")(on_disk(file), file.path, own) for file, own in calls]

    return [(file.path, product) for file, product in read_dataset(files, options, read)]


def _on_disk(file: InputFile, scratch: Path) -> Path:
    if not is_url(file.location):
        return Path(file.location)
    system, remote = fsspec.url_to_fs(file.location)
    copy = Path(mkdtemp(dir=scratch)) / remote.rpartition("/")[2]
    system.get_file(remote, str(copy))
    return copy


def _warnings_of_run(kind: Source, assembled: Product[DataRecord]) -> list[str]:
    """Those of the stages assemble, check and window. A sample of the data may be too short for the last."""
    warnings = list(assembled.warnings)
    with suppress(InputError):
        checked = review(assembled.record, step(kind, "observe")(assembled))
        warnings = [*(finding["message"] for finding in checked.record.findings), *warnings]
        warnings += step(kind, "window")(repaired(assembled, checked), WindowSettings(), "auto").warnings
    return warnings


def _extent(kind: Source, ledger: Ledger[FileRecord], assembled: Product[DataRecord] | None) -> Extent:
    if assembled is None or has_step(kind, "extent"):
        return step(kind, "extent")(ledger)
    ends = assembled.record.period
    return assembled.frame(PLACES).node, pd.Series(pd.to_datetime(ends)) if all(ends) else None
