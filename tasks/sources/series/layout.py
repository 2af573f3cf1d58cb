"""Recognise time series: wide, with a column for each node, or long, with a row for each reading."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import compress

import pandas as pd

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary, words
from graphtide.tasks.io.tables.date_shapes import looks_like_date
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.labels import MISSING
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.sources.series.clock import STEP_NAMES, Clock, find_clock

_THINGS = (
    "node sensor station meter device detector gauge site host instance series channel tag location item"
)
NODE_NAMES = (
    *(thing + ending for thing in _THINGS.split() for ending in ("", "id", "name", "code")),
    *("uniqueid", "entity", "entityid", "metric", "metricname", "variable", "zone", "ticker", "symbol"),
    *("name", "id", "key"),
)
VALUE_NAMES = ("value", "values", "val", "reading", "measurement", "observation", "obsvalue", "y")
# Columns beside the nodes that are derived from the time or from the nodes themselves.
_DERIVED = re.compile(
    r"(grand)?total|year|quarter|month|week|day|hour|minute|weekday|dayofweek|dow|(is)?(weekend|holiday)"
)
_NUMBER = re.compile(r"[-+\u2212($€£¥ ]*[.,]?\d[\d.,'\s]*(e[-+]?\d+)?[)€° ]*|[-+]?inf(inity)?", re.IGNORECASE)
# All rows of this many times show whether times repeat, and what tells their rows apart.
_SAMPLED_TIMES = 50
# Times repeat if they have this many rows on average. A few repeated rows in a wide table stay below it.
_REPEATS = 1.5
# A table with more columns than this is wide, unless a column is named as the node's.
_WIDEST_LONG = 12


@dataclass(frozen=True)
class Layout:
    """A long table has `keys` that name the node, and one of `values`. A wide one has no keys."""

    clock: Clock
    keys: tuple[Column, ...]
    values: tuple[Column, ...]


def find_layout(table: Table) -> Layout:
    clock = find_clock(table)
    spare = [
        column
        for column in table.columns
        if column not in clock.columns
        and not (vocabulary.ROW_NUMBER.fullmatch(column.key) and not _is_symbol(column))
    ]
    given = table.find((), "value_column") or table.find((), "output_column")
    if clock.tick is None:
        _refuse_times_as_columns(table)
        _require_bare_numbers(table, [column for column in spare if not column.is_partition])
    keys = _keys(table, clock, [column for column in spare if column is not given], given)
    spare = [column for column in spare if not column.is_partition]
    numeric = [column for column in spare if column not in keys and _holds_numbers(column)]
    ignored = [column for column in numeric if _DERIVED.fullmatch(column.key) or column.key in STEP_NAMES]
    if keys:
        ignored += table.find_all(vocabulary.LATITUDE + vocabulary.LONGITUDE)
    values = [given] if given else [column for column in numeric if column not in ignored] or numeric[:1]
    if not values:
        raise NotDataError(
            f"it has no column of numbers beside its times. {table.describe()} Series need a column for each "
            "node, or the columns time, node and value."
        )
    if keys:
        return Layout(clock, keys, (_value_column(table, values, keys),))
    if twice := [name for name, count in Counter(column.name for column in values).items() if count > 1]:
        raise UnreadableError(
            f"several columns are named {listed(map(repr, twice))}. Give each its own name."
        )
    used = {column.position for column in values}
    if not given and (unused := [column.name for column in spare if column.position not in used]):
        table.notes.append(f"ignored the columns that hold text, totals or the calendar: {listed(unused)}.")
    return Layout(clock, (), tuple(values))


def _refuse_times_as_columns(table: Table) -> None:
    for row in (table.header.names, *table.header.neighbours):
        if 2 * sum(map(looks_like_date, row[:100])) > len(row[:100]) > 2:
            raise UnreadableError(
                "its times run along a row, with a column for each. Transpose it, so that each time has a "
                "row and each node a column."
            )


def _require_bare_numbers(table: Table, columns: list[Column]) -> None:
    """Without times, only a table of nothing but numbers is series. Lists of links and places are not."""
    keys = {column.key for column in columns}
    is_list = (
        {"source", "target"} <= keys or {"from", "to"} <= keys or bool(table.find_all(vocabulary.LATITUDE))
    )
    if is_list or table.find(NODE_NAMES, "node_column") or not all(map(_holds_numbers, columns)):
        raise NotDataError(
            f"it has no column of times or steps. {table.describe()} Name one with --time-column."
        )
    if all(re.fullmatch(r"-?\d+\.\d+(e[-+]?\d+)?", column.name) for column in columns):
        raise UnreadableError("it has no header. Add a first row that names the nodes.")
    table.notes.append("it has no column of times or steps, so its rows were taken as steps in order.")


def _keys(table: Table, clock: Clock, spare: list[Column], value: Column | None) -> tuple[Column, ...]:
    """The columns that name a row's node, such as a host and a metric. A wide table has none."""
    if given := table.find((), "node_column"):
        return (given,)
    named = [column for column in table.find_all(NODE_NAMES) if column in spare and _holds_names(column)]
    if clock.tick is None or (not named and len(spare) > _WIDEST_LONG):
        return ()
    texts = [column for column in spare if not _holds_numbers(column) and _holds_names(column)]
    numeric = [column for column in spare if column not in named and _holds_numbers(column)]
    ids = [column for column in numeric if column.key not in VALUE_NAMES and _holds_names(column)]
    candidates = [*named, *(column for column in texts if column not in named)]
    if not candidates and (len(numeric) + bool(value) < 2 or not ids):
        return ()
    rows = _rows_of_some_times(table, clock, [*candidates, *ids])
    if rows.empty:
        return ()

    def groups(columns: list[Column]) -> int:
        return len(rows.drop_duplicates(["tick", *(column.sql for column in columns)]))

    keys: list[Column] = []
    for column in (*candidates, *sorted(ids, key=lambda one: (-groups([one]), rows[one.sql].nunique()))):
        # A column of ids repeats its values from time to time, where a column of readings does not.
        is_id = column in candidates or (not keys and 4 * rows[column.sql].nunique() <= len(rows))
        if is_id and groups([*keys, column]) >= _REPEATS * groups(keys):
            keys.append(column)
    if keys or not candidates:
        return tuple(keys)
    # No time repeats: readings are unevenly timed, or the file holds one node, or it is wide with remarks.
    best, spellings = candidates[0], len(set(candidates[0].sample))
    has_one_value = bool(value) or len(numeric) == 1 or bool(table.find_all(VALUE_NAMES[:-1]))
    is_long = has_one_value or (best in named and best in texts and spellings > 1)
    is_row_id = spellings == len(best.sample) and best.key == "id"
    return (best,) if is_long and not is_row_id else ()


