"""Tell a table of counts from a table of trips. A column that may be the count is used or asked about."""

import re
from collections.abc import Sequence

import numpy as np

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary, words
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.names import Name
from graphtide.tasks.io.tables.numbers import is_numeric, rough_values
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.times import Times

_ONE_TRIP_A_ROW = "none"
_UNROUND_TIME = re.compile(r"[ T]\d\d?:\d(?:[1-46-9]|\d:(?!00))")
_NO_COUNT = (words.ID, words.TIME, words.DURATION, words.MEASURE, words.ATTRIBUTE, words.PRICE)
_AGGREGATES = ("avg", "average", "mean", "median", "sum", "total")
# A table of counts has one row for each bin, apart from a repeated hour or a few repeated rows.
_ROWS_IN_A_BIN = 1.05
# Counts may well rise through a morning, but not over this many rows.
_JUDGED_STEPS = 100
_IS_ROUND = "bool_and(minute(time) % 5 = 0 AND second(time) = 0)"


def named_count(table: Table) -> Column | None:
    """The column that the option names, or whose name says that it counts: `rides`, `number_of_trips`."""
    if _is_declined(table):
        return None
    if given := table.given("count_column"):
        return given[0]
    named = [column for column in table.columns if _says_count(column) and not column.is_dated]
    least = min((column.words.rank_in(vocabulary.COUNT) for column in named), default=None)
    count = table.only([c for c in named if c.words.rank_in(vocabulary.COUNT) == least], "count_column")
    if count and _is_running_total(count):
        raise UnreadableError(
            f"{count.name!r} only rises from row to row, as a running total does. Give the counts of each "
            "bin, or confirm the column with --count-column."
        )
    if count and len(named) > 1:
        table.note_choice(count, "the count", "count_column")
    return count


def guessed_count(table: Table, times: Times, place: list[Column], spare: Sequence[Column]) -> Column | None:
    """The count, judged by the table's shape, or None if each row is one trip."""
    if _is_declined(table) or any(_is_trip_id(column) for column in spare):
        return None
    candidates = [column for column in spare if _may_count(column)]
    are_trips = any(_measures_a_trip(column) for column in spare)
    if not has_round_times(table, times):
        # Trips have numbers of their own, so only a name that speaks of counting raises the question.
        counting = [column for column in candidates if column.words.has(words.COUNT) and not are_trips]
        counting = [column for column in counting if "passenger" not in column.key]
        return _ask(counting, "a column may hold counts") if counting else None
    is_grid = is_binned(table, times, place, least_places=2 if are_trips or not candidates else 1)
    if candidates and not is_grid and not are_trips:
        categories = [
            column
            for column in spare
            if column not in candidates and 2 * len(set(column.sample)) <= len(column.sample)
        ]
        is_grid = bool(categories) and is_binned(table, times, [*place, *categories])
    if not candidates or (are_trips and not is_grid):
        if is_grid:
            table.note(
                "it has one row for each time and place; each row was read as one pickup. "
                "--count-column names the counts."
            )
        return None
    if len(candidates) > 1 or are_trips or not is_grid:
        return _ask(
            candidates, "its times are binned, as in a table of counts, but no column is named as the count"
        )
    table.note(
        f"it has one row for each time and place; {candidates[0].name!r} was read as the count. "
        "--count-column names the counts."
    )
    return candidates[0]


def has_round_times(table: Table, times: Times) -> bool:
    """Whether the first times fall on multiples of five minutes. For most trips it takes no query."""
    if any(map(_UNROUND_TIME.search, times.columns.date.sample)):
        return False
    first_rows = f"(SELECT {times.written} AS time FROM {table.rows} LIMIT 1000)"
    return bool(table.values(f"SELECT {_IS_ROUND} FROM {first_rows}")[0])


def is_binned(table: Table, times: Times, keys: Sequence[Column], least_places: int = 1) -> bool:
    """Whether all times are round, and each has this many distinct keys, but seldom the same ones twice."""
    selected = ", ".join([f"{times.written} AS time", *(column.sql for column in keys)])
    bins = f"(SELECT {selected}, count(*) AS rows FROM {table.rows} WHERE time IS NOT NULL GROUP BY ALL)"
    is_grid = f"count(*) >= {least_places} * count(DISTINCT time) AND avg(rows) < {_ROWS_IN_A_BIN}"
    return bool(table.values(f"SELECT {_IS_ROUND} AND {is_grid} FROM {bins}")[0])


def find_trip_id(table: Table) -> Column | None:
    return next(filter(_is_trip_id, table.columns), None)


def _ask(candidates: Sequence[Column], cause: str) -> Column:
    raise UnreadableError(
        f"{cause}. Give --count-column one of: {listed(column.name for column in candidates)}; "
        f"or --count-column {_ONE_TRIP_A_ROW} if each row is one trip."
    )


def _is_declined(table: Table) -> bool:
    is_a_name = any(column.key == _ONE_TRIP_A_ROW for column in table.columns)
    return (table.options.count_column or "").lower() == _ONE_TRIP_A_ROW and not is_a_name


def _says_count(column: Column) -> bool:
    name = column.words
    is_counting = column.key == "n" or (name.has(words.COUNT) and name.has_only(words.COUNT, words.QUANTITY))
    return is_counting and not column.is_partition


def _may_count(column: Column) -> bool:
    name = column.words
    is_other = name.has(*_NO_COUNT, words.LATITUDE, words.LONGITUDE, words.PLACE) or name.side == "end"
    if column.is_partition or not column.key or (is_other and not _counts_something(name)):
        return False
    return bool(column.sample) and is_numeric(column) and not column.is_dated


def _counts_something(name: Name) -> bool:
    """Whether the name counts, whatever else it says: `bike_count`, `member_rides`, `number_of_users`."""
    is_measure = name.has(words.DURATION, words.MEASURE, words.PRICE)
    return not is_measure and (
        name.has(words.COUNT) or (len(name.words) > 1 and name.words[0] in words.QUANTITY[:5])
    )


def _is_trip_id(column: Column) -> bool:
    name = column.words
    is_named = name.has(words.TRIP) and name.has(words.ID[:1]) and name.has_only(words.TRIP, words.ID)
    return is_named and 2 * len(set(column.sample)) > len(column.sample)


def _measures_a_trip(column: Column) -> bool:
    name = column.words
    is_measure = name.has(words.DURATION, words.MEASURE) and not name.has(_AGGREGATES, words.ATTRIBUTE)
    return is_measure and bool(column.sample) and is_numeric(column)


def _is_running_total(column: Column) -> bool:
    """Turnstiles report a counter's reading. Counts in bins fall as often as they rise."""
    steps = np.diff(rough_values(column))
    if len(steps) < _JUDGED_STEPS:
        return False
    return bool(np.mean(steps > 0) > 0.7 and np.mean(steps < 0) < 0.05 and steps.std() > 0)
