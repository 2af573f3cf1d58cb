"""Read the columns that make a table's time as ticks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from graphtide.tasks.io.tables.errors import UndecidedError
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.time_columns import TimeColumns
from graphtide.tasks.io.tables.times import Times, plausible, read_times
from graphtide.tasks.sources.series import calendar_parts as parts
from graphtide.tasks.sources.series.columns import whole_numbers
from graphtide.tasks.sources.spans import DAY


@dataclass(frozen=True)
class Clock:
    """SQL for each row's tick, or None if rows are simply in order, and the columns that it comes from."""

    tick: str | None = None
    columns: tuple[Column, ...] = ()
    is_dated: bool = False
    times: Times | None = None
    offset: str = "NULL"
    plain: str | None = None
    """Where set, `tick` for the spelling of the first row alone. DuckDB plans it many times faster."""


def read_clock(table: Table, columns: TimeColumns, finer: Sequence[Column] = ()) -> Clock:
    times, clock = _times_in_even_order(table, columns), columns.clock
    seconds = []
    if finer:
        is_whole = clock and (parts.fits(clock, "hour") or clock.mostly(re.compile(r"\d\d?:00").match))
        seconds.append(parts.seconds_of(table, finer, DAY if clock is None else 3600 if is_whole else 60))
    if clock and _is_hour_ending(clock, finer):
        seconds.append("-3600")  # An hour is named after its start.
    timezone = table.options.local_timezone or times.timezone

    def tick(written: str) -> str:
        moved = f"({written} + to_seconds({' + '.join(seconds)}))" if seconds else written
        local = replace(times, written=moved).local(timezone, table.options.data_timezone)
        return f"epoch_us({plausible(local)})"

    offset = times.offset if times.offset and not timezone else "NULL"
    plain = tick(times.plain) if times.plain else None
    return Clock(tick(times.written), columns_of(columns, finer), True, times, offset, plain)


def columns_of(columns: TimeColumns, finer: Sequence[Column]) -> tuple[Column, ...]:
    return (*columns.year_and_month, columns.date, *([columns.clock] if columns.clock else []), *finer)


def clock_of_dates(date: str, columns: tuple[Column, ...]) -> Clock:
    return Clock(f"epoch_us({plausible(f'CAST({date} AS TIMESTAMP)')})", columns, is_dated=True)


def evenness(intervals: NDArray[np.int64]) -> float:
    """The share of intervals that are within a tenth of the median one."""
    return float(np.mean(np.abs(intervals / np.median(intervals) - 1) < 0.1)) if len(intervals) else 0.0


def _times_in_even_order(table: Table, columns: TimeColumns) -> Times:
    """Where no day exceeds 12, hours that run on across midnight still show which number is the day."""
    try:
        return read_times(table, columns)
    except UndecidedError:
        if not (columns.clock or columns.date.has_clock) or not columns.date.mostly(
            re.compile(r"\d{4}").search
        ):
            raise
        even = {}
        for order in ("day-first", "month-first"):
            times = read_times(
                replace(table, options=table.options.model_copy(update={"date_format": order})), columns
            )
            hours = f"SELECT DISTINCT epoch({times.written}) // 3600 AS hour FROM {table.rows} ORDER BY 1"
            found = [hour for hour in table.values(hours) if hour is not None]
            if len(found) > 1 and np.diff(found).max() < 24:
                even[order] = times
        if len(even) != 1:
            raise
    ((order, times),) = even.items()
    table.settings["date_format"] = order
    table.note(
        f"its dates were read {order}, since only then are its times even. --date-format overrules that."
    )
    return times


def _is_hour_ending(clock: Column, finer: Sequence[Column]) -> bool:
    """By its name, or because both the hours and the intervals within them count from 1."""
    if clock.words.side == "end":
        return clock.words.has(("hour", "hr"))
    counts = [whole_numbers(column) or [0] for column in (clock, *finer[:1])]
    return bool(finer) and not parts.plays(finer[0], "minute") and min(counts[0]) >= 1 == min(counts[1])
