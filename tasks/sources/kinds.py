"""Work out which source a set of files is for, from the first table of data in each."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.date_shapes import EPOCH
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.numbers import rough_values
from graphtide.tasks.io.tables.options import FILE, FileOptions, ReadOptions
from graphtide.tasks.io.tables.reading import read_file, require_rows
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.times import Times, read_times
from graphtide.tasks.sources import Source, spec_of
from graphtide.tasks.sources.pickups import layout as pickups
from graphtide.tasks.sources.pickups.count_column import has_round_times, is_binned
from graphtide.tasks.sources.series.columns import VALUE_NAMES
from graphtide.tasks.sources.series.counters import count_resets
from graphtide.tasks.sources.series.layout import find_layout
from graphtide.tasks.sources.series.values import SeveralValuesError
from graphtide.tasks.sources.stocks.layout import holds_prices

# This many files, spread over the whole list, are enough to show a majority.
_ASKED_FILES = 25
# A date and one number may be a sensor, but also the dividends beside each file of prices.
_WEAK_VOTE = 0.01


class _Found(Exception):
    """Stops the reading of an archive at its first table of data."""

    def __init__(self, kind: Source, weight: float) -> None:
        self.kind, self.weight = kind, weight


def commonest_kind(
    files: Sequence[InputFile], on_disk: Callable[[InputFile], Path], options: ReadOptions
) -> Source | None:
    """None if no file holds data of any kind. Faults are left for the source's own reader to report."""
    is_described = any(getattr(options, key) for key in spec_of("series").read_settings)
    if is_described or FILE in options.column_names("node_column"):
        return "series"
    # Neither the order of day and month nor a missing column changes the kind.
    lenient = dict(options) | {
        "date_format": options.date_format or "day-first",
        "settled": tuple((name, "present") for name in dict(options) if name.endswith("_column")),
    }
    votes: dict[Source, float] = defaultdict(float)
    stride = -(-len(files) // _ASKED_FILES)
    for start in range(stride):
        for file in files[start::stride]:
            if found := _kind_of(on_disk(file), file.path, FileOptions(**lenient, partition=file.partition)):
                votes[found.kind] += found.weight
        if votes:
            return max(sorted(votes), key=votes.__getitem__)
    return None


def _kind_of(path: Path, shown: str, options: FileOptions) -> _Found | None:
    """Series have the most layouts, so a file that is plainly no other kind is also tried as series."""
    doubtful = None
    for vote, of_series in ((_vote, False), (_vote_for_series, True)):
        try:
            with suppress(InputError):
                read_file(path, shown, options, vote, of_series=of_series)
        except _Found as found:
            if of_series or found.weight == 1:
                return found
            doubtful = found
    return doubtful


def _vote_for_series(table: Table) -> None:
    require_rows(table)
    try:
        layout = find_layout(table)
    except SeveralValuesError:
        raise _Found("series", _WEAK_VOTE) from None
    raise _Found("series", 1 if layout.keys or len(layout.values) > 2 else _WEAK_VOTE)


def _vote(table: Table) -> None:
    require_rows(table)
    roles = (vocabulary.PROCESS, vocabulary.SAMPLE, vocabulary.NODE, vocabulary.INPUT, vocabulary.OUTPUT)
    if sum(bool(table.find_all(names)) for names in roles) >= 3 and not table.find_all(vocabulary.COUNT):
        raise _Found("signals", 1)
    if holds_prices(table):
        raise _Found("stocks", 1)
    is_pickups = _holds_pickups(table)
    if is_pickups is False:
        raise NotDataError("it holds no data of any kind.")
    raise _Found("pickups", 1 if is_pickups else _WEAK_VOTE)


def _holds_pickups(table: Table) -> bool | None:
    """None where the reader of pickups would have a question. A grid of readings votes for series at once."""
    named = None
    try:
        named = pickups.find_columns(table)
        times = read_times(table, named.time)
        layout = pickups.complete_layout(table, named, times)
    except NotDataError:
        return False
    except UnreadableError:
        place = named and (named.zone or named.lat)
        return True if place and place.words.side == "start" else None
    if layout.wide:
        first_times = f"(SELECT {times.written} AS time FROM {table.rows} LIMIT 1000)"
        is_hourly = table.values(f"SELECT max(minute(time)) = 0 AND max(hour(time)) > 0 FROM {first_times}")[
            0
        ]
        return (is_hourly and all(map(_holds_counts, layout.wide[:50]))) or None
    if layout.count and layout.count.words.has(vocabulary.COUNT):
        return True
    if _is_grid_of_readings(table, layout, times):
        raise _Found("series", 1)
    date = layout.time.date
    if not (layout.time.clock or date.has_clock or date.mostly(EPOCH.fullmatch)):
        return None  # Trips have a time of day. Series may keep theirs in a column that only they understand.
    has_readings = table.find_all(VALUE_NAMES[:-1]) or (layout.count and not _holds_counts(layout.count))
    is_guessed = layout.zone is not named.zone and len(table.columns) <= 3 and layout.count is None
    is_guessed = is_guessed and any(map(_has_fractions, table.columns[1:]))
    return None if has_readings or is_guessed else True


def _is_grid_of_readings(table: Table, layout: pickups.Layout, times: Times) -> bool:
    """One row for each time and place cannot be trips, and fractions are no counts."""
    place = [column for column in (layout.zone, layout.lat, layout.lon) if column]
    others = [column for column in table.columns if column not in place and not layout.time.holds(column)]
    return (
        any(map(_has_fractions, [layout.count] if layout.count else others))
        and has_round_times(table, times)
        and is_binned(table, times, place, least_places=2)
    )


def _holds_counts(column: Column) -> bool:
    """Whole numbers that are not negative, and no running total."""
    values = np.array(rough_values(column))
    return bool((values >= 0).all()) and not _has_fractions(column) and count_resets(values) is None


def _has_fractions(column: Column) -> bool:
    """A mark before exactly three digits is taken to set off thousands."""
    return any(re.search(r"^-?\d*[.,](?!0+$|\d{3}$)\d+$", text) for text in column.sample[:200])
