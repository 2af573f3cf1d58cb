"""The columns that may order a table's rows: times, periods of the calendar, or plain steps."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from graphtide.tasks.io.tables import words
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.numbers import Numbers, is_numeric
from graphtide.tasks.io.tables.siblings import Conventions
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.time_columns import TimeColumns, find_time, with_clock
from graphtide.tasks.io.tables.vocabulary import ROW_NUMBER
from graphtide.tasks.sources.series import calendar_parts as parts
from graphtide.tasks.sources.series.clock import Clock, clock_of_dates, columns_of, evenness, read_clock
from graphtide.tasks.sources.series.columns import (
    NODE_NAMES,
    holds_numbers,
    holds_times,
    is_named_id,
    whole_numbers,
)
from graphtide.tasks.sources.series.respelling import respell_times
from graphtide.tasks.sources.spans import TICKS

STEP_NAMES = ("step", "steps", "timestep", "timeindex", "timeidx", "tick", "frame", "sample", "iteration")
# These are steps only where nothing else orders the rows.
_LOOSE_STEP_NAMES = ("period", "epoch", "year", "month", "week", "minute", "second", "seconds", "index")
# Under these names, whole numbers of the size of spreadsheet dates are more likely to count steps.
_UNDATED_NAMES, _MOST_SERIAL_DIGITS = ("t", "time", "ts", "timestamp"), 5
# Whole numbers in this range are years even under a name that does not say so.
_EVIDENT_YEARS = range(1800, 2101)
_DIGITS = re.compile(r"\s*\d{6,19}\s*")
# Digits are times if over this share of their intervals are alike, among at least so many values.
_EVEN, _FEWEST_EVEN = 0.9, 8
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")


@dataclass(frozen=True)
class Candidate:
    """Columns that may make the time. Only the chosen ones are read, since reading may raise a doubt."""

    columns: tuple[Column, ...]
    read: Callable[[], Clock]


def time_candidates(table: Table) -> list[Candidate]:
    """The likeliest first. There are none if the rows can only be taken in their own order."""
    respell_times(table)
    given = table.given("time_column")
    if len(given) > 1 and (joined := _of_given_parts(table, given)):
        return [joined]
    try:
        found = find_time(table)
    except UnreadableError:  # Several columns hold times, and no name settles it.
        dated = [column for column in table.columns if column.is_dated and not _is_stamp(column)]
        dated.sort(key=lambda column: -round(_evenness_of(table, column), 1))
        found = with_clock(table, dated[0]) if dated else None
    distinct: dict[tuple[Column, ...], Candidate] = {}
    for candidate in _candidates(table, found, given[0] if given else None):
        distinct.setdefault(candidate.columns, candidate)
    return list(distinct.values())


def _candidates(table: Table, found: TimeColumns | None, given: Column | None) -> Iterator[Candidate]:
    date = found.date if found else None
    is_evident = date is not None and (date.is_dated or date.mostly(re.compile(r"\d{5}").match))
    step = given or table.find(STEP_NAMES)
    is_step = step is not None and step.key in STEP_NAMES and is_numeric(step)
    calendars = [one for one in parts.calendars(table.columns) if given is None or given in one.values()]
    of_calendars = [one for calendar in calendars for one in _of_calendar(table, calendar)]
    if date and (period := _of_period(table, date)) and date.key not in STEP_NAMES:
        yield period
    elif found and date and (date.is_dated or (is_evident and found.clock)):
        yield from _of_found(table, found)
    elif found and is_evident and not is_step and _are_times(table, clock := read_clock(table, found)):
        yield Candidate(clock.columns, lambda: clock)
        yield from _of_found(table, found)
    elif step and is_step and not (found and found.year_and_month):
        yield _of_steps(table, step)
    else:
        yield from _unnamed(table, found, given, of_calendars)
        return
    if given is None:
        yield from of_calendars
        yield from _others(table, may_be_stamp=False)


def _unnamed(
    table: Table, found: TimeColumns | None, given: Column | None, of_calendars: list[Candidate]
) -> Iterator[Candidate]:
    """The candidates of a table in which no column is both named as the time and plainly one."""
    others = [] if given else list(_others(table, may_be_stamp=not of_calendars))
    yield from [*of_calendars, *others]
    first = table.columns[0]
    column = found.date if found else table.find(_LOOSE_STEP_NAMES) or _named_t(table)
    if column is None and is_numeric(first) and (ROW_NUMBER.fullmatch(first.key) or _counts_up(first)):
        column = first
    if found and (table.options.date_format or "").count("%") and not parts.fits(found.date, "year"):
        yield from _of_found(table, found)
    elif column and column.sample and is_numeric(column):
        is_year = _holds_years(column) and (column is not first or column.key != "t")
        yield _of_years(table, column) if is_year else _of_steps(table, column)
    elif found and not others:
        yield from _of_found(table, found)  # The error will show its values.
    elif not (given or of_calendars or others):
        yield from _of_digits(table)


def _of_digits(table: Table) -> Iterator[Candidate]:
    """Columns such as 202403 or 2024030112 under any name. Unlike readings, they make even steps."""
    for column in table.columns:
        if len(set(column.sample)) < _FEWEST_EVEN or not column.mostly(_DIGITS.fullmatch):
            continue
        if period := _of_period(table, column):
            if evenness(np.diff(sorted(set(whole_numbers(column) or ())))) > _EVEN:
                yield period
        elif _evenness_of(table, column) > _EVEN:
            yield from _of_found(table, TimeColumns(column))


def _others(table: Table, *, may_be_stamp: bool) -> Iterator[Candidate]:
    """Columns whose values are dates, periods or years. A list of things with their dates has none."""
    labels = [column for column in table.columns if not holds_numbers(column) and not holds_times(column)]
    is_list = any(len(set(column.sample)) == len(column.sample) > 2 for column in labels)
    stamps = []
    for column in table.columns:
        if not column.sample or _FRACTION.fullmatch(column.sample[0]):
            continue
        is_named = column is table.columns[0] or column.words.has(words.TIME, ("period", "week", "quarter"))
        is_free = not is_list or (len(set(column.sample)) == len(column.sample) and is_named)
        if column.key in STEP_NAMES and is_numeric(column):
            continue
        if (is_named or (is_free and not column.sample[0].isdecimal())) and (
            period := _of_period(table, column)
        ):
            yield period
        elif column.is_dated and _is_stamp(column):
            stamps += [column] if may_be_stamp and not is_list else []
        elif (
            column.is_dated
            and (is_free or column.has_clock)
            and (is_named or not column.sample[0].isdecimal())
        ):
            yield from _of_found(table, with_clock(table, column))
        elif is_free and column.key != "t" and _holds_years(column) and _may_be_years(column, labels):
            yield _of_years(table, column)
    for column in stamps:
        yield from _of_found(table, TimeColumns(column))


def _may_be_years(column: Column, labels: Sequence[Column]) -> bool:
    """By its name, or by running through each year of a range for several nodes."""
    if parts.plays(column, "year") or column.words.has(("time", "date", "period")):
        return True
    years = whole_numbers(column) or []
    return bool(labels) and 2 < len(set(years)) == max(years) - min(years) + 1 < len(years)


def _holds_years(column: Column) -> bool:
    years = whole_numbers(column)
    return years is not None and (parts.plays(column, "year") or all(one in _EVIDENT_YEARS for one in years))


def _is_stamp(column: Column) -> bool:
    """Whether the name says that the time is about the record, such as when it was loaded."""
    return column.words.has(words.OTHER_TIME)


def _of_found(table: Table, found: TimeColumns, own: Sequence[Column] = ()) -> Iterator[Candidate]:
    """A date with the columns that plainly give its time of day, and then with those that may."""
    for clock, finer in _times_of_day(table, found, own):
        columns = replace(found, clock=clock)
        yield Candidate(columns_of(columns, finer), partial(read_clock, table, columns, finer))


def _of_calendar(table: Table, calendar: parts.Parts) -> Iterator[Candidate]:
    own = tuple(calendar.values())
    if "day" not in calendar and "yearday" not in calendar:
        yield Candidate(own, lambda: clock_of_dates(parts.date_of_parts(table, calendar), own))
        return
    for clock, finer in _times_of_day(table, with_clock(table, own[-1]), own):
        yield _of_days(table, calendar, clock, finer)


def _of_days(table: Table, calendar: parts.Parts, clock: Column | None, finer: Sequence[Column]) -> Candidate:
    own = (*calendar.values(), *([clock] if clock else []), *finer)

    def read() -> Clock:
        day = table.derive(own[0].name, f"CAST({parts.date_of_parts(table, calendar)} AS VARCHAR)")
        return replace(read_clock(table, TimeColumns(day, clock), finer), columns=own)

    return Candidate(own, read)


def _times_of_day(
    table: Table, found: TimeColumns, own: Sequence[Column]
) -> Iterator[tuple[Column | None, tuple[Column, ...]]]:
    """A column of hours or clock times, and the columns that divide it further. The plainest come first."""
    date, clock = found.date, found.clock
    if date.has_clock:
        yield clock, ()
        return
    spare = [column for column in table.columns if not found.holds(column) and column not in own]
    hours = [one for one in spare if parts.is_clock(one) or parts.plays(one, "hour")]
    # Beside a lone column of readings, 24 numbers are the nodes, as nothing else could be.
    if len(spare) > 2 and not table.options.value_column:
        hours += [column for column in spare if column not in hours and _counts_hours(column)]
    clock = clock or next((one for one in hours if one.key in ("hourending", "hh", "stunde", "uur")), None)
    if clock is None:
        yield None, ()
    for hour in [clock] if clock else hours:
        is_whole = parts.fits(hour, "hour") or hour.mostly(re.compile(r"\d\d?:00(:00)?$").match)
        minutes = [one for one in spare if is_whole and one is not hour and parts.plays(one, "minute")]
        plain = tuple(one for one in minutes if one.key == "minute")[:1]
        seconds = tuple(one for one in spare if one is not hour and parts.plays(one, "second"))[:1]
        yield hour, plain + (seconds if plain and seconds and seconds[0].key == "second" else ())
        for minute in minutes:
            yield from ((hour, (minute,)), (hour, (minute, *seconds)))
        yield from (
            (hour, (one,)) for one in spare if is_whole and one is not hour and parts.plays(one, "slot")
        )
    if clock is None:
        yield from ((None, (column,)) for column in spare if parts.plays(column, "slot"))


def _counts_hours(column: Column) -> bool:
    """Whether it holds the numbers from 0 to 23 and no others, under a name that is no node's."""
    is_label = is_named_id(column) or column.key in NODE_NAMES
    return not is_label and set(whole_numbers(column) or ()) == set(range(24))


