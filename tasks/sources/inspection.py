"""What files are read as, without running anything. It uses the same readers as a run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.downloads.resolve import InputFile, resolve
from graphtide.tasks.io.downloads.settings import DownloadSettings
from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.errors import NotDataError
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import read_file, require_rows
from graphtide.tasks.io.tables.table import Table
from graphtide.tasks.io.urls import is_url
from graphtide.tasks.io.zones.table import natural_order
from graphtide.tasks.sources import Source
from graphtide.tasks.sources.pickups import ingest as pickups_ingest
from graphtide.tasks.sources.pickups.cleaning import drop_far_points, drop_unknown_zones, gather
from graphtide.tasks.sources.signals import assemble as signals_assemble
from graphtide.tasks.sources.signals import ingest as signals_ingest
from graphtide.tasks.sources.stocks import assemble as stocks_assemble
from graphtide.tasks.sources.stocks import ingest as stocks_ingest
from graphtide.tasks.sources.stocks.layout import holds_prices

_READERS: dict[Source, Any] = {"pickups": pickups_ingest, "stocks": stocks_ingest, "signals": signals_ingest}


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
        inspected = [
            _InspectedFile(_on_disk(file, scratch), file.path, options, kind) for file in fetched.files
        ]
    kinds = Counter(file.kind for file in inspected if file.kind)
    kind = kind or max(sorted(kinds), key=kinds.__getitem__, default="pickups")
    warnings = [
        f"{listed((file.shown for file in inspected if file.kind == other), 5)}: skipped, as this is {other} "
        f"and the rest is {kind}."
        for other in sorted(kinds.keys() - {kind})
    ]
    inspected = [file for file in inspected if file.kind in (kind, None)]
    pieces = [(file.shown, _READERS[kind].product_of(file.reading)) for file in inspected]
    ledger = Ledger(pieces)
    nodes, days = {"pickups": _pickups, "stocks": _stocks, "signals": _signals}[kind](ledger)
    columns = {tuple(meanings.items()) for file in inspected for meanings in file.columns}
    return Inspection(
        kind,
        sum(product.facts["rows_read"] for _, product in pieces),
        sorted(nodes.dropna().unique(), key=natural_order),
        None if days is None else days.min().date().isoformat(),
        None if days is None else days.max().date().isoformat(),
        [*fetched.warnings, *warnings, *ledger.all_warnings(much=0)],
        [dict(meanings) for meanings in sorted(columns)],
    )


def _on_disk(file: InputFile, scratch: Path) -> Path:
    if not is_url(file.location):
        return Path(file.location)
    system, remote = fsspec.url_to_fs(file.location)
    copy = scratch / remote.rpartition("/")[2]
    system.get_file(remote, str(copy))
    return copy


class _InspectedFile:
    """A file, read as the kind that its first table of data has."""

    def __init__(self, path: Path, shown: str, options: ReadOptions, kind: Source | None) -> None:
        self.shown, self._asked = shown, kind
        self.kind: Source | None = None
        self.columns: list[dict[str, str]] = []
        self.reading = read_file(path, shown, options, self._read)

    def _read(self, table: Table) -> Any:
        require_rows(table)
        kind = self._asked or _kind_of(table)
        if self.kind not in (kind, None):
            raise NotDataError(f"it looks like {kind}, and the tables before it are {self.kind}.")
        try:
            part = _READERS[kind].read_table(table)
        except NotDataError:
            if self._asked:
                raise
            raise NotDataError(
                f"it is not a table of pickups, prices or signals. {table.describe()} "
                "Say which it is with --kind, to see what it lacks."
            ) from None
        self.kind = kind
        self.columns.append(table.meanings)
        return part


def _kind_of(table: Table) -> Source:
    roles = (vocabulary.PROCESS, vocabulary.SAMPLE, vocabulary.NODE, vocabulary.INPUT, vocabulary.OUTPUT)
    if sum(bool(table.find_all(names)) for names in roles) >= 3 and not table.find_all(vocabulary.COUNT):
        return "signals"
    return "stocks" if holds_prices(table) else "pickups"


def _pickups(ledger: Ledger) -> tuple[pd.Series, pd.Series | None]:
    tallies = gather(ledger)
    tallies = drop_unknown_zones(tallies, ledger, set())
    tallies = drop_far_points(tallies, ledger)
    ledger.require(tallies, "Check the columns and the options.")
    if 24 in ledger.facts("bin_hours"):
        ledger.warnings.append(
            "There is one time a day, which is not enough for a run. "
            "Pickups need the time of day, and prices need both open and close."
        )
    return tallies.zone, tallies.time


def _stocks(ledger: Ledger) -> tuple[pd.Series, pd.Series | None]:
    quotes = stocks_assemble.gather(ledger)
    quotes = quotes[quotes.node.notna()]
    try:
        quotes = stocks_assemble.clean(quotes, ledger)
    except InputError as clash:
        _warn_if_between_files(clash, ledger)
    else:
        ledger.require(quotes, "Check the columns and the options.")
        stocks_assemble.adjust(quotes, ledger)
        if reasons := stocks_assemble.find_incomplete(quotes)[1]:
            named = listed((f"{node} ({reason})" for node, reason in reasons.items()), 30)
            ledger.warnings.append(f"A run on all these days would leave out {named}.")
    return quotes.node, quotes.date


def _signals(ledger: Ledger) -> tuple[pd.Series, pd.Series | None]:
    signals = signals_assemble.gather(ledger)
    ledger.require(signals, "Check the columns and the options.")
    try:
        signals_assemble.clean(signals, ledger)
    except InputError as clash:
        _warn_if_between_files(clash, ledger)
    return signals.node, signals_ingest.sample_dates(signals["sample"])


def _warn_if_between_files(clash: InputError, ledger: Ledger) -> None:
    """Files that contradict each other can still be described."""
    if len(ledger.paths) == 1:
        raise clash
    ledger.warnings.append(f"A run on these files would stop: {clash}")
