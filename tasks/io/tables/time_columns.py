"""Find the column, or the pair of columns, that says when a row happened."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary, words
from graphtide.tasks.io.tables.date_shapes import CLOCK_ALONE, EPOCH
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.table import Column, Table

_CLOCK = re.compile(r"(?i)\d\d?:\d\d.*|\d{1,6}(\.0)?|\d\d? ?[ap]m")
_MIDNIGHT = r"[T ]+(0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$"
# Spreadsheet serials, YYYYMMDD and epoch times have at least five digits; an hour or a day does not.
_NUMBERED = re.compile(r"\d{5}")
_NUMBERED_DAY = re.compile(r"(\d{5}|\d{7,})([.,]\d+)?")


@dataclass(frozen=True)
class TimeColumns:
    """`clock` holds the time of day where `date` does not. With `year_and_month`, `date` is only the day."""

    date: Column
    clock: Column | None = None
    year_and_month: tuple[Column, ...] = ()

    @property
    def text(self) -> str:
        """SQL for the whole time as one text."""
        date = self.date.text
        if self.year_and_month:
            parts = (f"TRY_CAST({column.text} AS INTEGER)" for column in (*self.year_and_month, self.date))
            date = f"concat_ws('-', {', '.join(parts)})"
        if self.clock is None:
            return date
        clock = rf"regexp_replace(trim({self.clock.text}), '^(\d+)\.0$', '\1')"
        longest = max((len(text.removesuffix(".0")) for text in self.clock.sample), default=0)
        if longest > 2 and all(text.removesuffix(".0").isdecimal() for text in self.clock.sample):
            clock = f"lpad({clock}, {4 if longest <= 4 else 6}, '0')"  # 930 is 09:30, and 15 is 00:15.
        day = f"regexp_replace(trim({date}), '{_MIDNIGHT}', '')"
        return f"(CASE WHEN contains({day}, ':') THEN {date} ELSE {day} || ' ' || {clock} END)"

    def holds(self, column: Column) -> bool:
        return any(column is own for own in (self.date, self.clock, *self.year_and_month))


def find_time(table: Table, *, of_trips: bool = False) -> TimeColumns | None:
    """By the option, else by name and values. In a table `of_trips`, a name that says `start` comes first."""
    given = table.given("time_column")
    clocks = [column for column in given if column.mostly(CLOCK_ALONE.fullmatch)]
    date = next((column for column in given if column not in clocks), None)
    if date is None and clocks:
        date = _partner(clocks[0], [column for column in table.columns if column.is_dated])
    date = date or _date_column(table, of_trips)
    if date is None:
        return None
    if date.has_clock or date.mostly(lambda text: len(text.split(".")[0]) > 8 and _is_figure(text)):
        return TimeColumns(date)
    clock = clocks[0] if clocks else _clock_column(table, date)
    if of_trips and not given and clock is None and (finer := _same_day_with_clock(table, date)):
        return TimeColumns(finer)
    is_day_of_month = date.key == "day" and date.mostly(lambda text: re.fullmatch(r"\d\d?(\.0)?", text))
    if is_day_of_month and (year := table.find(["year"])) and (month := table.find(["month"])):
        return TimeColumns(date, clock, (year, month))
    return TimeColumns(date, clock)


def with_clock(table: Table, date: Column) -> TimeColumns:
    """The date, and the column of its time of day if it lacks one. The choice is not noted."""
    return TimeColumns(date, None if date.has_clock else _clock_column(replace(table, notes=[]), date))


def _date_column(table: Table, of_trips: bool) -> Column | None:
    """The file's own columns outrank its partitions, whose date is coarser or may be the day of loading."""
    known = table.find_all(vocabulary.TIME)
    for is_partition in (False, True):
        columns = [column for column in table.columns if column.is_partition == is_partition]
        columns = [column for column in columns if _may_be_the_time(column)]
        starts = [column for column in columns if of_trips and column.words.side == "start"]
        starts.sort(key=lambda column: (column.words.rank_in(words.START), column.words.rank_in(words.TIME)))
        understood = [column for column in starts if not column.words.unknown]
        understood += [column for column in known if column.is_partition == is_partition]
        if found := _finest(understood):
            return found[0]
        if found := _finest(starts) or _finest(columns):
            return _only(table, found)
    # A name alone is enough for --date-format to read it, or for the error to show its values.
    named = [column for column in table.columns if column.words.side == "start" and _is_named_time(column)]
    return next((column for column in (*named, *known) if len(column.key) > 1), None)