def _of_given_parts(table: Table, given: Sequence[Column]) -> Candidate | None:
    """None if the columns are alternatives, each a whole time, and not the parts of one."""
    calendar = parts.given_calendar(table, given)
    own = tuple(calendar.values()) if calendar else ()
    rest = [column for column in given if column not in own]
    pieces = [one for one in rest if parts.is_clock(one) or max(whole_numbers(one) or [9999]) <= 2400]
    dates = [column for column in rest if column not in pieces]
    if calendar and not {"day", "yearday"} & set(calendar):
        return next(_of_calendar(table, calendar))
    if not calendar and not (pieces and dates and not dates[0].has_clock):
        return None
    clock = None
    if pieces and (parts.is_clock(pieces[0]) or not _holds_slots(table, pieces[0])):
        clock = pieces.pop(0)
    if calendar:
        return _of_days(table, calendar, clock, pieces)
    columns = TimeColumns(dates[0], clock)
    return Candidate(columns_of(columns, pieces), partial(read_clock, table, columns, pieces))


def _holds_slots(table: Table, column: Column) -> bool:
    """Whether whole numbers count the parts of a day, and are neither hours nor times such as 930."""
    highest = table.values(f"SELECT max(TRY_CAST({column.text} AS INTEGER)) FROM {table.rows}")[0] or 0
    return highest <= 300 and (highest > 25 or parts.plays(column, "slot"))


