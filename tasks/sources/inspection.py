"""What files are read as. They go through a run's own stages, with default settings, up to the estimate."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import fsspec
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.common.settings import Period, Settings
from graphtide.tasks.findings.review import review
from graphtide.tasks.io.downloads.resolve import InputFile, resolve
from graphtide.tasks.io.downloads.settings import DownloadSettings
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.io.tables.options import FileOptions, ReadOptions
from graphtide.tasks.io.urls import is_url
from graphtide.tasks.io.zones.table import natural_order
from graphtide.tasks.sources import Source, step
from graphtide.tasks.sources.dataset import read_dataset
from graphtide.tasks.sources.kinds import commonest_kind
from graphtide.tasks.sources.options import PickupOptions, StockOptions
from graphtide.tasks.sources.pickups import cleaning as pickups
from graphtide.tasks.sources.signals import assemble as signals
from graphtide.tasks.sources.signals.ingest import sample_dates
from graphtide.tasks.sources.stocks import assemble as stocks
from graphtide.tasks.sources.stocks.repeats import drop_equal_rows
from graphtide.tasks.sources.window_settings import WindowSettings

Pieces = list[tuple[str, Product]]
# The nodes before any grouping, and the days where there are any.
Extent = tuple[pd.Series, pd.Series | None]
_DEFAULTS: dict[Source, dict[str, Settings]] = {
    "pickups": {"options": PickupOptions()},
    "stocks": {"options": StockOptions()},
}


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


def inspect_paths(paths: Sequence[str], options: ReadOptions, kind: Source | None = None) -> Inspection:
    """Read files, folders, globs or URLs as `kind`, or else as what most of the files hold."""
    with scratch_folder() as scratch:
        fetched = resolve(paths, kind or "pickups", DownloadSettings(), Period(), scratch)
        on_disk = cache(lambda file: _on_disk(file, scratch))
        found = kind or commonest_kind(fetched.files, on_disk, options)
        try:
            pieces = _read(found or "pickups", fetched.files, on_disk, options)
        except InputError as error:
            # A table with times and no known column is taken for trips, which may be the real fault.
            if kind or found != "pickups":
                raise
            raise InputError(f"{error} It was read as pickups; --kind names another kind.") from error
    if found is None and all(product.facts["skipped"] for _, product in pieces):
        raise InputError(
            f"{pieces[0][0]}: it is not a table of pickups, prices, series or signals. Read as pickups, "
            f"{pieces[0][1].facts['skipped']} Say which it is with --kind, to see what it lacks."
        )
    kind, ledger = found or "pickups", Ledger(pieces)
    assembled, failure = None, None
    try:
        assembled = step(kind, "assemble")(pieces, Period(), **_DEFAULTS.get(kind, {}))
    except InputError as error:
        if kind == "series":
            raise
        failure = error
    nodes, days = _series(assembled) if assembled and kind == "series" else _EXTENTS[kind](ledger)
    names = sorted(nodes.dropna().unique(), key=natural_order)
    warnings = _warnings_of_run(kind, assembled) if assembled else ledger.all_warnings()
    # One ticker's file is often inspected by itself, as a sample of its folder.
    if failure and not (isinstance(failure, stocks.TooFewTickersError) and len(names) == 1):
        warnings.append(f"A run on these files would stop: {failure}")
    columns = {tuple(map(tuple, meanings)) for _, product in pieces for meanings in product.facts["columns"]}
    return Inspection(
        kind,
        sum(product.facts["rows_read"] for _, product in pieces),
        names,
        None if days is None else days.min().date().isoformat(),
        None if days is None else days.max().date().isoformat(),
        list(dict.fromkeys([*fetched.warnings, *warnings, *ledger.all_warnings(much=0, losses_only=True)])),
        [dict(meanings) for meanings in sorted(columns)],
    )


def _read(
    kind: Source, files: Sequence[InputFile], on_disk: Callable[[InputFile], Path], options: ReadOptions
) -> Pieces:
    def read(calls: list[tuple[InputFile, FileOptions]]) -> list[Product]:
        return [step(kind, "ingest")(on_disk(file), file.path, own) for file, own in calls]

    return [(file.path, product) for file, product in read_dataset(files, options, read)]


def _on_disk(file: InputFile, scratch: Path) -> Path:
    if not is_url(file.location):
        return Path(file.location)
    system, remote = fsspec.url_to_fs(file.location)
    copy = Path(mkdtemp(dir=scratch)) / remote.rpartition("/")[2]
    system.get_file(remote, str(copy))
    return copy


def _warnings_of_run(kind: Source, assembled: Product) -> list[str]:
    """Those of the stages assemble, check and window. A sample of the data may be too short for the last."""
    warnings = list(assembled.warnings)
    with suppress(InputError):
        checked = review(assembled.facts, step(kind, "observe")(assembled))
        warnings = [*(finding["message"] for finding in checked.facts["findings"]), *warnings]
        repaired = replace(assembled, tables={**assembled.tables, **checked.tables})
        warnings += step(kind, "window")(repaired, WindowSettings(), "auto").warnings
    return warnings


def _pickups(ledger: Ledger) -> Extent:
    tallies, sites = pickups.gather(ledger)
    tallies = pickups.drop_unknown_zones(tallies, ledger, set())
    tallies = pickups.place_or_drop_points(tallies, sites, ledger)
    ledger.require(tallies, "Check the columns and the options.")
    return tallies.zone, tallies.time


def _stocks(ledger: Ledger) -> Extent:
    quotes = drop_equal_rows(stocks.gather(ledger), ledger)
    quotes = quotes[quotes.node.notna()]
    try:
        quotes = stocks.clean(quotes, ledger)
    except InputError:
        if len(ledger.paths) == 1:  # Files that contradict each other can still be described.
            raise
    else:
        stocks.adjust(quotes, ledger)
    ledger.require(quotes, "Check the columns and the options.")
    return quotes.node, quotes.date


def _signals(ledger: Ledger) -> Extent:
    rows = signals.gather(ledger)
    ledger.require(rows, "Check the columns and the options.")
    if len(ledger.paths) == 1:
        signals.clean(rows, ledger)
    return rows.node, sample_dates(rows["sample"])


def _series(assembled: Product) -> Extent:
    ends = [assembled.facts["first"], assembled.facts["last"]]
    return assembled.frame(PLACES).node, pd.Series(pd.to_datetime(ends)) if all(ends) else None


_EXTENTS: dict[Source, Callable[[Ledger], Extent]] = {
    "pickups": _pickups,
    "stocks": _stocks,
    "signals": _signals,
}
