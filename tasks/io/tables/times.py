"""Build the SQL that reads a table's times on the local clock."""

import re
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from statistics import median
from typing import cast

import duckdb
import pyarrow as pa

from graphtide.tasks.io.tables import date_shapes as shapes
from graphtide.tasks.io.tables.date_shapes import Order
from graphtide.tasks.io.tables.errors import UndecidedError, UnreadableError
from graphtide.tasks.io.tables.table import Table, literal
from graphtide.tasks.io.tables.time_columns import TimeColumns

NO_TIME = "no readable time"
_UTC_NAMES = ("UTC", "Etc/UTC", "GMT", "Z", "+00:00")
_CLOCKS = (
    "",
    " %H:%M:%S",
    " %H:%M",
    "T%H:%M:%S",
    " %H:%M:%S.%f",
    "T%H:%M:%S.%f",
    " %I:%M:%S %p",
    " %I:%M %p",
)
_QUICK_DATES = {"day-first": "%d/%m/%Y", "month-first": "%m/%d/%Y"}


@dataclass(frozen=True)
class Times:
    """SQL for the time as written and, where the file gives one, for its offset from UTC in minutes."""

    columns: TimeColumns
    written: str
    offset: str | None = None
    offsets: frozenset[int] = frozenset()
    timezone: str | None = None
    plain: str | None = None
    """Where set, `written` for the spelling of the first row alone. DuckDB plans it many times faster."""

    @property
    def is_utc(self) -> bool:
        return self.offsets == {0} and self.timezone is None

    def local(self, timezone: str | None, data_timezone: str | None) -> str:
        """SQL for the time in `timezone`. Without one, the clock stays as it is written."""
        if timezone is None:
            if data_timezone:
                raise UnreadableError(
                    "--data-timezone needs --local-timezone, the zone to move the times to."
                )
            return self.written
        here = literal(timezone)
        plain = self.written
        if data_timezone:
            plain = f"TRY(timezone({here}, timezone({literal(data_timezone)}, {plain})))"
        if self.offset is None:
            return plain
        instant = f"make_timestamptz(epoch_us({self.written}) - 60000000 * CAST({self.offset} AS BIGINT))"
        return f"coalesce(TRY(timezone({here}, {instant})), {plain})"


def plausible(time: str) -> str:
    """SQL that turns impossible times into null, such as the year 1 or infinity."""
    return f"CASE WHEN {time} BETWEEN TIMESTAMP '1700-01-01' AND TIMESTAMP '2250-01-01' THEN {time} END"