def _are_times(table: Table, clock: Clock) -> bool:
    """Whether numbers are epoch times, YYYYMMDD or spreadsheet dates, rather than a count of steps."""
    column = clock.columns[0]
    is_small = all(
        re.fullmatch(rf"\d{{1,{_MOST_SERIAL_DIGITS}}}(\.0)?", text) for text in column.sample[:200]
    )
    if is_small and column.key in _UNDATED_NAMES and not table.options.date_format:
        return False
    sample = f"(SELECT {clock.tick} AS tick FROM {table.rows} WHERE {column.sql} IS NOT NULL LIMIT 200)"
    return bool(table.values(f"SELECT 2 * count(tick) > count(*) FROM {sample}")[0])


def _evenness_of(table: Table, column: Column) -> float:
    trial = replace(table, notes=[], conventions=Conventions(), settings={})
    with suppress(UnreadableError):
        ticks = f"SELECT {read_clock(trial, TimeColumns(column)).tick} AS tick FROM {table.rows} LIMIT 100000"
        found = table.values(f"SELECT DISTINCT tick FROM ({ticks}) WHERE tick IS NOT NULL ORDER BY 1")
        return evenness(np.diff(found))
    return 0.0


def _of_period(table: Table, column: Column) -> Candidate | None:
    if (spelling := parts.spelling_of(column)) is None:
        return None
    return Candidate(
        (column,), lambda: clock_of_dates(parts.date_of_period(table, column, spelling), (column,))
    )


def _of_years(table: Table, column: Column) -> Candidate:
    def read() -> Clock:
        """Years before the calendar that dates can hold stay plain steps."""
        year = f"TRY_CAST({column.text} AS INTEGER)"
        if table.values(f"SELECT avg(({year} BETWEEN 1700 AND 2249)::INTEGER) < 1 FROM {table.rows}")[0]:
            return _of_steps(table, column).read()
        return clock_of_dates(parts.date_of_parts(table, {"year": column}), (column,))

    return Candidate((column,), read)


def _of_steps(table: Table, column: Column) -> Candidate:
    def read() -> Clock:
        return Clock(f"TRY_CAST({Numbers(table, [column]).of(column)} * {TICKS} AS BIGINT)", (column,))

    return Candidate((column,), read)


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
