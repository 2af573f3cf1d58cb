"""Find the columns that say where a trip starts: by the words of their names, and then by their values."""

import re
from collections.abc import Callable, Sequence

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import words
from graphtide.tasks.io.tables.date_shapes import CLOCK_ALONE
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.names import Name
from graphtide.tasks.io.tables.numbers import is_numeric
from graphtide.tasks.io.tables.table import Column, Table

_COORDINATES = re.compile(r"(?i)point ?\(|[(\[]?-?\d+\.\d{4,}[, ]+-?\d+\.\d{4,}")
_NO_PLACE = (words.TIME, words.DURATION, words.LATITUDE, words.LONGITUDE, words.COUNT, words.MEASURE)
# A graph needs this many stations, and a station is a value that comes back.
_FEWEST_STATIONS, _FEWEST_VISITS = 3, 2
_MOST_CANDIDATES, _JUDGED_ROWS = 30, 200_000


def find_coordinates(table: Table) -> tuple[Column, Column] | tuple[None, None]:
    def best(group: tuple[str, ...], option: str) -> Column | None:
        if given := table.given(option):
            return given[0]
        found = [
            column
            for column in table.columns
            if column.words.has(group) and column.words.side != "end" and not column.words.has(words.TIME)
        ]
        first = _best(found, lambda name: (name.side != "start", len(name.unknown), name.rank_in(group)))
        # Where nothing is a latitude, columns such as `Long Island City` are not asked about.
        return table.only(first, option) if is_paired else next(iter(first), None)

    is_paired = bool(table.options.lat_column) or any(c.words.has(words.LATITUDE) for c in table.columns)
    lat, lon = best(words.LATITUDE, "lat_column"), best(words.LONGITUDE, "lon_column")
    return (lat, lon) if lat and lon else (None, None)


def named_zone(table: Table, has_coordinates: bool) -> Column | None:
    """The column whose name says that it holds the zone. An area or a stop yields to coordinates."""
    if given := table.given("node_column"):
        return _without_coordinates(given[0])
    if has_coordinates and table.given("lat_column"):
        return None
    named = [
        column
        for column in table.columns
        if _is_clear(column.words)
        and _may_be_place(column)
        and (_is_zone(column.words) or not has_coordinates)
    ]
    filled = [column for column in named if column.sample or _has_values(table, column)]
    first = _best(filled or ([] if has_coordinates else named), _rank)
    if len(first) > 1:
        first = _like_stations(table, first) or first
    zone = table.only(first, "node_column")
    if zone and zone.words.unknown:
        table.note_choice(zone, "the zone", "node_column")
    return zone and _without_coordinates(zone)


def guessed_zone(table: Table, spare: Sequence[Column]) -> Column:
    """Where no name is clear, the one column that repeats like a station. Otherwise show the candidates."""
    possible = [column for column in spare if _may_be_place(column)]
    repeating = _like_stations(table, possible[:_MOST_CANDIDATES])
    hinted = [column for column in repeating if column.words.has(words.PLACE, words.START)]
    paired = [] if hinted else _ids_of_names(table, repeating)
    found = _best(hinted, _rank) or paired or repeating
    if len(found) == 1 and (hinted or paired or found[0].words.has(words.ID) or not is_numeric(found[0])):
        table.note_choice(found[0], "the zone, as its values repeat like stations", "node_column")
        return _without_coordinates(found[0])
    names = listed(repr(column.name) for column in found)
    raise UnreadableError(
        f"it has no column of zones, and none of latitudes and longitudes. {table.describe()} "
        + (f"These repeat as zones would: {names}. " if found else "")
        + "Name the zones with --node-column, or the coordinates with --lat-column and --lon-column."
    )


def find_label(table: Table, zone: Column) -> Column | None:
    """The column of names that goes with a column of ids, as `start_station` does with `start_station_id`."""

    def stem(name: Name) -> set[str]:
        return set(name.words) - {*words.ID, *words.NAME, *words.FILLER}

    names = [
        column
        for column in table.columns
        if column is not zone and column.words.side == zone.words.side and not column.words.has(words.ID)
        if stem(column.words) == stem(zone.words) or (_is_zone(column.words) and not column.words.unknown)
        if _may_be_place(column) and (column.words.has(words.NAME) or not is_numeric(column))
    ]
    return min(
        names, key=lambda c: (stem(c.words) != stem(zone.words), not c.words.has(words.NAME)), default=None
    )


