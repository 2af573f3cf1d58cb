"""Recognise a table of pickups: trips, counts with a row for each zone, or counts with a column for each."""

import re
from dataclasses import dataclass, replace

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.numbers import is_numeric
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.time_columns import TimeColumns, find_time
from graphtide.tasks.io.tables.times import Times

# Columns of a table of counts that are not counts: row numbers, totals and calendar features.
_NO_COUNTS = re.compile(
    r"|unnamed\d+|index(level\d)?|id|(grand)?total|sum|all|year|month|week|day|hour|minute|"
    r"weekday|dayofweek|dow|(is)?(weekend|holiday)"
)
_COORDINATES = re.compile(r"(?i)point ?\(|[(\[]?-?\d+\.\d{4,}[, ]+-?\d+\.\d{4,}")
_OF_A_TRIP = re.compile(
    r"dropoff|^dolocation|^end|destination|fare|passenger|base|distance|duration|vendor|(trip|ride)id"
)


@dataclass(frozen=True)
class Layout:
    """`lat` and `lon` place the zone if there is one, or else the row. `wide` has a column for each zone."""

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
    time = find_time(table)
    lat, lon = table.find(vocabulary.LATITUDE, "lat_column"), table.find(vocabulary.LONGITUDE, "lon_column")
    if not (lat and lon):
        lat = lon = None
    zone = table.find(vocabulary.ZONE + (() if lat else vocabulary.LOOSE_ZONE), "node_column")
    if zone and lat and not table.options.node_column and (table.options.lat_column or not zone.sample):
        zone = None
    if time is None:
        problem = f"it has no column of pickup times. {table.describe()} Name one with --time-column."
        is_large = zone is not None and len(zone.sample) > len(set(zone.sample)) * 2
        raise UnreadableError(problem) if is_large else NotDataError(problem)
    if zone and zone.sample and _COORDINATES.match(zone.sample[0]):
        raise UnreadableError(
            f"the column {zone.name!r} holds coordinates, such as {zone.sample[0][:40]}. "
            "Split it into the columns lat and lon."
        )
    label = next((column for column in table.find_all(vocabulary.ZONE_LABEL) if column is not zone), None)
    return Layout(time, zone, label if zone else None, lat, lon, table.find(vocabulary.COUNT, "count_column"))


def find_counts(table: Table, layout: Layout, times: Times) -> Layout:
    """Recognise columns of counts by their content. Otherwise each row would count as one trip."""
    place = [layout.zone] if layout.zone else [column for column in (layout.lat, layout.lon) if column]
    if place and layout.count:
        return layout
    taken = [*place, layout.label, layout.lat, layout.lon]
    spare = [
        column
        for column in table.columns
        if not (layout.time.holds(column) or column in taken or _NO_COUNTS.fullmatch(column.key))
    ]
    numeric = [column for column in spare if is_numeric(column)]
    if not place:
        if table.find_all(vocabulary.OPEN[:1]) and table.find_all(vocabulary.CLOSE):
            raise NotDataError("it holds prices, not pickups. Use `graphtide stocks`.")
        if len(numeric) >= 3 and len(spare) - len(numeric) <= 2 and _is_binned(table, times, []):
            if ignored := [column.name for column in spare if column not in numeric]:
                table.notes.append(f"ignored the columns that hold no counts: {listed(ignored)}.")
            return replace(layout, count=None, wide=tuple(numeric))
        raise UnreadableError(
            f"it has no column of zones, and none of latitudes and longitudes. {table.describe()} "
            "Name them with --node-column, or with --lat-column and --lon-column."
        )
    if not _is_binned(table, times, place):
        return layout
    are_trips = any(_OF_A_TRIP.search(column.key) for column in spare)
    numeric = [column for column in numeric if column.sample and not are_trips]
    if len(numeric) > 1:
        raise UnreadableError(
            "it has one row for each time and place, as a table of counts has, but no column of counts. "
            f"Give --count-column one of: {listed(column.name for column in numeric)}."
        )
    taken_as = f"{numeric[0].name!r} was read as the count" if numeric else "each row was read as one pickup"
    table.notes.append(
        f"it has one row for each time and place; {taken_as}. --count-column names the counts."
    )
    return replace(layout, count=next(iter(numeric), None))


def _is_binned(table: Table, times: Times, place: list[Column]) -> bool:
    """Whether times are round, and each has several places, but seldom the same one twice."""
    keys = ", ".join([f"{times.written} AS time", *(column.sql for column in place)])
    is_round = "bool_and(minute(time) % 5 = 0 AND second(time) = 0)"
    first_rows = f"(SELECT {keys} FROM {table.rows} LIMIT 1000)"
    if not table.values(f"SELECT {is_round} FROM {first_rows}")[0]:
        return False
    bins = f"(SELECT {keys}, count(*) AS rows FROM {table.rows} WHERE time IS NOT NULL GROUP BY ALL)"
    is_grid = f"count(*) >= {2 if place else 1} * count(DISTINCT time) AND avg(rows) < 1.05"
    return bool(table.values(f"SELECT {is_round} AND {is_grid} FROM {bins}")[0])