def read_times(table: Table, columns: TimeColumns, usual: Order | None = None) -> Times:
    """`usual` is the order of day and month in a known layout, for a file that does not settle it."""
    kind = columns.date.type
    if columns.clock is None and (pa.types.is_timestamp(kind) or pa.types.is_date(kind)):
        return _typed(columns, getattr(kind, "tz", None))
    text = _normalised(columns.text)
    sample = [value.strip().upper() for value in columns.date.sample[:200]]
    if columns.clock or columns.year_and_month or not sample:
        sample = table.values(f"SELECT {text} AS text FROM {table.rows} WHERE text <> '' LIMIT 200")
    given = table.options.date_format
    pattern = given if given and "%" in given else None
    figures = [
        float(value.replace(",", ".")) for value in sample if re.fullmatch(r"\d+([.,]\d+)?(E\+?\d+)?", value)
    ]
    if 2 * len(figures) > len(sample) and (pattern is None or pattern == "%s"):
        return _numbered(columns, median(figures))
    order = _order(table, columns.text, sample, usual)
    if order and not given:
        table.settings["date_format"] = order
    is_roc = bool(sample and re.match(rf"{shapes.ROC_YEAR}{shapes.GAP}", sample[0]))
    if is_roc:
        table.notes.append(
            f"years of three digits were read as Taiwan's, which start in {shapes.ROC_OFFSET + 1}."
        )
    readings = [_any_shape(text, order, is_roc)]
    if pattern:
        readings.insert(0, _by_pattern(table, columns.text, pattern))
    elif sample and (quick := _quick_pattern(sample[0], order)):
        readings.insert(0, _quick_reading(columns.text, quick))
    elif sample and (stamp := re.match(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d[.Z+-]", sample[0])):
        start = f"CASE WHEN {columns.text} NOT ILIKE '%m%' THEN {columns.text}[:19] END"
        readings.insert(0, _quick_reading(start, f"%Y-%m-%d{stamp[1]}%H:%M:%S"))
    written = f"coalesce({', '.join(readings)})"
    plain = readings[0] if readings[1:] else None
    if not any(re.search(shapes.OFFSET, value) for value in sample if ":" in value or "T" in value):
        offset = _offset(columns.text, text) if table.options.local_timezone else None
        return Times(columns, written, offset, plain=plain)
    offsets = table.values(f"SELECT DISTINCT {_offset(columns.text, text)} FROM {table.rows}")
    return Times(columns, written, _offset(columns.text, text), frozenset(offsets) - {None})


def drop_untimed(table: Table, times: Times, untimed: int, rows: int) -> None:
    """Count the rows without a time. If they are most of the table, its dates were not understood."""
    if 2 * untimed > rows:
        unread = f"({plausible(times.written)}) IS NULL"
        examples = table.values(
            f"SELECT {times.columns.text} AS text FROM {table.rows} WHERE {unread} AND text <> '' LIMIT 1"
        )
        found = f"values such as {examples[0][:60]!r} are not times" if examples else "they are empty"
        raise UnreadableError(
            f"{untimed:,} of {rows:,} rows have no readable time in the column {times.columns.date.name!r}: "
            f"{found}. Give their pattern, as in --date-format '%d/%m/%Y %H:%M', or another --time-column."
        )
    table.drop(NO_TIME, untimed)


def _typed(columns: TimeColumns, timezone: str | None) -> Times:
    written = f"TRY_CAST({columns.date.sql} AS TIMESTAMP)"  # The connection's zone is UTC.
    if timezone is None:
        return Times(columns, written)
    if timezone in _UTC_NAMES:
        return Times(columns, written, "0", frozenset({0}))
    if fixed := re.fullmatch(r"([+-])(\d\d):?(\d\d)", timezone):
        minutes = int(fixed[1] + "1") * (60 * int(fixed[2]) + int(fixed[3]))
        return Times(columns, f"({written} + to_minutes({minutes}))", str(minutes), frozenset({minutes}))
    return Times(columns, written, "0", frozenset({0}), timezone)


def _numbered(columns: TimeColumns, typical: float) -> Times:
    """Numeric times. The magnitude distinguishes spreadsheet serials, YYYYMMDD and epoch time."""
    number = f"TRY_CAST(replace({columns.text}, ',', '.') AS DOUBLE)"
    digits = f"{typical:.0f}"
    if 10_000 < typical < 80_000:
        seconds = f"TRY_CAST(({number} - 25569) * 86400 AS BIGINT)"  # 25569 is 1970-01-01.
        return Times(columns, f"TRY(make_timestamp({seconds} * 1000000))")
    if len(digits) in (8, 10, 12, 14) and digits.startswith(("19", "20")):
        padded = f"rpad(CAST(TRY_CAST({number} AS BIGINT) AS VARCHAR), 14, '0')"
        return Times(columns, f"try_strptime({padded}, '%Y%m%d%H%M%S')")
    if re.fullmatch(rf"{shapes.ROC_YEAR}[01]\d[0-3]\d", digits):
        western = f"CAST(TRY_CAST({number} AS BIGINT) + {shapes.ROC_OFFSET * 10_000} AS VARCHAR)"
        return Times(columns, f"try_strptime({western}, '%Y%m%d')")
    for per_second in (1, 10**3, 10**6, 10**9):
        if 1e8 < typical / per_second < 1e10:
            microseconds = f"TRY_CAST({number} / {per_second} * 1000000 AS BIGINT)"
            return Times(columns, f"TRY(make_timestamp({microseconds}))", "0", frozenset({0}))
    return Times(columns, "CAST(NULL AS TIMESTAMP)")


def _normalised(text: str) -> str:
    return f"upper(trim({text}, ' \t\u00a0'))"


def _order(table: Table, raw: str, sample: list[str], usual: Order | None) -> Order | None:
    given = table.options.date_format
    if given in ("day-first", "month-first"):
        return "day-first" if given == "day-first" else "month-first"
    if given:
        first = re.search("%-?([dmyY])", given)
        orders: dict[str, Order] = {"d": "day-first", "m": "month-first", "y": "year-first"}
        return orders.get(first[1]) if first else None
    if not any(re.match(shapes.SHORT_DATE, value) for value in sample):
        return None
    # No date has a colon, so the pattern needs to see only a value for each hour.
    starts = f"SELECT DISTINCT split_part({raw}, ':', 1) AS start FROM {table.rows}"
    dates = table.values(
        f"SELECT DISTINCT regexp_extract({_normalised('start')}, '{shapes.SHORT_DATE}', 1) FROM ({starts})"
    )
    try:
        order, is_shown = shapes.settle_order(list(filter(None, dates)), usual)
    except UndecidedError as doubt:
        return cast(Order, table.settle("order of day and month", doubt=str(doubt)))
    if is_shown:
        table.show("order of day and month", order)
        return order
    return cast(Order, table.settle("order of day and month", assumed=order))


def _quick_pattern(example: str, order: Order | None) -> str | None:
    """A strptime pattern that fits the example. It reads several times faster than `_any_shape`."""
    for date, gap, clock in product([_QUICK_DATES.get(order or "", "%Y/%m/%d")], "-/.", _CLOCKS):
        pattern = date.replace("/", gap) + clock
        try:
            datetime.strptime(example, pattern)
        except ValueError:
            continue
        return pattern
    return None


def _quick_reading(text: str, pattern: str) -> str:
    """DuckDB 1.4 reads words such as `infinity` as 1900-01-01, so that value is left to `_any_shape`."""
    return f"nullif(try_strptime({text}, '{pattern}'), TIMESTAMP '1900-01-01')"


def _by_pattern(table: Table, text: str, pattern: str) -> str:
    if re.search("%[zZ]$", pattern):  # Offsets are parsed separately.
        pattern, text = pattern[:-2].rstrip(), f"regexp_replace({text}, '{shapes.OFFSET_ALONE}', '')"
    try:
        table.values(f"SELECT try_strptime('', {literal(pattern)}) IS NULL")
    except duckdb.Error:
        raise UnreadableError(
            f"--date-format {pattern!r} is not a strptime pattern such as %d/%m/%Y."
        ) from None
    return f"CAST(try_strptime(trim({text}), {literal(pattern)}) AS TIMESTAMP)"


def _any_shape(text: str, order: Order | None, is_roc: bool) -> str:
    patterns = [*(shapes.ORDERED_PATTERNS[order] if order else []), *shapes.PLAIN_PATTERNS]
    date = r"regexp_replace(part.date, '(\d)(?:ST|ND|RD|TH)', '\1')"
    date = rf"regexp_replace(regexp_replace({date}, '([A-Z]{{3}})[A-Z]+', '\1'), '{shapes.GAP}+', ' ', 'g')"
    if is_roc:
        year = (
            f"TRY_CAST(regexp_extract({date}, '^({shapes.ROC_YEAR}) ', 1) AS INTEGER) + {shapes.ROC_OFFSET}"
        )
        date = f"coalesce(CAST({year} AS VARCHAR) || substr({date}, 4), {date})"
    hour, minute, second = (
        f"coalesce(TRY_CAST(part.{name} AS INTEGER), 0)" for name in shapes.TIME_PARTS[1:4]
    )
    hours = f"CASE part.half WHEN 'A' THEN {hour} % 12 WHEN 'P' THEN {hour} % 12 + 12 ELSE {hour} END"
    time = f"""CASE WHEN {hour} <= 24 AND {minute} < 60 AND {second} <= 60 THEN
        try_strptime({date}, {patterns}) + to_seconds(3600 * ({hours}) + 60 * {minute} + {second}) END"""
    return _with_parts(text, shapes.TIME, shapes.TIME_PARTS, time)


def _offset(raw: str, text: str) -> str:
    """SQL for the offset in minutes. The two ISO spellings skip the pattern, which is slow."""
    minutes = """CASE WHEN part.utc <> '' THEN 0 ELSE TRY_CAST(part.sign || '1' AS INTEGER)
        * (60 * TRY_CAST(part.hours AS INTEGER) + coalesce(TRY_CAST(part.minutes AS INTEGER), 0)) END"""
    iso = f"60 * TRY_CAST({raw}[-6:-4] AS INTEGER) + TRY_CAST({raw}[-6] || {raw}[-2:] AS INTEGER)"
    return f"""CASE WHEN {raw} LIKE '%:%Z' THEN 0
        WHEN {raw} LIKE '%:%+__:__' OR {raw} LIKE '%:%-__:__' THEN {iso}
        ELSE {_with_parts(text, shapes.OFFSET, shapes.OFFSET_PARTS, minutes)} END"""


def _with_parts(text: str, pattern: str, names: tuple[str, ...], body: str) -> str:
    """SQL for `body`, in which `part` holds the pattern's groups. A list of one makes it match only once."""
    return f"list_transform([regexp_extract({text}, '{pattern}', {list(names)})], lambda part: {body})[1]"
