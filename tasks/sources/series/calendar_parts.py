"""Times that take several columns, or name a period: SQL for the day, and for the seconds within it."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

from graphtide.tasks.io.tables.date_shapes import CLOCK_ALONE
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.periods import MONTH_NAME, SPELLINGS, Spelling
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.words import keys
from graphtide.tasks.sources.series.columns import cells, whole_numbers, words_of
from graphtide.tasks.sources.spans import DAY

Role = Literal[
    "year", "half", "quarter", "month", "week", "day", "yearday", "hour", "minute", "second", "slot"
]
Parts = Mapping[Role, Column]

# Each part's names, and its lowest and highest value. A slot numbers equal parts of a day or of an hour.
_PARTS: dict[Role, tuple[tuple[str, ...], int, int]] = {
    "year": (keys("year yr yy yyyy jahr año anno année jaar rok år год 年"), 1700, 2199),
    "quarter": (keys("quarter qtr quartal trimestre period"), 1, 4),
    "month": (keys("month mo mon mm monat mes mois mese maand месяц 月 period"), 1, 12),
    "week": (keys("week wk week_of_year epiweek woche kw semana semaine vecka"), 0, 53),
    "day": (keys("day dy dd day_of_month tag día jour giorno dag день 日"), 1, 31),
    "yearday": (keys("day doy day_of_year yday jday julian_day"), 1, 366),
    "hour": (keys("hour hours hr hh he hour_ending hour_of_day stunde std hora heure ora uur час"), 0, 25),
    "minute": (keys("minute minutes min mn mm minuto"), 0, 59),
    "second": (keys("second seconds sec ss"), 0, 60),
    "slot": (keys("period periodo periode interval slot sp ptu quarter"), 0, 300),
}
_SLOTS_OF_A_DAY, _SLOTS_OF_AN_HOUR = (24, 48, 96, 144, 288), (2, 4, 6, 12)
_MONTHS_IN = {"half": 6, "quarter": 3, "month": 1}


def plays(column: Column, role: Role) -> bool:
    """Whether the column's name, or its first or last word, says so, and its values fit."""
    names, own = _PARTS[role][0], words_of(column)
    is_named = column.key in names or (
        1 < len(own) <= 3
        and role not in ("day", "yearday")
        and "day" not in own
        and any(len(word) > 3 and word in names for word in (own[0], own[-1]))
    )
    return is_named and fits(column, role)


def fits(column: Column, role: Role) -> bool:
    _, low, high = _PARTS[role]
    if (numbers := whole_numbers(column)) is not None:
        return low <= min(numbers) and max(numbers) <= high
    spelled = {"month": rf"{MONTH_NAME}\.?|M\d\d", "quarter": "Q0?[1-4]", "week": r"W\d\d?"}.get(role)
    return bool(spelled) and column.mostly(lambda text: re.fullmatch(str(spelled), text.upper()))


def calendars(columns: Sequence[Column]) -> list[Parts]:
    """The ways in which a year and other columns make a date, finest first."""
    found: dict[Role, Column] = {}
    for role in ("year", "month", "day", "yearday", "week", "quarter"):
        playing = sorted((one for one in columns if plays(one, role)), key=lambda one: len(one.words.words))
        if playing:
            found[role] = playing[0]
        elif role == "year":
            return _unnamed_dates(columns)
    if found.get("quarter") is found.get("month") and "month" in found:  # `period` may be either.
        del found["month" if max(whole_numbers(found["month"]) or [0]) == 4 else "quarter"]
    ways: tuple[tuple[Role, ...], ...] = (("month", "day"), ("yearday",), ("week",), ("month",), ("quarter",))
    chosen = [way for way in ways if all(role in found for role in way)]
    if ("month", "day") in chosen and found.get("yearday") is found["day"]:
        chosen.remove(("yearday",))
    return [{"year": found["year"], **{role: found[role] for role in way}} for way in chosen]


def _unnamed_dates(columns: Sequence[Column]) -> list[Parts]:
    """Three neighbours whose values are those of a year, a month and a day, and that run in order."""
    for three in zip(columns, columns[1:], columns[2:], strict=False):
        if fits(three[0], "year") and fits(three[1], "month") and fits(three[2], "day"):
            days = list(zip(*(whole_numbers(column) or () for column in three), strict=False))
            if days == sorted(days) and len(set(days)) > 2:
                return [{"year": three[0], "month": three[1], "day": three[2]}]
    return []


def given_calendar(table: Table, columns: Sequence[Column]) -> Parts | None:
    """The date among columns that the user named. Without known names, their order and range decide."""
    year = next((column for column in columns if fits(column, "year")), None)
    rest = [column for column in columns if column is not year]
    if year is None or any(column.is_dated or fits(column, "year") for column in rest):
        return None
    if named := calendars(columns):
        return named[0]
    if len(rest) > 1 and fits(rest[0], "month") and fits(rest[1], "day"):
        return {"year": year, "month": rest[0], "day": rest[1]}
    highest = _highest(table, rest[0])
    for role in ("quarter", "month", "week", "yearday"):
        if fits(rest[0], role) and highest <= _PARTS[role][2]:
            return {"year": year, role: rest[0]}
    raise UnreadableError(
        f"its column {rest[0].name!r} holds no quarters, months, weeks or days of the year in {year.name!r}. "
        "Name other columns with --time-column."
    )


