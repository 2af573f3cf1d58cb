"""Find the columns of numbers that only repeat a row's time or a part of it, such as an interval's end."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.sources.series.clock import Clock
from graphtide.tasks.sources.spans import DAY, TICKS, YEAR

# The rows that are compared with their times, and the distinct times that rule out a match by chance.
_JUDGED_ROWS, _FEWEST_TIMES = 200, 20
# The lowest number that can be a whole time: a year with its fraction.
_LOWEST = 1700


def second_times(table: Table, clock: Clock, readings: Sequence[Column]) -> list[Column]:
    """Those that equal a part of each row's time, or, read as times, lie within a step or a day of it.

    The day allows for another time zone. No real reading follows the calendar so closely, but a table's only
    readings are always kept.
    """
    suspects = [column for column in readings if _moves_as_a_clock(column)] if clock.is_dated else []
    if not suspects:
        return []
    cells = ", ".join(f"TRY_CAST({column.text} AS DOUBLE) AS {column.sql}" for column in suspects)
    rows = table.query(f"SELECT {clock.tick} AS tick, {cells} FROM {table.rows} LIMIT {_JUDGED_ROWS}")
    rows = rows.dropna(subset="tick")
    own = rows["tick"].to_numpy(float) / TICKS
    if len(steps := np.diff(np.unique(own))) + 1 < _FEWEST_TIMES:
        return []
    times, reach = pd.DatetimeIndex(own.astype("datetime64[s]")), max(steps.max(), DAY)
    parts = [times.month, times.day, times.day_of_year, times.hour]

    def repeats_time(numbers: np.ndarray) -> bool:
        is_part = np.ptp(numbers) > 0 and any(np.array_equal(numbers, part) for part in parts)
        return is_part or any((np.abs(seconds - own) <= reach).all() for seconds in _as_seconds(numbers))

    found = [one for one in suspects if repeats_time(rows[one.sql].to_numpy(float, na_value=np.nan))]
    return found if len(found) < len(readings) else []


def _moves_as_a_clock(column: Column) -> bool:
    """Whether the first values mostly count on, or are large and move one way. This spares most a query."""
    try:
        first = np.array([float(text) for text in column.sample[:_JUDGED_ROWS]])
    except ValueError:
        return False
    if not np.isfinite(first).all() or not (changes := np.diff(first)).any():
        return False
    moves = changes[changes != 0]
    is_whole_time = first.min() >= _LOWEST and abs(np.sign(moves).mean()) > 0.5
    return bool(is_whole_time or abs(np.mean(moves * (np.abs(moves) == 1))) > 0.5)


def _as_seconds(numbers: np.ndarray) -> list[np.ndarray]:
    """Seconds since 1970, if these are epoch times, years with a fraction, spreadsheet days or digits."""
    digits = pd.Series([f"{number:.0f}".ljust(14, "0") for number in numbers])
    spelled = pd.to_datetime(digits, format="%Y%m%d%H%M%S", errors="coerce").to_numpy("datetime64[s]")
    return [
        *(numbers / 1000**power for power in range(4)),
        (numbers - 1970) * YEAR,
        (numbers - 25569) * DAY,  # Spreadsheets count days from 30 December 1899.
        (spelled - np.datetime64(0, "s")) / np.timedelta64(1, "s"),
    ]
