"""Find the column, or the pair of columns, that says when a row happened."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.date_shapes import has_clock, looks_like_date
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.table import Column, Table

_ENDING = re.compile(r"drop|^end|^tripend|^stop|arriv|return|^do(date|time)|updated|modified")
_CLOCK = re.compile(r"(?i)\d\d?:\d\d.*|\d{1,6}(\.0)?|\d\d? ?[ap]m")
_MIDNIGHT = r"[T ]+(0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$"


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
        longest = max(len(text.removesuffix(".0")) for text in self.clock.sample)
        if longest > 2 and all(text.removesuffix(".0").isdecimal() for text in self.clock.sample):
            clock = f"lpad({clock}, {4 if longest <= 4 else 6}, '0')"  # 930 is 09:30, and 15 is 00:15.
        return f"(regexp_replace(trim({date}), '{_MIDNIGHT}', '') || ' ' || {clock})"

    def holds(self, column: Column) -> bool:
        return any(column is own for own in (self.date, self.clock, *self.year_and_month))


def find_time(table: Table) -> TimeColumns | None:
    """By the option, else by name, else the only column that holds dates."""
    date = table.find((), "time_column") or _by_name(table) or _by_content(table)
    if date is None:
        return None
    if any(map(has_clock, date.sample)) or _mostly(
        date, lambda text: len(text.split(".")[0]) > 8 and _is_figure(text)
    ):
        return TimeColumns(date)
    clocks = [column for column in table.find_all(vocabulary.CLOCK) if column is not date]
    clock = next((column for column in clocks if _mostly(column, _CLOCK.fullmatch)), None)
    year, month = table.find(["year"]), table.find(["month"])
    is_day_of_month = date.key == "day" and _mostly(date, lambda text: re.fullmatch(r"\d\d?(\.0)?", text))
    return TimeColumns(date, clock, (year, month) if year and month and is_day_of_month else ())


def _by_name(table: Table) -> Column | None:
    named = table.find_all(vocabulary.TIME)
    dated = [column for column in named if _mostly(column, looks_like_date)]
    timed = [column for column in dated if any(map(has_clock, column.sample))]
    # Epoch times and spreadsheet serials have at least five digits; an hour or a day of the month does not.
    numbered = [column for column in named if _mostly(column, lambda text: re.match(r"\d{5}", text))]
    if found := timed or dated or numbered:
        return found[0]
    return _by_content(table) or next((column for column in named if len(column.key) > 1), None)


def _by_content(table: Table) -> Column | None:
    dated = [column for column in table.columns if _mostly(column, looks_like_date)]
    starts = [column for column in dated if not _ENDING.search(column.key)]
    starts = [column for column in starts if "pickup" in column.key] or starts
    if len(starts) > 1:
        names = listed(repr(column.name) for column in starts)
        raise UnreadableError(f"several columns hold times: {names}. Name the right one with --time-column.")
    return starts[0] if starts else None


def _is_figure(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal()


def _mostly(column: Column, test: Callable[[str], object]) -> bool:
    sample = column.sample[:25]
    return 2 * sum(bool(test(text)) for text in sample) > len(sample)