def date_of_parts(table: Table, parts: Parts) -> str:
    """SQL for the first day of the period that the parts name."""
    texts = {role: f"upper(trim({column.text}))" for role, column in parts.items()}
    year = _number(texts.pop("year"))
    if "day" in texts:
        return f"TRY(make_date({year}, {_month(texts['month'])}, {_number(texts['day'])}))"
    if not texts:
        return f"TRY(make_date({year}, 1, 1))"
    ((role, text),) = texts.items()
    return _start(table, year, role, text)


def spelling_of(column: Column) -> Spelling | None:
    """How a column of periods such as 2024-03, 2024Q1 or 2024-W07 is written."""
    texts = [text.upper() for text in dict.fromkeys(cells(column))]
    if not texts or not re.search(r"\d{4}", texts[0] + texts[-1]):
        return None
    is_weekly = "week" in column.key
    for spelling in sorted(SPELLINGS, key=lambda one: is_weekly and one.unit != "week"):
        is_bare_week = spelling is SPELLINGS[-1] and not is_weekly
        matches = [match for text in texts if (match := re.fullmatch(spelling.pattern, text))]
        # Any ids from 200001 on would pass for weeks, but do not end at the 52nd.
        if len(matches) > 0.9 * len(texts) and not (is_bare_week and max(m[2] for m in matches) < "52"):
            return spelling
    return None


def date_of_period(table: Table, column: Column, spelling: Spelling) -> str:
    year, part = (
        f"regexp_extract(upper(trim({column.text})), '^{spelling.pattern}$', {group})"
        for group in (spelling.year_group, 3 - spelling.year_group)
    )
    return _start(table, _number(year), spelling.unit, part)


def _start(table: Table, year: str, role: Role, text: str) -> str:
    if role == "yearday":
        return f"TRY(make_date({year}, 1, 1) + ({_number(text)} - 1))"
    if role == "week":
        return _start_of_week(table, year, _number(text))
    number = _month(text) if role == "month" else _number(text)
    return f"TRY(make_date({year}, {_MONTHS_IN[role]} * ({number} - 1) + 1, 1))"


def _start_of_week(table: Table, year: str, week: str) -> str:
    """ISO weeks, unless the table has one that ISO lacks: a week 0, or an epidemiological year's 53rd."""
    odd = table.database.execute(
        f"SELECT DISTINCT {year} AS y, {week} AS w FROM {table.rows} "
        "WHERE w IN (0, 53) AND y BETWEEN 1 AND 9999"
    ).fetchall()
    if any(number == 0 for _, number in odd):
        day, shift = 7, 0  # Week 1 starts on the first Monday.
    elif any(date(own, 12, 28).isocalendar().week < 53 for own, _ in odd):
        day, shift = 4, 1  # Week 1 holds 4 January, and starts on a Sunday.
        table.note("it has a week 53 that ISO's calendar lacks, so its weeks were taken to start on Sundays.")
    else:
        day, shift = 4, 0
    first = f"CAST(date_trunc('week', make_date({year}, 1, {day + shift})) AS DATE) - {shift}"
    return f"TRY({first} + 7 * ({week} - 1))"


def is_clock(column: Column) -> bool:
    return column.mostly(CLOCK_ALONE.fullmatch)


def seconds_of(table: Table, columns: Sequence[Column], within: int) -> str:
    """SQL for the seconds that columns of whole numbers add to a day, an hour or a minute (`within`)."""
    terms = []
    for column in columns:
        number, highest = _number(column.text), _highest(table, column)
        is_slot = within == DAY or (
            within == 3600 and not plays(column, "minute") and _is_slot(column, highest)
        )
        if is_slot:
            # A day on which the clock goes back has an hour more.
            counts = _SLOTS_OF_A_DAY if within == DAY else _SLOTS_OF_AN_HOUR
            slots = next((count for count in counts if highest <= count + count // 24), counts[-1])
            within //= slots
            terms.append(f"{within} * ({number} - {min(1, *(whole_numbers(column) or [1]))})")
        else:
            within = 60 if within > 60 else 1
            terms.append(f"{within} * {number}")
    return " + ".join(terms)


def _is_slot(column: Column, highest: int) -> bool:
    return highest <= _SLOTS_OF_AN_HOUR[-1] and set(whole_numbers(column) or ()) <= set(range(1, highest + 1))


def _highest(table: Table, column: Column) -> int:
    return table.values(f"SELECT max({_number(column.text)}) FROM {table.rows}")[0] or 0


def _number(text: str) -> str:
    return f"TRY_CAST(ltrim({text}, 'QMW') AS INTEGER)"


def _month(text: str) -> str:
    return f"coalesce({_number(text)}, CAST(month(try_strptime(left({text}, 3), '%b')) AS INTEGER))"