def _is_zone(name: Name) -> bool:
    return name.has(words.ZONE) or ("location" in name.words and name.has(words.ID))


def _is_clear(name: Name) -> bool:
    """`Penn Station` and `zone_12` are not clear: they may head one zone's counts in a wide table."""
    if not name.has(words.PLACE):
        return name.words == ("origin",)
    is_qualified = name.side == "start" or name.has(words.ID)
    return not name.unknown or (is_qualified and not any(word.isdecimal() for word in name.unknown))


def _may_be_place(column: Column) -> bool:
    name = column.words
    is_something_else = name.has(*_NO_PLACE, words.ATTRIBUTE, words.PRICE) or (
        name.has(words.TRIP) and not name.has(words.PLACE, words.START)
    )
    # A bike station is a station, though a bike is not.
    is_something_else &= not (
        name.has(words.ZONE) and name.has(words.ID, words.START) and not name.has(*_NO_PLACE)
    )
    return not (
        name.side == "end" or is_something_else or column.is_dated or column.mostly(CLOCK_ALONE.fullmatch)
    )


def _rank(name: Name) -> tuple[int, ...]:
    """Zones before areas, the start before no side, and ids before names, which change more often."""
    form = 0 if name.has(words.ID) else 2 if name.has(words.NAME) else 1
    is_loose = not _is_zone(name), not name.has(words.PLACE)
    return (
        *is_loose,
        name.side != "start",
        len(name.unknown),
        form,
        name.rank_in(words.PLACE),
        len(name.words),
    )


def _best(columns: Sequence[Column], rank: Callable[[Name], tuple[int, ...]]) -> list[Column]:
    least = min((rank(column.words) for column in columns), default=None)
    return [column for column in columns if rank(column.words) == least]


def _has_values(table: Table, column: Column) -> bool:
    """Some feeds start with thousands of trips that have no station."""
    return bool(table.values(f"SELECT 1 FROM {table.rows} WHERE {column.text} <> '' LIMIT 1"))


def _like_stations(table: Table, columns: Sequence[Column]) -> list[Column]:
    if not columns:
        return []
    sizes = ", ".join(f"[count(DISTINCT {column.text}), count({column.sql})]" for column in columns)
    (counts,) = table.values(f"SELECT [{sizes}] FROM {_first_rows(table)}")
    return [
        column
        for column, (distinct, rows) in zip(columns, counts, strict=True)
        if (distinct >= _FEWEST_STATIONS or column.is_partition) and rows >= _FEWEST_VISITS * distinct > 0
        if not column.is_partition or column.words.has(words.PLACE, words.START)
    ]


def _ids_of_names(table: Table, columns: Sequence[Column]) -> list[Column]:
    """The columns whose values match those of a column of names one to one, as a sensor's id does."""

    def match(first: Column, second: Column) -> bool:
        parts = first.sql, second.sql, f"({first.sql}, {second.sql})"
        sizes = ", ".join(f"count(DISTINCT {part})" for part in parts)
        (counts,) = table.values(f"SELECT [{sizes}] FROM {_first_rows(table)}")
        return len(set(counts)) == 1

    names = [column for column in columns if column.words.has(words.NAME)]
    others = [column for column in columns if column not in names and not column.mostly(_COORDINATES.match)]
    return [column for column in others if any(match(column, name) for name in names)]


def _first_rows(table: Table) -> str:
    return f"(FROM {table.rows} LIMIT {_JUDGED_ROWS})"


def _without_coordinates(zone: Column) -> Column:
    if zone.sample and _COORDINATES.match(zone.sample[0]):
        raise UnreadableError(
            f"the column {zone.name!r} holds coordinates, such as {zone.sample[0][:40]}. "
            "Split it into the columns lat and lon."
        )
    return zone