def _rows_of_some_times(table: Table, clock: Clock, columns: list[Column]) -> pd.DataFrame:
    time = f"concat_ws(' ', {', '.join(column.text for column in clock.columns)})"
    if len(clock.columns) == 1:
        time = clock.columns[0].sql
    head = f"(SELECT {time} FROM {table.rows} LIMIT 100000)"
    first = f"SELECT DISTINCT * FROM {head} ORDER BY 1 LIMIT {_SAMPLED_TIMES}"
    cells = ", ".join(f"{column.text} AS {column.sql}" for column in columns)
    return table.query(f"SELECT {time} AS tick, {cells} FROM {table.rows} WHERE {time} IN ({first})")


def _value_column(table: Table, values: list[Column], keys: tuple[Column, ...]) -> Column:
    filled = [column for column in values if column.sample] or values
    if len(filled) == 1:
        return filled[0]
    if named := [column for column in table.find_all(VALUE_NAMES) if column in values]:
        return named[0]
    readings = [column for column in _varying(table, filled, keys) if not column.words.has(words.ID)]
    if len(readings) == 1:
        table.note_choice(readings[0], "the value", "value_column")
        return readings[0]
    raise UnreadableError(
        "it has a row for each time and node, and several columns of numbers. "
        f"Give --value-column one of: {listed(column.name for column in readings or filled)}."
    )


def _varying(table: Table, columns: list[Column], keys: tuple[Column, ...]) -> list[Column]:
    """Those that change for some node, as a station's elevation does not."""
    changes = ", ".join(f"min({column.sql}) < max({column.sql}) AS {column.sql}" for column in columns)
    by_node = f"SELECT {changes} FROM {table.rows} GROUP BY {', '.join(key.sql for key in keys)}"
    anywhere = ", ".join(f"bool_or({column.sql})" for column in columns)
    (varies,) = table.values(f"SELECT [{anywhere}] FROM ({by_node})")
    return list(compress(columns, varies))


def _cells(column: Column) -> list[str]:
    return [text for text in column.sample[:200] if text.strip().lower() not in MISSING]


def _holds_numbers(column: Column) -> bool:
    if column.is_number:
        return True
    cells = _cells(column)
    return 2 * sum(bool(_NUMBER.fullmatch(text)) for text in cells) >= len(cells)


def _holds_names(column: Column) -> bool:
    """Whether the column could name nodes: it holds words or whole numbers, but not dates or fractions."""
    cells = _cells(column)
    if _holds_numbers(column):
        return bool(cells) and all(re.fullmatch(r"\d+(\.0)?", text) for text in cells)
    return not all(map(looks_like_date, cells[:25]))


def _is_symbol(column: Column) -> bool:
    """Whether it has a name, but one without letters or digits, such as % or an emoji."""
    return bool(column.name) and not column.key
