"""Find what orders a table's rows: times, calendar months, plain steps, or the rows' own order."""

import re
from dataclasses import dataclass

import numpy as np

from graphtide.tasks.io.tables.numbers import Numbers, is_numeric
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.time_columns import TimeColumns, find_time
from graphtide.tasks.io.tables.times import Times, plausible, read_times
from graphtide.tasks.io.tables.vocabulary import ROW_NUMBER
from graphtide.tasks.sources.spans import TICKS

STEP_NAMES = ("step", "steps", "timestep", "timeindex", "timeidx", "tick", "frame", "sample", "iteration")
# These are steps only where nothing else orders the rows.
_LOOSE_STEP_NAMES = ("period", "epoch", "year", "month", "week", "minute", "second", "seconds", "index")
_MONTH_NAMES = ("month", "yearmonth", "quarter", "period")
# Under these names, whole numbers of the size of spreadsheet dates are more likely to count steps.
_UNDATED_NAMES, _MOST_SERIAL_DIGITS = ("t", "time", "ts", "timestamp"), 5
_YEAR = r"(1[7-9]\d\d|2[01]\d\d)"
_MONTH = rf"{_YEAR}(?:[-/M]|-M|)(0[1-9]|1[0-2])"
_QUARTER = rf"{_YEAR}[- ]?Q([1-4])"
_NAMED_MONTH = rf"([A-Z]{{3}})[A-Z]*[- ]{_YEAR}"


@dataclass(frozen=True)
class Clock:
    """SQL for each row's tick, or None if rows are simply in order, and the columns that it comes from."""

    tick: str | None = None
    columns: tuple[Column, ...] = ()
    is_dated: bool = False
    times: Times | None = None
    offset: str = "NULL"


def find_clock(table: Table) -> Clock:
    found = find_time(table)
    given = found.date if found and table.options.time_column else None
    if found and (found.clock or found.year_and_month or _holds_text(found.date)):
        return _of_months(found.date) or _of_times(table, found)
    for candidate in [found.date] if found else [*table.find_all(_MONTH_NAMES), table.columns[0]]:
        if candidate.key not in STEP_NAMES and (months := _of_months(candidate)):
            return months
    step = given or table.find(STEP_NAMES)
    if step and step.key in STEP_NAMES:
        return _of_steps(table, step)
    if found and _are_times(table, clock := _of_times(table, found)):
        return clock
    year, month = table.find(["year"]), table.find(["month"])
    if year and month and not found and is_numeric(month):
        parts = ", ".join(f"TRY_CAST({column.text} AS INTEGER)" for column in (year, month))
        return _of_dates(f"TRY(make_date({parts}, 1))", year, month)
    first = table.columns[0]
    column = found.date if found else table.find(_LOOSE_STEP_NAMES) or _named_t(table)
    if column is None and is_numeric(first) and (ROW_NUMBER.fullmatch(first.key) or _counts_up(first)):
        column = first
    return _of_steps(table, column) if column and is_numeric(column) else Clock()


def _of_times(table: Table, columns: TimeColumns) -> Clock:
    times = read_times(table, columns)
    timezone = table.options.local_timezone or times.timezone
    time = plausible(times.local(timezone, table.options.data_timezone))
    own = tuple(column for column in table.columns if columns.holds(column))
    return Clock(
        f"epoch_us({time})", own, True, times, times.offset if times.offset and not timezone else "NULL"
    )


def _are_times(table: Table, clock: Clock) -> bool:
    """Whether numbers are epoch times, YYYYMMDD or spreadsheet dates, rather than a count of steps."""
    column = clock.columns[0]
    is_small = all(
        re.fullmatch(rf"\d{{1,{_MOST_SERIAL_DIGITS}}}(\.0)?", text) for text in column.sample[:200]
    )
    if is_small and column.key in _UNDATED_NAMES and not table.options.date_format:
        return False
    sample = (
        f"(SELECT {clock.tick} AS tick FROM {table.rows} WHERE {clock.columns[0].sql} IS NOT NULL LIMIT 200)"
    )
    return bool(table.values(f"SELECT 2 * count(tick) > count(*) FROM {sample}")[0])


def _of_months(column: Column) -> Clock | None:
    """Months and quarters, such as 2024-03, 202403, Mar 2024 and 2024Q1."""
    text = f"upper(trim({column.text}))"

    def part(pattern: str, group: int) -> str:
        return f"regexp_extract({text}, '^{pattern}$', {group})"

    def first_day(pattern: str, month: str) -> str:
        return f"TRY(make_date(TRY_CAST({part(pattern, 1)} AS INTEGER), {month}, 1))"

    readings = {
        _MONTH: first_day(_MONTH, f"TRY_CAST({part(_MONTH, 2)} AS INTEGER)"),
        _QUARTER: first_day(_QUARTER, f"3 * TRY_CAST({part(_QUARTER, 2)} AS INTEGER) - 2"),
        _NAMED_MONTH: f"try_strptime({part(_NAMED_MONTH, 1)} || ' ' || {part(_NAMED_MONTH, 2)}, '%b %Y')",
    }
    for pattern, date in readings.items():
        matches = [bool(re.fullmatch(pattern, cell.strip().upper())) for cell in column.sample]
        if matches and np.mean(matches) > 0.9:
            return _of_dates(date, column)
    return None


def _of_dates(date: str, *columns: Column) -> Clock:
    return Clock(f"epoch_us({plausible(f'CAST({date} AS TIMESTAMP)')})", columns, is_dated=True)


def _of_steps(table: Table, column: Column) -> Clock:
    return Clock(f"TRY_CAST({Numbers(table, [column]).of(column)} * {TICKS} AS BIGINT)", (column,))


def _holds_text(column: Column) -> bool:
    return bool(column.sample) and not is_numeric(column)


def _named_t(table: Table) -> Column | None:
    """A column t is the time if it leads the table or holds whole numbers. Otherwise it may be a node."""
    column = table.find(["t"])
    is_time = column and (column is table.columns[0] or all(text.isdecimal() for text in column.sample))
    return column if is_time else None


def _counts_up(column: Column) -> bool:
    try:
        rises = np.diff([float(text) for text in column.sample])
    except ValueError:
        return False
    return len(rises) > 2 and rises.min() > 0 and bool(np.isclose(rises, rises.min(), rtol=1e-3).mean() > 0.9)
