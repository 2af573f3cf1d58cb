"""The ways in which people write a time, and which of day, month and year comes first.

The patterns are for upper-case text, and mean the same to Python and to DuckDB.
"""

import re
from collections.abc import Collection
from datetime import date, datetime
from itertools import pairwise
from typing import Literal

from graphtide.tasks.io.tables.errors import UndecidedError, UnreadableError

Order = Literal["day-first", "month-first", "year-first"]

GAP = "[-/., 年月]"
_MONTH = "(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)[A-Z]*"
_DAY = r"\d\d?(?:ST|ND|RD|TH)?"
_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*[., ]+)?"
# Taiwan counts years from 1912, so that 112 is 2023.
ROC_YEAR, ROC_OFFSET = r"1[0-4]\d", 1911
_DATE = "|".join(
    [
        r"(?:19|20)\d\d[01]\d[0-3]\d",
        rf"{ROC_YEAR}{GAP}\d\d{GAP}\d\d",
        rf"\d{{4}}{GAP}+(?:\d\d?|{_MONTH}){GAP}+\d\d?",
        r"\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)",
        rf"(?:{_DAY}{GAP}*{_MONTH}{GAP}*|{_MONTH}{GAP}+{_DAY}{GAP}+)(?:\d{{4}}|\d\d)",
    ]
)
_CLOCK = r"(\d\d?)(?:[:.H]?(\d\d)(?:[:.]?(\d\d)(?:[.,]\d+)?)?)?"
_ZONE = r"Z|[A-Z]{2,4}T|UTC|(?:UTC|GMT)?[+-]\d\d?:?(?:\d\d)?(?: ?[A-Z]+)?"
TIME_PARTS = ("date", "hour", "minute", "second", "half")
TIME = rf"^{_WEEKDAY}({_DATE})[日.]?(?:[T ,_:]+{_CLOCK} *(?:([AP])\.?M\.?)? *(?:{_ZONE})?)?$"
OFFSET_PARTS = ("utc", "sign", "hours", "minutes")
OFFSET_ALONE = r" *(?:(Z|UTC|GMT)|(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?(?: ?[A-Z]+)?)$"
OFFSET = rf"(?:T\d{{4,6}}|:\d\d)(?:[.,]\d+)? *(?:[AP]M)?{OFFSET_ALONE}"
# A numeric date whose year does not come first and in full: the only kind that can be ambiguous.
SHORT_DATE = rf"^{_WEEKDAY}(\d\d?[-/.] ?\d\d?[-/.] ?\d{{2,4}})"

# For dates whose gaps have become single spaces. %y comes before %Y, which would take 24 as a year.
ORDERED_PATTERNS: dict[Order, list[str]] = {
    "day-first": ["%d %m %y", "%d %m %Y"],
    "month-first": ["%m %d %y", "%m %d %Y"],
    "year-first": ["%y %m %d"],
}
PLAIN_PATTERNS = [
    *(f"{day} {year}" for day in ("%d %b", "%b %d") for year in ("%y", "%Y")),
    *("%d%b%y", "%d%b%Y", "%Y %m %d", "%Y %b %d", "%Y%m%d"),
]
_TIME = re.compile(TIME)
CLOCK_ALONE = re.compile(r"(?i)([01]?\d|2[0-4]):[0-5]\d(:[0-6]\d([.,]\d+)?)? ?([ap]\.? ?m\.?)?")
# Seconds to nanoseconds since 1970, for the years 2001 to 2033.
EPOCH = re.compile(r"1\d{9}(\d{3}){0,3}(\.\d+)?")

# Dates are evenly spaced if no gap is over this many times another, which allows for a long weekend. Read in
# the wrong order, the first days of the months of two years have gaps of 1 day and of 354.
_LONGEST_EVEN_GAP, _FEWEST_EVEN = 4, 8


def looks_like_date(text: str) -> bool:
    return _TIME.match(text.strip().upper()) is not None


def has_clock(text: str) -> bool:
    """Whether the text is a date with a time other than midnight."""
    match = _TIME.match(text.strip().upper())
    if match is None or match[2] is None:
        return False
    hour = int(match[2]) % 12 if match[5] == "A" else int(match[2])
    return bool(hour or int(match[3] or 0))


def settle_order(dates: Collection[str], usual: Order | None) -> tuple[Order, bool]:
    """The order that fits a whole column's distinct short `dates`, and whether they rule out the others.

    `usual` is the order of a known layout.
    """
    days, months, years = ({text: _read(text, order) for text in sorted(dates)} for order in ORDERED_PATTERNS)
    only_days = [text for text in days if days[text] and not months[text]]
    only_months = [text for text in days if months[text] and not days[text]]
    if all(years.values()) and _span(years) < min(_span(days), _span(months)):
        raise UndecidedError(
            f"dates such as {next(iter(years))} may start with the year. "
            "Say how they are written, as in --date-format %y-%m-%d or --date-format day-first."
        )
    if only_days and only_months:
        raise UnreadableError(
            f"it mixes dates with the day first ({only_days[0]}) and the month first ({only_months[0]}). "
            "Correct them, or keep one kind with --date-format day-first or --date-format month-first."
        )
    if only_days or only_months:
        return "day-first" if only_days else "month-first", True
    if all("." in text for text in dates):
        return "day-first", False  # No country writes the month first with dots.
    if days == months:
        return "day-first", False
    # A spreadsheet may have rewritten a known layout; its dates would then lie closer together the other way.
    if usual == "month-first" and _span(months) <= _span(days):
        return usual, False
    if _is_even(days) != _is_even(months) and len(dates) >= _FEWEST_EVEN:
        return "day-first" if _is_even(days) else "month-first", False
    text = next(text for text in days if days[text] != months[text])
    raise UndecidedError(
        f"its dates are ambiguous: {text} may be {days[text]} or {months[text]}, and no other row "
        "settles it. Give --date-format day-first or --date-format month-first."
    )


def _read(text: str, order: Order) -> date | None:
    for pattern in ORDERED_PATTERNS[order]:
        try:
            return datetime.strptime(re.sub(f"{GAP}+", " ", text), pattern).date()
        except ValueError:
            continue
    return None


def _is_even(readings: dict[str, date | None]) -> bool:
    days = sorted({day.toordinal() for day in readings.values() if day})
    gaps = [later - earlier for earlier, later in pairwise(days)]
    return bool(gaps) and max(gaps) <= _LONGEST_EVEN_GAP * min(gaps)


def _span(readings: dict[str, date | None]) -> float:
    days = [day.toordinal() for day in readings.values() if day]
    return max(days) - min(days) if 2 * len(days) > len(readings) else float("inf")
