"""Bring unusual ways of writing a time into a form that the shared reader knows."""

import re
from itertools import pairwise

from graphtide.tasks.io.tables.date_shapes import CLOCK_ALONE, looks_like_date
from graphtide.tasks.io.tables.periods import MONTH_NAME
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.vocabulary import CLOCK
from graphtide.tasks.sources.series.columns import DASH

# The group of each pattern is what is read. These give an interval's start, or a time without its remark.
_TIMES = (
    rf"^(.*?[\dMZ])\s*(?:\([^)]*\))?(?:\s+(?:{DASH}|to|bis)\s+|\s*/\s*(?:\d{{4}}-|P)).*$",
    rf"^(\d\d?:\d\d){DASH}\d\d?:\d\d$",
    r"^(.*\d)\s*[(\[][A-Za-z/_ ]+[)\]]$",
)
_NUMBERED_PART = r"(?i)^(?:week|wk|kw|month|quarter|qtr|hour) ?(\d\d?)$"
_NUMBERED_HOUR = rf"^(?:H|HE|HR)? ?(\d\d?)(?:\s*{DASH}\s*\d\d?)?$"
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-4])\.[0-5]\d(\.[0-5]\d)?")
_SHORT_MONTH = rf"(?i)^({MONTH_NAME})-(\d\d)$"


def respell_times(table: Table) -> None:
    """Reduce an interval to its start and `Week 7` to its number, and complete `18.00.00` and `Jan-95`."""
    for column in [one for one in table.columns if one.sample and not one.is_number]:
        is_clock = column.key in CLOCK or column.words.has(("hour", "hours"))
        if _is_dotted_clock(table, column, is_clock):
            _replace(table, column, (r"\.", ":"))
        elif _holds_short_months(column):
            _replace(table, column, (r"-([0-4]\d)$", r" 20\1"), (r"-(\d\d)$", r" 19\1"))
        elif pattern := _pattern_of(column.sample[0], is_clock):
            _replace(table, column, (pattern, r"\1"))


def _pattern_of(example: str, is_clock: bool) -> str | None:
    for pattern in _TIMES:
        if (match := re.match(pattern, example)) and (
            looks_like_date(match[1]) or CLOCK_ALONE.fullmatch(match[1])
        ):
            return pattern
    numbered = (_NUMBERED_PART, *([_NUMBERED_HOUR] if is_clock else []))
    return next((one for one in numbered if re.match(one, example) and not example.isdecimal()), None)


def _is_dotted_clock(table: Table, column: Column, is_named: bool) -> bool:
    """18.00 may be a number and 18.01.24 a date, so it takes a clock's name, or a time that is no date."""
    return (
        _DOTTED_CLOCK.fullmatch(column.sample[0]) is not None
        and (is_named or any(text.endswith(".00.00") for text in column.sample))
        and column.mostly(_DOTTED_CLOCK.fullmatch)
        and any(other.is_dated for other in table.columns if other is not column)
    )


def _holds_short_months(column: Column) -> bool:
    """Spreadsheets write January 2005 as Jan-05. Were that a day, the next would be in January too."""
    if not re.match(_SHORT_MONTH, column.sample[0]):
        return False
    months = [text[:3] for text in dict.fromkeys(column.sample)]
    return all(one != other for one, other in pairwise(months))


def _replace(table: Table, column: Column, *changes: tuple[str, str]) -> None:
    sql, sample = f"trim({column.text})", list(column.sample)
    for pattern, replacement in changes:
        sql = f"regexp_replace({sql}, '{pattern}', '{replacement}', 'g')"
        sample = [re.sub(pattern, replacement, text) for text in sample]
    table.rewrite(column, sql, sample)
