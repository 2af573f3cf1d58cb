"""Turn a table with a column for each time into a long one, in which each filled cell is a row."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.errors import EmptyError, UnreadableError
from graphtide.tasks.io.tables.periods import MONTH_NAME, time_in_name
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.sources.series import calendar_parts
from graphtide.tasks.sources.series.candidates import STEP_NAMES
from graphtide.tasks.sources.series.columns import BLANKS, DASH, holds_numbers, holds_times, is_named_id
from graphtide.tasks.sources.series.tables import check_cells

_CLOCK = re.compile(
    rf"(\d\d?:\d\d)(?::00)?(?: ?{DASH} ?\d\d?:\d\d.*)?|(?:HE?|HR|HOUR)[ _]?(\d\d?)", re.IGNORECASE
)
_FEWEST_TIMES, _FEWEST_HOURS = 3, 23


def split_joined_labels(table: Table) -> None:
    """Eurostat joins its labels in one column, under a name such as `freq,unit,geo\\TIME_PERIOD`."""
    first = table.columns[0]
    if match := re.fullmatch(r"(\w+(?:,\w+)*)\\\w+", first.name):
        table.columns[:1] = [
            table.derive(
                name,
                f"split_part({first.text}, ',', {position + 1})",
                [cell for text in first.sample for cell in text.split(",")[position : position + 1]],
            )
            for position, name in enumerate(match[1].split(","))
        ]


def times_in_header(table: Table) -> tuple[dict[Column, str], list[Column]]:
    """The time that each column stands for, and the columns that give each row's year or day, if any do.

    Both are empty unless the table is transposed.
    """
    layout, columns = table.options.layout, table.columns
    if layout in ("wide", "long") or (len(columns) <= _FEWEST_TIMES and not layout):
        return {}, []
    times = {
        one: time for one in columns if re.search(r"\d\d", one.name) and (time := time_in_name(one.name))
    }
    if len(times) >= (1 if layout else _FEWEST_TIMES):
        others = [column for column in columns if column not in times]
        # Sensors may be numbered 2001, 2002 and so on, but then another column orders the rows.
        are_ids = all(map(str.isdecimal, times.values())) and (
            table.options.time_column
            or any(map(_orders_rows, others))
            or not _name_rows(others, max(len(column.sample) for column in columns))
        )
        if layout or not are_ids:
            return times, []
    months = {one: one.name for one in columns if re.fullmatch(MONTH_NAME, one.name.upper())}
    if len(months) == 12 and (years := [one for one in columns if calendar_parts.fits(one, "year")]):
        return months, [next((one for one in years if one not in months), years[0])]
    clocks = {one: match[1] or match[2] for one in columns if (match := _CLOCK.fullmatch(one.name))}
    if not (layout or len(clocks) >= _FEWEST_HOURS):
        return {}, []
    days = table.given("time_column") or [one for one in columns if one.is_dated and not one.has_clock][:1]
    if days and len(clocks) > 1:
        return clocks, days
    return (_numbered([one for one in columns if one not in days]), days) if layout else ({}, [])


def _orders_rows(column: Column) -> bool:
    is_named = column.key in (*vocabulary.TIME, *STEP_NAMES, "year", "month", "period")
    return is_named or (holds_times(column) and len(set(column.sample)) > len(column.sample) / 2)


def _name_rows(columns: Sequence[Column], rows: int) -> bool:
    """Whether the labels among the columns have enough values to give each row its own name."""
    labels = [column for column in columns if not holds_numbers(column) or is_named_id(column)]
    return bool(labels) and math.prod(len(set(column.sample)) or 1 for column in labels) >= rows


def _numbered(columns: Sequence[Column]) -> dict[Column, str]:
    """Columns such as d_1, d_2 and so on, by their numbers."""
    numbers = {one: match[1] for one in columns if (match := re.fullmatch(r"\D*(\d+)", one.name))}
    if len(numbers) < 2:
        raise UnreadableError(
            "it was to be read as transposed, but no column is named after a time or a step's number. "
            "Give another --layout, or --skip-rows if the header is further down."
        )
    return numbers


def melt(table: Table, times: dict[Column, str], labels: Sequence[Column], time_name: str) -> None:
    """Leave the table with its `labels`, a column of the `times`, and last a column of values."""
    check_cells(table.count() * len(times))
    cells = ", ".join(f"trim({column.text}) AS {column.sql}" for column in (*labels, *times))
    wide = table.database.sql(f"SELECT {cells} FROM {table.rows}").to_arrow_table()
    values = pa.chunked_array([chunk for one in times for chunk in wide[one.sql].chunks], pa.string())
    is_blank = pc.or_kleene(pc.is_null(values), pc.is_in(values, pa.array(sorted(BLANKS))))
    filled = np.flatnonzero(~is_blank.to_numpy())
    if not len(filled):
        raise EmptyError("it has a header but no rows.")
    of_time, of_row = np.divmod(filled, len(wide))
    arrays = [wide[column.sql].take(of_row) for column in labels]
    arrays += [pa.array(times.values()).take(of_time), values.take(filled)]
    spread = values.take(filled[:: max(1, len(filled) // 1000)])
    table.columns = [
        *(replace(column, position=position, type=pa.string()) for position, column in enumerate(labels)),
        Column(len(labels), time_name, tuple(times.values())),
        Column(len(labels) + 1, "value", tuple(spread.to_pylist())),
    ]
    table.database.register("melted", pa.table(arrays, names=[column.sql for column in table.columns]))
    table.restrict("melted")
