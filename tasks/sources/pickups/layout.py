"""Recognise a table of pickups: trips, counts with a row for each zone, or counts with a column for each."""

import re
from dataclasses import dataclass, replace

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary, words
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.numbers import is_numeric
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.time_columns import TimeColumns, find_time
from graphtide.tasks.io.tables.times import Times
from graphtide.tasks.sources.pickups.count_column import (
    guessed_count,
    has_round_times,
    is_binned,
    named_count,
)
from graphtide.tasks.sources.pickups.place_columns import (
    find_coordinates,
    find_label,
    guessed_zone,
    named_zone,
)

# Columns of a wide table that are not zones: row numbers, totals and calendar features.
_NO_ZONES = re.compile(
    r"|unnamed\d+|index(level\d)?|id|(grand)?total|sum|all|year|month|week|day|hour|minute|"
    r"weekday|dayofweek|dow|(is)?(weekend|holiday)"
)


@dataclass(frozen=True)
class Layout:
    """`lat` and `lon` place the zone, and any row that has none. `wide` has a column for each zone."""

    time: TimeColumns
    zone: Column | None = None
    label: Column | None = None
    lat: Column | None = None
    lon: Column | None = None
    count: Column | None = None
    wide: tuple[Column, ...] = ()

    @property
    def holds_counts(self) -> bool:
        return bool(self.count or self.wide)


def find_columns(table: Table) -> Layout:
    """Find the columns that can be recognised by name."""
    if _holds_prices(table):
        raise NotDataError("it holds prices, not pickups. Use `graphtide stocks`.")
    time = find_time(table, of_trips=True)
    lat, lon = find_coordinates(table)
    zone = named_zone(table, has_coordinates=lat is not None)
    if time is None:
        problem = f"it has no column of pickup times. {table.describe()} Name one with --time-column."
        is_large = zone is not None and not zone.is_partition and len(zone.sample) > len(set(zone.sample)) * 2
        raise UnreadableError(problem) if is_large else NotDataError(problem)
    if _lists_places(table, time, zone):
        raise NotDataError(f"it lists each place once, as a table of stations does. {table.describe()}")
    return Layout(time, zone, None, lat, lon)


def complete_layout(table: Table, layout: Layout, times: Times) -> Layout:
    """Recognise by their content the zones and the counts that no name gives away."""
    spare = [column for column in table.columns if not layout.time.holds(column)]
    if not (layout.zone or layout.lat):
        if wide := _columns_of_zones(table, times, spare):
            return replace(layout, wide=wide)
        layout = replace(layout, zone=guessed_zone(table, spare))
    place = [layout.zone] if layout.zone else [column for column in (layout.lat, layout.lon) if column]
    label = find_label(table, layout.zone) if layout.zone else None
    spare = [column for column in spare if column not in (*place, label, layout.lat, layout.lon)]
    return replace(layout, label=label, count=named_count(table) or guessed_count(table, times, place, spare))


def _lists_places(table: Table, time: TimeColumns, zone: Column | None) -> bool:
    """Bicycle schemes pack such a list with their trips, and it may date each station's opening."""
    if table.options.time_column or not time.date.words.unknown or len(set(time.date.sample)) < 2:
        return False
    names = [zone] if zone else [column for column in table.columns if column.words.has(words.NAME)]
    return any(len(set(column.sample)) == len(column.sample) > 2 for column in names)


def _holds_prices(table: Table) -> bool:
    if table.options.node_column or table.options.lat_column:
        return False
    has_closes = table.find_all(("close", "closelast", *vocabulary.ADJUSTED_CLOSE))
    opens, closes = (table.find_all(names) for names in (vocabulary.OPEN, vocabulary.CLOSE))
    has_both = any(len(column.key) > 1 for column in opens) and closes
    is_placed = table.find_all(vocabulary.ZONE + vocabulary.LATITUDE)
    return not is_placed and bool(
        has_closes or has_both or (closes and table.find_all(vocabulary.TICKER_LABELS))
    )


def _columns_of_zones(table: Table, times: Times, spare: list[Column]) -> tuple[Column, ...]:
    own = [column for column in spare if not (column.is_partition or _NO_ZONES.fullmatch(column.key))]
    numeric = tuple(filter(is_numeric, own))
    is_wide = len(numeric) >= 3 and len(own) - len(numeric) <= 2
    if not (is_wide and has_round_times(table, times) and is_binned(table, times, [])):
        return ()
    if ignored := [column.name for column in own if column not in numeric]:
        table.notes.append(f"ignored the columns that hold no counts: {listed(ignored)}.")
    return numeric
