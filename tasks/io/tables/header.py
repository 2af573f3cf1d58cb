"""Find the header among the first rows, below any title and above any row of tickers or units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.date_shapes import EPOCH, looks_like_date
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.headerless import name_bars
from graphtide.tasks.io.tables.labels import MISSING, tidy
from graphtide.tasks.io.tables.names import role_of
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.vocabulary import column_key

_SEARCHED_ROWS = 50
_NO_HEADER = "it has no header. Add a first row that names the columns, or give --header-rows 0."
_SKIPPED_HEADER = "it has no header below the lines that --skip-rows skips. Skip fewer."
_PRICE_ROLES = {vocabulary.ROLE_OF["open"], vocabulary.ROLE_OF["close"]}
Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    """The column names, the rows next to them that are not data, and how many rows they all take.

    `titles` are the rows further above, nearest first. `unnamed` counts last columns that have no name and
    start empty.
    """

    names: tuple[str, ...]
    neighbours: tuple[tuple[str, ...], ...] = ()
    height: int = 1
    titles: tuple[tuple[str, ...], ...] = ()
    unnamed: int = 0
    is_inferred: bool = False
    """Whether the file has no header, and the names were worked out from the values."""
    top: int = 0
    """The number of rows above the header."""


def find_header(rows: Sequence[Row], options: ReadOptions) -> Header:
    """`rows` are the first rows that are not blank."""
    given = options.header_rows
    if given == 0:
        return _without_header(rows, may_refuse=False) or numbered_header(rows)
    if options.searches_for_header and not given and (inferred := _without_header(rows)):
        return inferred
    is_placed = given and options.skip_rows is not None
    searched = given if given and is_placed else len(rows)
    position = header_position(rows, options, searched) if options.searches_for_header else 0
    names, unnamed = names_of(rows, position)
    if not options.searches_for_header:
        return Header(tuple(names), unnamed=unnamed)
    end = position + 1
    while end < min(len(rows), position + 4) and _continues_header(rows[end], names):
        end += 1
    if end + 1 < len(rows) and _holds_units(rows[end], rows[end + 1]):
        end += 1
    if given:
        top = 0 if is_placed else min(position, max(0, end - given))
        check_header_rows(rows, position, top + given)
        end = max(end, top + given)

    def cells(chosen: Sequence[Row]) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(tidy(_cell(row, column)) for column in range(len(names))) for row in chosen)

    above = rows[:position][::-1]
    neighbours = cells([*rows[position + 1 : end], *above[:1]])
    for row in neighbours[: end - position - 1]:
        if (index := _index_name(row)) is not None:
            names[index] = row[index]
    return Header(tuple(names), neighbours, end, cells(above[1:3]), unnamed)


def numbered_header(rows: Sequence[Row]) -> Header:
    return Header(tuple(str(number + 1) for number in range(median_low(map(len, rows)))), height=0)


def names_of(rows: Sequence[Row], position: int) -> tuple[list[str], int]:
    """The names on one row, and the number of last columns that have no name and start empty."""
    names = [tidy(name) for name in rows[position]]
    while not names[-1] and len(names) > 1 and not any(_cell(row, len(names) - 1) for row in rows):
        names.pop()
    return names, len(rows[position]) - len(names)


def check_header_rows(rows: Sequence[Row], position: int, end: int) -> None:
    """Refuse to take data for a part of the header."""
    for row in rows[position + 1 : end]:
        if date := next(filter(looks_like_date, row), None):
            raise UnreadableError(
                f"--header-rows would take the row of {date.strip()} for a part of the header. Give fewer."
            )


def _without_header(rows: Sequence[Row], *, may_refuse: bool = True) -> Header | None:
    """Data start at the first row of five cells or more, if it has a time. Narrower rows may be titles."""
    start = next((at for at, row in enumerate(rows[:_SEARCHED_ROWS]) if count_filled(row) >= 5), None)
    is_named = start and any(
        count_filled(row) > 2 or not _PRICE_ROLES.isdisjoint(map(role_of, row)) for row in rows[:start]
    )
    if start is not None and not is_named and (bars := name_bars(rows[start:])):
        return Header(bars, height=start, is_inferred=True)
    if may_refuse and len(rows) > 1 and all(EPOCH.fullmatch(row[0].strip()) for row in rows[:2]):
        raise UnreadableError(_NO_HEADER)
    return None


def header_position(rows: Sequence[Row], options: ReadOptions, searched: int) -> int:
    """The row of names, among the first `searched`."""
    named = (field for field in type(options).model_fields if field.endswith("_column"))
    given = {column_key(name) for field in named for name in options.column_names(field)}
    usual_width = median_low(count_filled(row) for row in rows[-_SEARCHED_ROWS:])
    best, best_score = None, (False, False, 0)
    for position, row in enumerate(rows[: min(searched, _SEARCHED_ROWS)]):
        is_wide = count_filled(row) >= max(usual_width - 1, min(usual_width, 2))
        if any(map(looks_like_date, row)):
            if is_wide and count_filled(row) > 2 and best_score[1]:
                break
            continue
        keys = set(map(column_key, row))
        roles = {role_of(cell) for cell in row if column_key(cell) not in given} - {None}
        # A row of fields beats the row of tickers beside it, though OPEN and LOW are tickers too.
        score = (roles >= _PRICE_ROLES, is_wide, len(roles) + len(keys & given))
        if best is None or score > best_score:
            best, best_score = position, score
    if best is None:
        raise UnreadableError(_NO_HEADER if not options.skip_rows else _SKIPPED_HEADER)
    return best


def _continues_header(row: Row, names: Sequence[str]) -> bool:
    if any(map(looks_like_date, row)) or EPOCH.fullmatch(row[0].strip()):
        return False
    if column_key(row[0]) in vocabulary.TICKER_LABELS or _index_name(row) is not None:
        return True
    return _is_row_of_fields(names) and not any(re.fullmatch(r"\s*\d+[.,]\d+\s*", cell) for cell in row)


def _index_name(row: Row) -> int | None:
    """The position of the name of the dates, if it is alone on its row, as pandas writes it."""
    filled = [position for position, cell in enumerate(row) if cell.strip()]
    return filled[0] if len(filled) == 1 and column_key(row[filled[0]]) in vocabulary.TIME else None


def _is_row_of_fields(names: Sequence[str]) -> bool:
    """Whether opens or closes come several times, or once over merged cells."""
    for field in (vocabulary.OPEN, vocabulary.CLOSE, vocabulary.ADJUSTED_CLOSE):
        found = [position for position, name in enumerate(names) if column_key(name) in field]
        is_merged = any(list(names[position + 1 : position + 2]) == [""] for position in found)
        if len({column_key(names[position]) for position in found}) < len(found) or is_merged:
            return True
    return False


def _holds_units(row: Row, following: Row) -> bool:
    """Whether the row has only words, above a row with a date or with numbers."""
    cells = [cell.strip() for cell in row if cell.strip()]
    if any(re.search(r"\d", cell) or cell.lower() in MISSING - {"-"} for cell in cells):
        return False
    numbers = sum(bool(re.fullmatch(r"\s*-?\d[\d.,]*\s*", cell)) for cell in following)
    return any(map(looks_like_date, following)) or numbers > 1


def count_filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _cell(row: Row, column: int) -> str:
    return row[column].strip() if column < len(row) else ""