def _may_be_the_time(column: Column) -> bool:
    return column.words.side != "end" and not column.words.has(words.OTHER_TIME)


def _is_named_time(column: Column) -> bool:
    name = column.words
    return column.key in vocabulary.TIME or (
        name.has(words.TIME) and name.has_only(words.TIME, words.START, words.TRIP)
    )


def _finest(columns: Sequence[Column]) -> list[Column]:
    """Those that hold a date with its time of day, or else a date, or else a number that may be a date."""

    def is_epoch(column: Column) -> bool:
        is_named = column.words.has(words.TIME) or column.words.has_only(words.START, words.TRIP)
        return is_named and not column.words.has(words.ID, words.DURATION) and column.mostly(EPOCH.fullmatch)

    dated = [column for column in columns if column.is_dated]
    timed = [
        column
        for column in columns
        if (column.has_clock if column.is_dated else column.words.side == "start" and is_epoch(column))
    ]
    if timed or dated:
        return timed or dated
    numbered = [column for column in columns if _is_named_time(column) and column.mostly(_NUMBERED.match)]
    days = [column for column in numbered if column.mostly(_NUMBERED_DAY.fullmatch)]
    return [column for column in columns if is_epoch(column)] or days or numbered


def _only(table: Table, candidates: Sequence[Column]) -> Column:
    """The one column whose values fit, where no name is understood in full."""
    if len({column.sample for column in candidates}) > 1:
        names = listed(repr(column.name) for column in candidates)
        raise UnreadableError(f"several columns hold times: {names}. Name the right one with --time-column.")
    chosen = candidates[0]
    if any(column.is_dated and column.sample != chosen.sample for column in table.columns):
        table.note_choice(chosen, "the time", "time_column")
    return chosen


def _clock_column(table: Table, date: Column) -> Column | None:
    """Values such as 08:15 show a clock under any name but a duration's. Bare numbers need a clock's name."""
    candidates = []
    for column in table.columns:
        name = column.words
        is_other_end = (name.side == "end") != (date.words.side == "end") and name.side is not None
        if column is date or is_other_end or name.has(words.DURATION, words.OTHER_TIME):
            continue
        own_words = tuple(word for word in name.words if word not in (*date.words.words, *words.START))
        is_named = name.core in vocabulary.CLOCK or "".join(own_words) in vocabulary.CLOCK
        if column.mostly(_CLOCK.fullmatch if is_named else CLOCK_ALONE.fullmatch):
            candidates.append((not is_named, column))
    is_unnamed = min((unnamed for unnamed, _ in candidates), default=False)
    clock = _partner(date, [column for unnamed, column in candidates if unnamed == is_unnamed])
    if clock and is_unnamed:
        table.note_choice(clock, "the time of day", "time_column")
    return clock


def _partner(column: Column, candidates: Sequence[Column]) -> Column | None:
    """The candidate whose name is most like the column's, as `Hora_Retiro` is like `Fecha_Retiro`."""

    def unlikeness(other: Column) -> tuple[bool, int, int]:
        shared = set(other.words.words) & set(column.words.words)
        return other.words.side != column.words.side, -len(shared), other.words.rank_in(words.TIME)

    return min(candidates, key=unlikeness, default=None)


def _same_day_with_clock(table: Table, date: Column) -> Column | None:
    """The one column that repeats the date and adds the time of day."""
    finer = [
        column
        for column in table.columns
        if _may_be_the_time(column) and column.is_dated and column.has_clock
        if date.sample and column.sample[0].startswith(date.sample[0][:10])
    ]
    return finer[0] if len(finer) == 1 else None


def _is_figure(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal()
