"""Years, halves, quarters, months and weeks as people write them, and cells that hold a figure.

The patterns are for upper-case text, and mean the same to Python and to DuckDB.
"""

import re
from dataclasses import dataclass
from typing import Literal

from graphtide.tasks.io.tables.date_shapes import looks_like_date

Unit = Literal["half", "quarter", "month", "week"]

YEAR = r"(1[7-9]\d\d|2[01]\d\d)"
MONTH_NAME = "(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)[A-Z]*"
_WEEK = r"([0-4]?\d|5[0-3])"


@dataclass(frozen=True)
class Spelling:
    """A pattern with two groups: the year, and the number or the name of a `unit` within it."""

    unit: Unit
    pattern: str
    year_group: int = 1


SPELLINGS = (
    Spelling("month", rf"{YEAR}(?:[-/M]|[- M]M|)(0[1-9]|1[0-2])"),
    Spelling("month", rf"{YEAR}[-/M](0?[1-9]|1[0-2])"),
    Spelling("month", rf"(0?[1-9]|1[0-2])[-/]{YEAR}", 2),
    Spelling("month", rf"({MONTH_NAME})[-., ]+{YEAR}", 2),
    Spelling("month", rf"{YEAR}[- ]({MONTH_NAME})"),
    Spelling("quarter", rf"{YEAR}[-: ]?Q([1-4])"),
    Spelling("quarter", rf"Q([1-4])[-/ ]?{YEAR}", 2),
    Spelling("half", rf"{YEAR}[- ]?[SH]([12])"),
    Spelling("week", rf"{YEAR}[- ]?W{_WEEK}"),
    Spelling("week", rf"{YEAR}[-/_]?([0-4]\d|5[0-3])"),
)
_PERIOD = re.compile("|".join([YEAR, *(spelling.pattern for spelling in SPELLINGS)]))
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")


def looks_like_time(text: str) -> bool:
    """Whether the text is a date, a year, or a period within a year."""
    return _PERIOD.fullmatch(text.strip().upper()) is not None or looks_like_date(text)


def is_figure(text: str) -> bool:
    """Whether the text is a bare number or a time, as no name of a unit is."""
    return _NUMBER.fullmatch(text.strip()) is not None or looks_like_time(text)


def time_in_name(name: str) -> str | None:
    """The time that a column is named after, without what R, FAO and the World Bank add to it.

    >>> [time_in_name(name) for name in ("1960 [YR1960]", "X2020.01.22", "2000-Q1 ", "Lat")]
    ['1960', '2020.01.22', '2000-Q1', None]
    """
    if name.startswith("X") and re.fullmatch(r"X\d\d?\.\d\d?\.\d{2,4}", name):
        return name[1:].replace(".", "/")  # R puts dots for slashes, and dots would mean the day first.
    bare = re.sub(r"^(?:X|Y|YR|F)(?=\d{4})| *\[YR\d{4}\w*\]$|(?<=^\d{4})\.0$", "", name.strip())
    return bare if looks_like_time(bare) else None
